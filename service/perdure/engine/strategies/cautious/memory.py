"""The measures that the model is built from. Their number is bounded.

Time is counted in changes. Measures of one point at one time are merged into one entry.
"""

from dataclasses import dataclass, field

import numpy as np

from perdure.engine.codec import Array

CAPACITY = 160
REMEMBERED_FAILURES = 32
# Later readings of a deployed point may be of a system that has drifted from its trials.
MOST_MERGED = 8
# Two noisy measures this many deviations apart are not of the same thing: one sensor lied.
DISAGREEMENT = 5.0


@dataclass(slots=True)
class Entry:
    point: list[float]
    time: int
    score: float
    outcomes: dict[str, float]
    context: dict[str, float]
    count: int = 1  # of the measures that it is the mean of
    is_deployed: bool = False


@dataclass(slots=True)
class Memory:
    time: int = 0
    entries: list[Entry] = field(default_factory=list)  # oldest first
    failures: list[list[float]] = field(default_factory=list)  # points that gave no measure

    @property
    def current(self) -> list[Entry]:
        return [each for each in self.entries if each.time == self.time]

    def find(self, point: Array) -> Entry | None:
        wanted = point.tolist()
        return next((each for each in self.current if each.point == wanted), None)

    def near(self, point: Array) -> Entry | None:
        return next((e for e in self.current if np.abs(point - e.point).max() < 1e-6), None)

    def add_failure(self, point: Array) -> None:
        self.failures = [*self.failures[1 - REMEMBERED_FAILURES :], point.tolist()]

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        if len(self.entries) > CAPACITY:
            del self.entries[self._least_useful()]

    def _least_useful(self) -> int:
        """The entry with a later one closest to it, for its age. A lone point stays longest."""
        points = np.array([each.point for each in self.entries])
        times = np.array([each.time for each in self.entries])
        squares = (points**2).sum(axis=1)
        distances = np.sqrt((squares[:, None] + squares - 2 * points @ points.T).clip(0.0))
        distances[np.tril_indices(len(points))] = np.inf
        worth = (distances.min(axis=1) + 0.02) / (self.time - times + 1e-3)
        return int(worth.argmin())


def merged(old: float, count: int, new: float, weight: int, deviation: float | None) -> float:
    """The mean, unless the measure is exact."""
    return old if deviation == 0 else old + (new - old) * (weight / (count + weight))
