"""Starts climbers, to find summits that are not yet known.

A new climber first scouts: it has a uniform random sample evaluated, of shape [point, axis], and
starts from the fittest point of it. Or it starts at a seed, with no scouting.
"""

from math import sqrt

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import FAILED, Situation
from perdure.engine.strategies.geometry import Geometry
from perdure.engine.strategies.seeds import Seed
from perdure.engine.strategies.survival import territory
from perdure.engine.strategies.survival.state import SurvivalState
from perdure.engine.strategies.survival.stencil import MAX_RADIUS
from perdure.engine.strategies.survival.summit import Summit, tracked_summits

# Tuned.
MAX_CLIMBERS = 100
# A first radius is drawn at random: wide stencils find the wide basins, and narrow ones the others.
WIDEST_FIRST_RADIUS = 0.1  # as a share of the cube's diagonal
NARROWEST_FIRST_RADIUS = 0.3  # as a share of the widest
SEEDED_RADIUS = 0.025  # as a share of the diagonal
SCOUT_EVERY = 3  # climbers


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


def start_at(regions: dict[int, Summit], state: SurvivalState, seed: Seed) -> Summit | None:
    if climber := start_climber(regions, state):
        _place(climber, seed.point, FAILED)
        climber.size = SEEDED_RADIUS * sqrt(state.dynamics.dimension)
    return climber


def offer(
    regions: dict[int, Summit], state: SurvivalState, point: Array, score: float, geometry: Geometry
) -> bool:
    """Make an acceptable point a climber's at once, if it is not another region's to climb."""
    everyone = [each for each in regions.values() if each.is_scouted]
    catchment = territory.catchment(len(tracked_summits(regions)), len(point))
    distances = geometry.distances(point, [each.centre for each in everyone])
    near = [
        each for each, distance in zip(everyone, distances, strict=True) if distance < catchment
    ]
    if any(each.is_tracked or each.stencils or each.task for each in near):
        return False
    climber = near[0] if near else start_at(regions, state, Seed(point, score))
    if climber and score > climber.score:
        _place(climber, point, score)
    return climber is not None


def start_urgent(
    regions: dict[int, Summit], state: SurvivalState, situation: Situation
) -> Summit | None:
    """One at a time, since its first scores may show that the next is not needed."""
    if any(each.is_urgent and not (each.stencils or each.is_tracked) for each in regions.values()):
        return None
    seed = state.seeds.take_urgent(regions.values(), situation)
    if climber := start_at(regions, state, seed) if seed else None:
        climber.is_urgent = True
    return climber


def start_next(
    regions: dict[int, Summit], state: SurvivalState, situation: Situation
) -> Summit | None:
    """Seeds take turns with scouting, which alone finds what nobody has told of."""
    if state.next_id % SCOUT_EVERY and (seed := state.seeds.take(regions.values(), situation)):
        return start_at(regions, state, seed)
    return start_climber(regions, state)


def is_dead_end(scores: list[float], threshold: float) -> bool:
    """Whether a sample is flat and unacceptable, so that it shows no way up."""
    return max(scores) == min(scores) and scores[0] < threshold


def take_sample(climber: Summit, points: Array, scores: list[float]) -> None:
    start = int(np.argmax(scores))
    _place(climber, points[start].copy(), scores[start])


def _place(climber: Summit, point: Array, score: float) -> None:
    climber.best = climber.centre = point
    climber.score, climber.is_scouted = score, True
