"""Deploying ahead of a steady drift, so that the summit first comes closer and only then leaves."""

from math import hypot

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.summit import Summit

# The share of the margin that a point ahead must keep.
RESERVE = 0.15


def path_ahead(summit: Summit, count: int, threshold: float) -> Array:
    """Points along the drift, as far as they may be acceptable and the drift may be trusted."""
    length = min(1.3 * summit.reach(threshold), 3 * summit.drift**2 / summit.shift)
    direction = summit.velocity / hypot(*summit.velocity.tolist())
    distances = np.linspace(length / count, length, count)
    points: Array = np.clip(summit.centre + distances[:, None] * direction, 0.0, 1.0)
    return points


def take_path(summit: Summit, points: Array, scores: list[float], threshold: float) -> None:
    margin = max(summit.cone.height - threshold, 0.0)
    needed = threshold + RESERVE * margin + 1.5 * summit.volatility
    for point, score in zip(points, scores, strict=True):
        if score < needed:
            break
        summit.ahead, summit.ahead_score = point.copy(), score
        summit.lead = hypot(*(point - summit.centre).tolist())
