"""Notices a variable that does not follow its setpoint, and pins it where it is.

A readback may have an offset, so only the changes of the two are compared. After a wait the pin is
lifted for one more try.
"""

from dataclasses import dataclass

from perdure.engine.problem import ways
from perdure.engine.problem.axis import Axis
from perdure.engine.problem.ways import Values
from perdure.engine.session.safety.waiting import Pace
from perdure.engine.state.safety import StickingState
from perdure.engine.state.view import STEADY_GAPS, View

MISSES = 3  # in a row
FIRST_WAIT = 50  # measures
# A valve may ignore a move that is under this share of its range, and of `max_step`.
LEAST_OF_RANGE, LEAST_OF_STEP = 0.02, 0.5
STEADY = 0.25  # a gap that varies by less than this share is an offset
FOLLOWED = 0.2  # of a move, at least


def _apart(axis: Axis, one: float, other: float) -> float:
    """In the least moves that must be followed."""
    if axis.variable.choices or axis.low == axis.high:
        return float(one != other)
    of_range, step = (
        abs(axis.share(one) - axis.share(other)) / LEAST_OF_RANGE,
        axis.variable.max_step,
    )
    return max(of_range, abs(one - other) / (LEAST_OF_STEP * step) if step else 0.0)


@dataclass
class Sticking:
    state: StickingState
    view: View
    pace: Pace

    @property
    def stuck(self) -> list[str]:
        return [name for name, misses in self.state.misses.items() if misses >= MISSES]

    def note_no_readback(self) -> bool:
        """Returns whether that has ended an offset."""
        had_offsets, self.state.gaps = bool(self.view.offsets), {}
        return had_offsets

    def note(self, asked: Values, found: Values) -> bool:
        """Where the plant was sent, and where it says it is. Returns whether the pins changed."""
        state, space, pins = self.state, self.view.space, self.state.pins
        was_asked, was_found = state.asked or self.view.deployed_values, state.found
        offsets = self.view.offsets
        assert was_asked
        state.asked, state.found, missed, followed = asked, found, [], []
        rows = zip(
            space.names, space.axes, asked, found, was_asked, was_found or was_asked, strict=True
        )
        for name, axis, goal, place, last_goal, last_place in rows:
            wanted, moved = _apart(axis, goal, last_place), _apart(axis, place, last_place)
            is_asked = name in state.misses or _apart(axis, goal, last_goal) >= 1
            least = FOLLOWED if name in state.misses and not moved else 1
            if moved >= FOLLOWED * max(wanted, 1.0):
                followed.append(name)
                state.misses.pop(name, None)
            elif wanted >= least and is_asked and name not in pins:
                missed.append(name)
                state.misses[name] = state.misses.get(name, 0) + 1
        self._note_gaps(asked, found)
        state.stills = 0 if followed else state.stills + bool(missed)
        if missed and state.stills >= MISSES:  # it seems that nothing reaches the plant
            state.misses = dict.fromkeys(space.names, MISSES)
        state.pins = {name: value for name, value in pins.items() if name not in followed}
        if set(missed) & set(self.stuck):
            state.pins = {name: found[space.names.index(name)] for name in self.stuck}
            state.wait, state.waits = self.pace.wait(FIRST_WAIT, state.waits), state.waits + 1
        state.waits *= bool(state.misses)
        return (state.pins, self.view.offsets) != (pins, offsets)

    def _note_gaps(self, asked: Values, found: Values) -> None:
        """No measure counts for a setting that the plant is never seen on."""
        space, gaps = self.view.space, self.state.gaps
        for place, name in enumerate(space.names):
            alone = [*asked[:place], found[place], *asked[place + 1 :]]
            gap, earlier = found[place] - asked[place], gaps.pop(name, [])
            if not ways.is_at(space, alone, asked):
                alike = all(abs(each - gap) <= STEADY * abs(gap) for each in earlier)
                gaps[name] = [*earlier[1 - STEADY_GAPS :] * alike, gap]

    def lift_if_due(self, is_holding: bool) -> bool:
        """A plant that holds may make no trial to tell by. One more miss brings the alarm back."""
        state = self.state
        if is_holding and not state.pins:
            state.misses = {name: min(each, MISSES - 1) for name, each in state.misses.items()}
        is_due = bool(state.pins and state.wait and self.pace.is_over(state.wait))
        if is_due:
            state.pins, state.wait = {}, None
        return is_due

    def reset(self) -> None:
        state = self.state
        state.misses, state.pins, state.wait, state.waits, state.stills = {}, {}, None, 0, 0
        state.gaps = {}
