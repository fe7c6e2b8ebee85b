"""The deployed solution and its status."""

from perdure.engine import records
from perdure.engine.session.view import View
from perdure.engine.state.shape import DeploymentState, Pick, Solution
from perdure.engine.status import Event


class Deployment:
    def __init__(self, state: DeploymentState, view: View) -> None:
        self._state, self._view = state, view

    @property
    def record(self) -> records.Deployment | None:
        return self._state.solution.record if self._state.solution else None

    def apply(self, event: Event) -> None:
        self._state.standing.apply(event)

    def measure(self, measure: records.Measure) -> None:
        solution, view = self._state.solution, self._view
        assert solution
        solution.fitness = view.criterion.fitness(measure.score)
        solution.outcomes, solution.measured_in = measure.outcomes, view.environment

    def note_measured(self, at: float) -> None:
        assert self._state.solution
        self._state.solution.measured_at = at

    def note_bounds(self) -> None:
        if solution := self._state.solution:
            solution.is_excluded = not self._view.space.allows(solution.record.values)

    def excuse(self, text: str | None) -> None:
        assert self._state.solution
        self._state.solution.excuse = text

    def count_survival(self, is_acceptable: bool) -> bool:
        """Take a verdict. Returns whether it altered the solution's record."""
        solution, environment = self._state.solution, self._view.environment
        assert solution
        if not is_acceptable:
            solution.acceptable_since = None
            return False
        solution.acceptable_since = solution.acceptable_since or environment
        before = solution.record.survived
        solution.record.survived = environment - solution.acceptable_since
        return solution.record.survived != before

    def override(self, values: list[float], reason: str) -> records.Deployment:
        """Deploy a point that has not been measured."""
        return self._replace(values, None, reason).record

    def switch(self, pick: Pick, recovery_seconds: float | None) -> records.Deployment:
        criterion = self._view.criterion
        solution = self._replace(pick.values, criterion.fitness(pick.score), pick.reason)
        self.measure(pick)
        self.note_measured(self._view.now)
        if criterion.accepts(pick):
            solution.acceptable_since = self._view.environment
        record = solution.record
        record.robustness, record.expected_survival = pick.robustness, pick.expected_survival
        record.recovery_seconds, record.outcomes = recovery_seconds, pick.outcomes or None
        return record

    def _replace(self, values: list[float], fitness: float | None, reason: str) -> Solution:
        view, number = self._view, 1
        if replaced := self.record:
            replaced.ended_in, number = view.environment, replaced.id + 1
        record = records.Deployment(number, values, fitness, view.environment, view.now, reason)
        self._state.solution = Solution(record, fitness, None, None)
        return self._state.solution
