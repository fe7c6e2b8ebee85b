"""Finds a point ahead of a steady drift, which the summit first approaches and only then leaves.

A line of points along the drift is evaluated, and the farthest that scores well enough becomes the
summit's lead point. If the trail shows that the summit turned back when it last came this way, the
line stops short of that turn. Distances along the line count from the centre, and are negative
behind it. A line has the shape [point, axis], and a trail the shape [position, axis], oldest first.
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.summit import Summit, length

# Tuned. The length of the line.
MAX_LEAD = 1.3  # in reaches
TRUSTED_CHANGES = 3  # the drift is trusted for this many changes, times drift / shift
SHORT_OF_TURN = 0.7  # in reaches
# Tuned. Which positions of the trail belong to an earlier pass.
WELL_BEHIND = 2  # in reaches: the summit has been at least this far back since
PATH_WIDENING = 0.5  # they lie within one reach of the line, plus this share of their distance on
# Tuned. A lead point must beat the threshold by the sum of these.
MARGIN_RESERVE = 0.15  # as a share of the summit's margin
VOLATILITY_RESERVE = 1.5  # in volatilities


def lay_out(summit: Summit, count: int, threshold: float) -> Array:
    """Points along the drift, as far as they may be acceptable and the drift may be trusted."""
    reach, direction = summit.reach(threshold), summit.velocity / length(summit.velocity)
    turn = _distance_to_turn(summit, direction, reach)
    if turn is None:
        farthest = min(MAX_LEAD * reach, TRUSTED_CHANGES * summit.drift**2 / summit.shift)
    else:
        # A point short of the turn lasts both ways. It may lie behind the summit.
        farthest = min(turn - SHORT_OF_TURN * reach, MAX_LEAD * reach)
    distances = np.linspace(farthest / count, farthest, count)
    points: Array = np.clip(summit.centre + distances[:, None] * direction, 0.0, 1.0)
    return points


def take_line(summit: Summit, points: Array, scores: list[float], threshold: float) -> None:
    """Make the lead point the last one before the first that scores too low."""
    margin = max(summit.cone.height - threshold, 0.0)
    needed = threshold + MARGIN_RESERVE * margin + VOLATILITY_RESERVE * summit.volatility
    speed = length(summit.velocity)
    for point, score in zip(points, scores, strict=True):
        if score < needed:
            break
        summit.lead_point, summit.lead_score = point.copy(), score
        summit.lead_distance = float((point - summit.centre) @ summit.velocity) / speed


def _distance_to_turn(summit: Summit, direction: Array, reach: float) -> float | None:
    """How far on the summit turned back when it last came this way, if it has come this way."""
    if not summit.trail:
        return None
    from_centre = np.array(summit.trail) - summit.centre
    along = from_centre @ direction
    aside = np.linalg.norm(from_centre - along[:, None] * direction, axis=1)
    well_behind = np.flatnonzero(along < -WELL_BEHIND * reach)
    earlier = slice(well_behind[-1] if len(well_behind) else 0)
    on_path = along[earlier][aside[earlier] < reach + PATH_WIDENING * along[earlier]]
    return float(on_path.max()) if len(on_path) and on_path.max() > -reach else None
