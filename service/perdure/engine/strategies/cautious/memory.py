"""Holds the measures that the model is built from. Their number is bounded.

Time is counted in changes. Measures of one point at one time are merged into one entry.
History comes with a time by the clock. It goes to the environment that it was measured in, or if
it is older than those, it is spread in its order over the changes before them.
"""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import Forgetting, Origin, Result
from perdure.engine.strategies.base import Move
from perdure.engine.strategies.modelled import Plant

CAPACITY = 160
REMEMBERED_FAILURES = 32
# Points that differ by less than this, on every axis, differ by rounding alone.
SAME_POINT = 1e-9
SAME_SETTING = 0.004  # Tuned, as a share of a range. A readback is never exact.
# Later readings of a deployed point are of a system that may have drifted from its trials.
MOST_MERGED = 8
# Two noisy measures this many deviations apart are not of the same thing.
DISAGREEMENT = 7.0
# Tuned. In forgetting, an entry with a twin still counts as this far from it.
TWIN_DISTANCE = 0.02
HISTORY_GAP = 1.01  # in changes; not whole, so that history has its own times and contexts
HISTORY_SPAN = 24  # at most
REMEMBERED_STARTS = 64


@dataclass(slots=True)
class Entry:
    point: list[float]
    time: float
    score: float
    outcomes: dict[str, float]
    context: dict[str, float]
    count: int = 1  # of the measures that it is the mean of
    at: float | None = None  # by the clock, of history that may yet be spread anew
    is_history: bool = False
    is_dated: bool = False  # or else its `at` only puts it in order
    # By quantity. See `lag.py` and `surprises.py` in `tracking`.
    before: dict[str, float] = field(default_factory=dict)
    distrust: dict[str, float] = field(default_factory=dict)
    origin: Origin = field(default_factory=Origin)

    def value(self, quantity: str | None) -> float:
        """An outcome, or with None the score."""
        return self.score if quantity is None else self.outcomes[quantity]

    @property
    def is_inside(self) -> bool:
        return min(self.point) >= -SAME_POINT and max(self.point) <= 1 + SAME_POINT

    def is_acceptable(self, plant: Plant) -> bool:
        return plant.accepts(self.score, self.outcomes)

    def merge(self, other: "Entry", plant: Plant) -> bool:
        """Take in more measures of the same point. Returns whether that altered anything."""
        before = (self.score, self.outcomes)
        self.outcomes = other.outcomes | self.outcomes
        if self.count < MOST_MERGED:
            share = other.count / (self.count + other.count)
            deviation = plant.deviation(None)
            if deviation and abs(other.score - self.score) > DISAGREEMENT * deviation:
                # One of them is false. The later stands alone, so that it too must be borne out.
                self.score, self.count, self.origin = other.score, other.count, other.origin
                return True
            self.origin.spans += other.origin.spans
            if deviation != 0:
                self.score += share * (other.score - self.score)
            for name, value in other.outcomes.items():
                if plant.deviation(name) != 0:
                    self.outcomes[name] += share * (value - self.outcomes[name])
            self.count += other.count
            return True
        return before != (self.score, self.outcomes)


@dataclass(slots=True)
class Failure:
    """A trial that gave no measure."""

    point: list[float]
    time: float
    origin: Origin = field(default_factory=Origin)


def origin_of(result: Result) -> Origin:
    return Origin([] if result.id is None else [(result.id, result.id)], result.at)


