"""The statistics of repeated noisy measures. `deviation` is that of one measure."""

from math import sqrt
from statistics import fmean

from perdure.engine.state.shape import NoiseEstimate, Sentinel
from perdure.engine.state.view import FEWEST_PAIRS
from perdure.engine.strategies.base import bounded

# No measure counts for more than this many deviations, so that one outlier settles nothing.
MOST_DEVIATIONS = 3.0
# In standard errors. Failing a point, or taking back a failure, needs the stronger.
PROOF = 2.0
STRONG_PROOF = 2.8
REMEMBERED_PAIRS = 500
# Page's two-sided cumulative sum, in deviations. In theory it errs once in 40,000 measures.
SLACK = 0.75
ALARM = 6.5


def add_pair(noise: NoiseEstimate, score: float, previous: float) -> None:
    variance = (bounded(score) - bounded(previous)) ** 2 / 2
    if noise.pairs >= FEWEST_PAIRS and noise.variance:
        variance = min(variance, MOST_DEVIATIONS**2 * noise.variance)
    noise.pairs += 1
    noise.variance += (variance - noise.variance) / min(noise.pairs, REMEMBERED_PAIRS)


def deviations(difference: float, deviation: float) -> float:
    if abs(difference) >= MOST_DEVIATIONS * deviation:
        return MOST_DEVIATIONS if difference >= 0 else -MOST_DEVIATIONS
    return difference / deviation


def trimmed_mean(scores: list[float]) -> float:
    """The mean, without the highest and the lowest."""
    kept = sorted(scores)[1:-1] or scores
    return min(max(fmean(score / len(kept) for score in kept) * len(kept), min(kept)), max(kept))


def is_settled(
    scores: list[float], threshold: float, deviation: float | None, is_appeal: bool = False
) -> bool:
    """Whether the trimmed mean's side of the threshold is beyond doubt."""
    if deviation is None:
        return False
    proof = sum(deviations(score - threshold, deviation) for score in scores) / sqrt(len(scores))
    if trimmed_mean(scores) >= threshold:
        return proof >= (STRONG_PROOF if is_appeal else PROOF)
    return len(scores) > 1 and proof <= -STRONG_PROOF


def next_round(taken: int, most: int) -> int:
    """How many measures to have under way. Doubling keeps both the rounds and the waste few."""
    return max(min(taken + 1, most - taken), 1)


def followed(sentinel: Sentinel, score: float, deviation: float | None) -> Sentinel:
    """The sentinel after one more measure. While the noise is unknown, only its mean moves."""
    rising, falling, count = sentinel.rising, sentinel.falling, sentinel.count
    difference = bounded(score) - bounded(sentinel.mean)
    if deviation is not None:
        error = deviation * sqrt(1 + 1 / count)
        surprise = deviations(difference, error) if difference else 0.0
        rising = max(rising + surprise - SLACK, 0.0)
        falling = max(falling - surprise - SLACK, 0.0)
        # A young mean may itself be the outlier, so it follows in full.
        if count > 2:
            difference = surprise * error
    mean = bounded(sentinel.mean) + difference / (count + 1)
    return Sentinel(sentinel.values, mean, score, count + 1, rising, falling)


def has_shifted(sentinel: Sentinel) -> bool:
    return max(sentinel.rising, sentinel.falling) > ALARM
