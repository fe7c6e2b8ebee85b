"""Carries all that is known of the summits over to new bounds.

Positions stay exactly where they are in the user's units. Lengths have no direction, so they grow
by the mean stretch of the axes. A summit that is now outside becomes a climber on the nearest wall.
"""

import numpy as np

from perdure.engine.strategies.base import FAILED, Move
from perdure.engine.strategies.survival.state import SurvivalState
from perdure.engine.strategies.survival.stencil import MAX_RADIUS, MIN_RADIUS
from perdure.engine.strategies.survival.summit import Summit

MAX_LENGTH = 1.0


def carry_over(state: SurvivalState, regions: dict[int, Summit], move: Move) -> None:
    state.in_flight, state.dynamics.dimension = 0, move.dimension
    state.dynamics.squared_shifts.total *= move.stretch**2
    state.seeds.move(move)
    for each in list(regions.values()):
        if each.is_scouted:
            _move_positions(each, move)
            _stretch_lengths(each, move.stretch)
        else:
            del regions[each.id]


def _move_positions(summit: Summit, move: Move) -> None:
    if not move.keeps(summit.centre):
        summit.is_tracked, summit.last_sighting, summit.stencils = False, None, 0
    if sighting := summit.last_sighting:
        sighting.position = move.inside(sighting.position)
    if summit.lead_point is not None and move.keeps(summit.lead_point):
        summit.lead_point = move.inside(summit.lead_point)
    else:
        summit.lead_point, summit.lead_score, summit.lead_distance = None, FAILED, 0.0
    summit.velocity = move.vector(summit.centre, summit.velocity)
    summit.drift *= bool(summit.velocity.any())
    summit.trail = list(map(move.inside, summit.trail))
    summit.centre, summit.last_step = move.inside(summit.centre), np.zeros(move.dimension)
    summit.task = summit.metric = summit.unused_axes = None
    summit.move(move)


def _stretch_lengths(summit: Summit, stretch: float) -> None:
    def stretched(length: float, most: float = MAX_LENGTH) -> float:
        return min(max(length * stretch, MIN_RADIUS), most)

    summit.size = stretched(summit.size, MAX_RADIUS)
    summit.position_error, summit.shift = stretched(summit.position_error), stretched(summit.shift)
    summit.drift = summit.drift and stretched(summit.drift)
    summit.lead_distance *= stretch
    summit.shifts_from_loss.total *= stretch
    shifts = summit.squared_shifts
    for mean in (shifts, shifts.wilder, shifts.calmer):
        mean.total *= stretch**2
    if sighting := summit.last_sighting:
        sighting.position_error = stretched(sighting.position_error)
    summit.cone.slope /= stretch
    summit.cone.covariance /= stretch
    summit.cone.slope_variance /= stretch**2
