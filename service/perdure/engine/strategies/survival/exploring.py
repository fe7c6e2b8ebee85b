"""Starts climbers, to find summits that are not yet known.

A new climber first scouts: it has a uniform random sample evaluated, of shape [point, axis], and
starts from one point of it. An acceptable point that was observed from outside can be a start too.
"""

from math import dist, sqrt

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival import territory
from perdure.engine.strategies.survival.scores import SCORE_LIMIT
from perdure.engine.strategies.survival.state import SurvivalState
from perdure.engine.strategies.survival.stencil import MAX_RADIUS
from perdure.engine.strategies.survival.summit import Summit, tracked_summits

# Tuned.
MAX_CLIMBERS = 100
# A first radius is drawn at random: wide stencils find the wide basins, and narrow ones the others.
WIDEST_FIRST_RADIUS = 0.1  # as a share of the cube's diagonal
NARROWEST_FIRST_RADIUS = 0.3  # as a share of the widest
OBSERVED_FIRST_RADIUS = 0.5  # at an observed point, as a share of the catchment


def start_climber(regions: dict[int, Summit], state: SurvivalState) -> Summit | None:
    """Add a climber, unless there are too many. Its position means nothing until it is scouted."""
    if len(regions) - len(tracked_summits(regions)) >= MAX_CLIMBERS:
        return None
    dimension = state.dynamics.dimension
    middle, zero = np.full(dimension, 0.5), np.zeros(dimension)
    widest = WIDEST_FIRST_RADIUS * sqrt(dimension)
    radius = min(widest * state.random.uniform(NARROWEST_FIRST_RADIUS, 1.0), MAX_RADIUS)
    climber = Summit(
        id=state.next_id,
        best=middle,
        archive=[],
        size=radius,
        centre=middle,
        last_step=zero,
        position_error=radius,
        velocity=zero,
        shift=state.dynamics.shift,
    )
    state.next_id += 1
    regions[climber.id] = climber
    return climber


def start_at_observed(
    regions: dict[int, Summit], state: SurvivalState, point: Array, score: float
) -> None:
    """Start a climber at the point, if that is far from every region."""
    catchment = territory.catchment(len(tracked_summits(regions)), state.dynamics.dimension)
    is_new = all(dist(each.centre, point) > catchment for each in regions.values())
    if is_new and (climber := start_climber(regions, state)):
        _place(climber, point, score)
        climber.size = OBSERVED_FIRST_RADIUS * catchment


def is_dead_end(scores: list[float], threshold: float) -> bool:
    """Whether a sample is flat and unacceptable, so that it shows no way up."""
    return max(scores) == min(scores) and scores[0] < threshold


def take_sample(climber: Summit, points: Array, scores: list[float], known: list[Summit]) -> None:
    """Start where the score most exceeds what the known summits account for.

    They are taken to be equally high, so a point is credited with the least loss that any of their
    cones has there. With none known, the start is the fittest point.
    """
    merits = np.array(scores).clip(-SCORE_LIMIT, SCORE_LIMIT)
    if known:
        centres = np.array([each.centre for each in known])
        distances = np.linalg.norm(points[:, None] - centres, axis=2)  # [point, summit]
        merits += (distances * np.array([each.cone.slope for each in known])).min(axis=1)
    start = int(merits.argmax())
    _place(climber, points[start].copy(), scores[start])


def _place(climber: Summit, point: Array, score: float) -> None:
    climber.best = climber.centre = point
    climber.score, climber.is_scouted = score, True
