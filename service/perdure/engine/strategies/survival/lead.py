"""Deploying ahead of a steady drift, so that the summit first comes closer and only then leaves."""

from math import hypot

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.summit import Summit

# The share of the margin that a point ahead must keep.
RESERVE = 0.15
# How far short of a turning point to deploy, as a share of the reach.
SHORT = 0.7


def _turn_ahead(summit: Summit, direction: Array, reach: float) -> float | None:
    """How far on it turned back, when it last came this way."""
    if not summit.trail:
        return None
    offsets = np.array(summit.trail) - summit.centre
    along = offsets @ direction
    aside = np.linalg.norm(offsets - along[:, None] * direction, axis=1)
    came_back = np.flatnonzero(along < -2 * reach)
    earlier = slice(came_back[-1] if len(came_back) else 0)
    passed = along[earlier][aside[earlier] < reach + along[earlier] / 2]
    return float(passed.max()) if len(passed) and passed.max() > -reach else None


def path_ahead(summit: Summit, count: int, threshold: float) -> Array:
    """Points along the drift, as far as they may be acceptable and the drift may be trusted."""
    reach, direction = summit.reach(threshold), summit.velocity / hypot(*summit.velocity.tolist())
    length = min(1.3 * reach, 3 * summit.drift**2 / summit.shift)
    if (turn := _turn_ahead(summit, direction, reach)) is not None:
        # A point short of the turn lasts both ways. It may lie behind the summit.
        length = min(turn - SHORT * reach, 1.3 * reach)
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
        summit.lead = float((point - summit.centre) @ summit.velocity) / hypot(
            *summit.velocity.tolist()
        )