@dataclass(slots=True)
class Memory:
    time: int = 0
    entries: list[Entry] = field(default_factory=list)  # oldest first
    failures: list[Failure] = field(default_factory=list)
    starts: list[float] = field(default_factory=list)  # of the last environments that have ended

    @property
    def current(self) -> list[Entry]:
        """Those of this environment, apart from any that new bounds have left outside."""
        return [each for each in self.entries if each.time == self.time and each.is_inside]

    @property
    def current_failures(self) -> list[list[float]]:
        return [each.point for each in self.failures if each.time == self.time]

    def find(self, point: Array | list[float]) -> Entry | None:
        """This environment's entry for the point."""
        if not (current := [each for each in self.entries if each.time == self.time]):
            return None
        gaps = np.abs(np.array([each.point for each in current]) - point).max(axis=1)
        return current[int(gaps.argmin())] if gaps.min() < SAME_POINT else None

    def move(self, move: Move) -> None:
        self.entries = [each for each in self.entries if move.has_place_for(np.array(each.point))]
        self.failures = [each for each in self.failures if move.keeps(np.array(each.point))]
        for entry in self.entries:
            entry.point = move.point(np.array(entry.point)).tolist()
        for failure in self.failures:
            failure.point = move.point(np.array(failure.point)).tolist()

    def add_failure(self, point: Array, time: float, origin: Origin | None = None) -> None:
        kept = self.failures[1 - REMEMBERED_FAILURES :]
        self.failures = [*kept, Failure(point.tolist(), float(time), origin or Origin())]

    def forget(self, forgetting: Forgetting) -> bool:
        """Returns whether any entry went."""
        self.failures = [each for each in self.failures if not forgetting.covers(each.origin)]
        count = len(self.entries)
        if not forgetting.failures_only:
            self.entries = [each for each in self.entries if not forgetting.covers(each.origin)]
        return len(self.entries) < count

    def add(self, entry: Entry, plant: Plant) -> None:
        self.entries.append(entry)
        self.entries.sort(key=lambda each: each.time)
        if len(self.entries) > CAPACITY:
            del self.entries[self._least_useful(plant)]

    def end_environment(self, started_at: float) -> None:
        """History with a date keeps its place from now on."""
        self.time, self.starts = self.time + 1, [*self.starts[1 - REMEMBERED_STARTS :], started_at]
        for each in self.entries:
            each.at = None if each.is_dated else each.at

    def add_history(self, entry: Entry, plant: Plant) -> None:
        """One with no time is taken to be the latest."""
        entry.is_history, entry.is_dated = True, entry.at is not None
        first = self.time - len(self.starts)
        if entry.at is not None and (place := bisect_right(self.starts, entry.at)):
            entry.time, entry.at = first + place - HISTORY_GAP, None
            self.add(entry, plant)
            return
        history = [each for each in self.entries if each.at is not None]
        if entry.at is None:
            entry.at, first = max((each.at or 0.0 for each in history), default=0.0) + 1, self.time
        moments = sorted({each.at or 0.0 for each in (*history, entry)}, reverse=True)
        spacing = min(HISTORY_SPAN / len(moments), 1.0)
        times = {at: first - HISTORY_GAP - place * spacing for place, at in enumerate(moments)}
        for each in (*history, entry):
            each.time = times[each.at or 0.0]
        self.add(entry, plant)

    def make_history(self) -> None:
        """Spread all entries over the changes before this environment."""
        spacing = min(HISTORY_SPAN / max(len(self.entries), 1), 1.0)
        for place, each in enumerate(reversed(self.entries)):
            each.time, each.at = self.time - HISTORY_GAP - place * spacing, None

    def _least_useful(self, plant: Plant) -> int:
        """The entry with a later one closest to it, for its age. A lone point stays longest."""
        points = np.array([each.point for each in self.entries])
        ages = np.array([self.time - each.time for each in self.entries])
        squares = (points**2).sum(axis=1)
        distances = np.sqrt((squares[:, None] + squares - 2 * points @ points.T).clip(0.0))
        distances[np.tril_indices(len(points))] = np.inf
        worth = (distances.min(axis=1) + TWIN_DISTANCE) / (ages + 1e-3)
        if current := self.current:
            best = max(current, key=lambda each: (each.is_acceptable(plant), each.score))
            worth[self.entries.index(best)] = np.inf
        return int(worth.argmin())
