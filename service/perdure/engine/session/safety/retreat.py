"""Finds the way back, with no model, when the solution itself gives no measure.

The way leads to a setting that lately gave one. With none left, it tries each variable in turn,
further out at each round.
"""

from dataclasses import dataclass
from math import dist

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.records import Measure
from perdure.engine.state.safety import RetreatState
from perdure.engine.state.view import View

# So many failures in a row lose a solution. Fewer do, if it has never given a measure.
FAILURES, FAILURES_IF_NEW = 5, 2
REMEMBERED_GROUND = 12
STRIDE = 0.1  # of a range: far enough to leave what has tripped, and no further


@dataclass
class Retreat:
    state: RetreatState
    view: View

    @property
    def is_proven(self) -> bool:
        """Whether the solution has given a measure."""
        assert self.view.solution
        return self.state.proven == self.view.solution.record.id

    @property
    def goal(self) -> Values | None:
        return self.state.goal if self.view.is_lost else None

    def note_measure(self, measure: Measure, is_of_solution: bool) -> None:
        state, view = self.state, self.view
        state.goal = None
        if not view.harms(measure):
            state.ground = [
                *self._other_than(measure.values)[1 - REMEMBERED_GROUND :],
                measure.values,
            ]
        if is_of_solution and view.solution:
            state.proven, state.failures, state.lost, state.probes = (
                view.solution.record.id,
                [],
                None,
                0,
            )

    def note_failure(self, measure: Measure, is_of_solution: bool) -> None:
        state, view = self.state, self.view
        assert view.solution
        if is_of_solution:
            is_new = state.failing != view.solution.record.id
            state.failing, state.failures = (
                view.solution.record.id,
                [] if is_new else state.failures,
            )
            state.failures += [measure.id or 0] * (len(state.failures) < FAILURES)
            if len(state.failures) < (FAILURES if self.is_proven else FAILURES_IF_NEW):
                return
            state.goal = state.goal if view.is_lost else None
            state.lost = state.failing
        state.ground = self._other_than(measure.values)
        has_arrived = state.goal and ways.is_at(view.space, measure.values, state.goal)
        if has_arrived or (is_of_solution and not state.goal):
            state.goal = self._next_goal(view.solution.record.values)

    def _other_than(self, values: Values) -> list[Values]:
        return [each for each in self.state.ground if not ways.is_at(self.view.space, each, values)]

    def _next_goal(self, home: Values) -> Values | None:
        state, space = self.state, self.view.space
        origin = space.encode(home)
        if ground := list(filter(self.view.may_deploy, state.ground)):
            return min(ground, key=lambda each: abs(dist(space.encode(each), origin) - STRIDE))
        sides = 2 * space.dimension
        for _ in range(sides * round(1 / STRIDE)):
            (lap, side), point = divmod(state.probes, sides), origin.copy()
            state.probes = (state.probes + 1) % (sides * round(1 / STRIDE))
            point[side // 2] += (-1) ** side * (lap + 1) * STRIDE
            goal: Values = space.decode(space.cube.snap(point[None]))[0].tolist()
            if self.view.may_deploy(goal) and not ways.is_at(space, goal, home):
                return goal
        return None
