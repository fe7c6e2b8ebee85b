"""How large the noise is, and when repeated measures settle whether a point is acceptable."""

from dataclasses import dataclass
from math import sqrt
from statistics import fmean

from perdure.engine.strategies.base import bounded

# No measure counts for more than this many deviations, so that one outlier settles nothing.
MOST_DEVIATIONS = 3.0
# In standard errors. Failing a point, or taking back a failure, needs the stronger.
PROOF = 2.0
STRONG_PROOF = 2.8
FEWEST_PAIRS = 6
REMEMBERED_PAIRS = 500


@dataclass(slots=True)
class NoiseEstimate:
    """From successive measures of the same point, which a slow drift does not inflate."""

    variance: float = 0.0
    pairs: int = 0

    @property
    def deviation(self) -> float | None:
        return sqrt(self.variance) if self.pairs >= FEWEST_PAIRS else None

    def add(self, score: float, previous: float) -> None:
        variance = (bounded(score) - bounded(previous)) ** 2 / 2
        if self.pairs >= FEWEST_PAIRS and self.variance:
            variance = min(variance, MOST_DEVIATIONS**2 * self.variance)
        self.pairs += 1
        self.variance += (variance - self.variance) / min(self.pairs, REMEMBERED_PAIRS)


def deviations(difference: float, deviation: float) -> float:
    if abs(difference) >= MOST_DEVIATIONS * deviation:
        return MOST_DEVIATIONS if difference >= 0 else -MOST_DEVIATIONS
    return difference / deviation


def estimate(scores: list[float]) -> float:
    """The mean, without the highest and the lowest."""
    kept = sorted(scores)[1:-1] or scores
    return min(max(fmean(score / len(kept) for score in kept) * len(kept), min(kept)), max(kept))


def is_settled(
    scores: list[float], threshold: float, deviation: float | None, is_appeal: bool = False
) -> bool:
    """Whether the estimate's side of the threshold is beyond doubt."""
    if deviation is None:
        return False
    proof = sum(deviations(score - threshold, deviation) for score in scores) / sqrt(len(scores))
    if estimate(scores) >= threshold:
        return proof >= (STRONG_PROOF if is_appeal else PROOF)
    return len(scores) > 1 and proof <= -STRONG_PROOF


def next_round(taken: int, most: int) -> int:
    """How many measures to have under way. Doubling keeps both the rounds and the waste few."""
    return max(min(taken + 1, most - taken), 1)
