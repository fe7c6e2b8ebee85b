"""Notices a change that nobody announced, from repeated measures of known points."""

from dataclasses import dataclass
from math import isclose, sqrt

from perdure.engine.noise import deviations
from perdure.engine.strategies.base import bounded

# One candidate in this many measures a known point again.
PROBE_EVERY = 20
# Page's two-sided cumulative sum, in deviations. In theory it errs once in 40,000 measures.
SLACK = 0.75
ALARM = 6.5


@dataclass(slots=True)
class Sentinel:
    """A known point, and its measures in this environment."""

    values: list[float]
    mean: float
    last: float
    count: int = 1
    rising: float = 0.0
    falling: float = 0.0

    @property
    def is_restless(self) -> bool:
        return max(self.rising, self.falling) > ALARM / 4

    def differs(self, score: float) -> bool:
        """For exact fitness."""
        return not isclose(score, self.last, rel_tol=1e-9)

    def has_shifted(self, score: float, deviation: float | None) -> bool:
        """For noisy fitness. While the noise is unknown, it only learns the mean."""
        difference = bounded(score) - bounded(self.mean)
        if deviation is not None:
            error = deviation * sqrt(1 + 1 / self.count)
            surprise = deviations(difference, error) if difference else 0.0
            self.rising = max(self.rising + surprise - SLACK, 0.0)
            self.falling = max(self.falling - surprise - SLACK, 0.0)
            # A young mean may itself be the outlier, so it follows in full.
            if self.count > 2:
                difference = surprise * error
        self.count += 1
        self.mean, self.last = bounded(self.mean) + difference / self.count, score
        return max(self.rising, self.falling) > ALARM
