"""Says how the score of any point should go on, by the summit that it lies on."""

from collections.abc import Collection

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import Outlook
from perdure.engine.strategies.geometry import Geometry
from perdure.engine.strategies.survival import forecast
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.scores import SCORE_LIMIT
from perdure.engine.strategies.survival.summit import Summit, length

FEWEST_HEIGHTS = 3


def is_grounded(dynamics: Dynamics) -> bool:
    """A fallen summit is expected to return to the mean height, so that must be known first."""
    return dynamics.has_seen_moves and dynamics.heights.weight >= FEWEST_HEIGHTS


def of_point(
    point: Array,
    score: float,
    summits: Collection[Summit],
    dynamics: Dynamics,
    threshold: float,
    geometry: Geometry,
) -> Outlook:
    distances = geometry.distances(point, [each.centre for each in summits])
    summit = list(summits)[int(np.argmin(distances))]
    speed, score = length(summit.velocity), min(max(score, -SCORE_LIMIT), SCORE_LIMIT)
    lead = float((point - summit.centre) @ summit.velocity) / speed if summit.drift else 0.0
    return forecast.outlook(summit, score, lead, dynamics, threshold)
