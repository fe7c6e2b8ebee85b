"""How a live plant gets from one setting to another, in moves no longer than `max_step`.

All of it is in the user's units. A *box* is the least and the greatest value of each variable.
"""

from collections.abc import Sequence
from math import ceil, floor

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.problem.axis import STEP_TOLERANCE, Axis
from perdure.engine.problem.space import Space

Values = list[float]
# A measure counts for a known setting within this share of each range, and of `max_step`.
NEAR_OF_RANGE, NEAR_OF_STEP = 0.05, 0.25
# A move may pass `max_step` by this share of the values, which is rounding.
ROUNDING = 1e-14
# Where whole steps keep the longest move from meeting the constraints, shorter ones are tried.
SHARES = (1.0, 0.75, 0.5, 0.25)


def is_at(space: Space, found: Values, setting: Values) -> bool:
    """Whether a plant that reports one is, for all purposes, on the other."""
    if found == setting or not space.is_near(found, setting, NEAR_OF_RANGE):
        return found == setting
    return all(
        abs(a - b) <= NEAR_OF_STEP * axis.variable.max_step
        for axis, a, b in zip(space.axes, found, setting, strict=True)
        if axis.variable.max_step
    )


def within_step(space: Space, origins: Sequence[Values]) -> tuple[Array, Array]:
    """The box one move from the first origin, and as far as may be from each of the others too.

    Bounds come first: from beyond them, the move is to the bound, however far that is.
    """
    least, most = np.array([(axis.low, axis.high) for axis in space.axes]).T
    for number, origin in enumerate(origins):
        low, high = np.array(list(map(Axis.one_move, space.axes, origin))).T
        if not number or ((low <= most) & (high >= least)).all():
            least, most = low.clip(least, most), high.clip(least, most)
    return least, most


def toward(space: Space, origins: Sequence[Values], goal: Values) -> Values:
    """The goal, or the next setting on the way. A choice changes with the first move."""
    if goal == origins[0]:
        return goal
    low, high = within_step(space, origins)
    if not space.allows(goal):
        goal = space.nearest(goal)
    slack = ROUNDING * np.maximum(abs(low), abs(high))

    def is_open(values: Values) -> bool:
        is_inside = ((low - slack <= values) & (values <= high + slack)).all()
        return bool(is_inside) and space.is_feasible(values)

    if is_open(goal):
        return goal
    has_choices = [bool(axis.variable.choices) for axis in space.axes]
    start = np.where(has_choices, goal, np.clip(origins[0], low, high))
    way = goal - start
    room = np.where(way > 0, high - start, start - low)
    moves = max(ceil((abs(way)[room > 0] / room[room > 0]).max(initial=1) - STEP_TOLERANCE), 1)
    straight = [
        list(map(_on_step, space.axes, (start + way * share / moves).tolist(), low, high))
        for share in SHARES
    ]
    beside = space.lattice.neighbours(straight[-1], np.random.default_rng(0))
    left = _distance(space, origins[0], goal) if space.is_feasible(origins[0]) else np.inf
    for tried in (straight, map(space.nearest, straight), beside):
        if nearer := [e for e in tried if is_open(e) and _distance(space, e, goal) < left]:
            return min(nearer, key=lambda each: _distance(space, each, goal))
    if origins[1:]:
        return toward(space, origins[:1], goal)
    # No setting within a step meets the constraints, and they come first too.
    nearest = space.nearest(straight[0])
    return nearest if _distance(space, nearest, goal) < left else goal


def _on_step(axis: Axis, value: float, low: float, high: float) -> float:
    if axis.step:
        first = ceil((low - axis.low) / axis.step - STEP_TOLERANCE)
        last = floor((high - axis.low) / axis.step + STEP_TOLERANCE)
        low, high = axis.low + first * axis.step, axis.low + last * axis.step
    return axis.nearest(float(min(max(value, low), high)))


def _distance(space: Space, one: Values, other: Values) -> float:
    return sum(
        abs(axis.share(a) - axis.share(b))
        for axis, a, b in zip(space.axes, one, other, strict=True)
    )
