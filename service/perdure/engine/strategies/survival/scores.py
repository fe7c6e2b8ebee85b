"""Limits the size of scores, so that the strategy's arithmetic stays finite.

Estimates and forecasts use clipped scores, and the clipped threshold and noise. Whether a measured
point is acceptable is judged by its score as told, against the threshold as given.
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import FAILED, Situation

# The fourth power of such a score over a stencil's smallest radius is still finite.
SCORE_LIMIT = 1e60
# Added to divisors that are zero on a flat landscape. It is negligible in any units of fitness.
TINY = 1e-140


def clipped_threshold(situation: Situation) -> float:
    return min(max(situation.threshold, -SCORE_LIMIT), SCORE_LIMIT)


def clipped_noise(situation: Situation) -> float:
    return min(situation.noise or 0.0, SCORE_LIMIT)


def clipped_scores(scores: Array) -> Array:
    """Clip scores of shape [group, point]. A failed one counts as the worst of its group."""
    clipped: Array = scores.clip(-SCORE_LIMIT, SCORE_LIMIT)
    if (failed := scores == FAILED).any():
        worst = np.where(failed, SCORE_LIMIT, clipped).min(axis=1, keepdims=True)
        clipped = np.where(failed, worst, clipped)
    return clipped
