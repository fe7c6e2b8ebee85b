"""The deployed solution, its latest measure and its record."""

from collections.abc import Iterable
from dataclasses import dataclass

from perdure.engine.records import Measure, SolutionRecord
from perdure.engine.session.environments import Environments
from perdure.engine.session.recorder import Recorder
from perdure.engine.state.shape import DeploymentState, Pause, Pick, Solution
from perdure.engine.state.view import View

ROUNDING = 1e-12  # as a share of a range


@dataclass
class Deployed:
    state: DeploymentState
    view: View
    environments: Environments
    recorder: Recorder

    @property
    def _solution(self) -> Solution:
        assert self.state.solution
        return self.state.solution

    def is_solution(self, values: list[float]) -> bool:
        """A solution keeps its id while its point is the same."""
        deployed = self.view.deployed_values
        return bool(deployed and self.view.space.is_near(values, deployed, ROUNDING))

    def note_measure(self, measure: Measure) -> None:
        solution, view = self._solution, self.view
        solution.fitness = view.criterion.fitness(measure.score)
        solution.outcomes, solution.measured_in = measure.outcomes, view.environment.number

    def note_measured(
        self, at: float, environment: int | None = None, outcomes: Iterable[str] = ()
    ) -> None:
        self._solution.measured_at = at
        self._solution.outcomes_at |= dict.fromkeys(outcomes, at)
        self._solution.measured_in = environment or self._solution.measured_in

    def note_pause(self, pause: Pause | None) -> None:
        self.state.pause = pause

    def note_bounds(self) -> None:
        if solution := self.state.solution:
            solution.is_excluded = not self.view.space.allows(solution.record.values)

    def explain_keeping(self, why: str | None) -> None:
        self._solution.why_kept = why

    def note_verdict(self, is_acceptable: bool) -> None:
        solution, environment = self._solution, self.view.environment.number
        if not is_acceptable:
            solution.acceptable_since = None
            return
        solution.acceptable_since = solution.acceptable_since or environment
        if (survived := environment - solution.acceptable_since) != solution.record.survived:
            solution.record.survived = survived
            self.recorder.solution(solution.record)

    def override(self, values: list[float], reason: str) -> None:
        """Deploy a point that has not been measured."""
        if not self.is_solution(values):
            self.environments.note_switch(self._replace(values, None, reason))
        self.drop_measure()

    def drop_measure(self) -> None:
        solution = self._solution
        solution.fitness, solution.measured_in, solution.outcomes = None, None, {}
        solution.outcomes_at = {}

    def switch(self, pick: Pick, recovery_seconds: float | None, by: str | None) -> None:
        criterion = self.view.criterion
        if self.is_solution(pick.values):
            self.environments.note_measure(pick)
        else:
            record = self._replace(pick.values, criterion.fitness(pick.score), pick.reason)
            record.robustness, record.expected_survival = pick.robustness, pick.expected_survival
            record.recovery_seconds, record.outcomes = recovery_seconds, pick.outcomes or None
            record.approved_by = by
            self.environments.note_switch(record)
        self.note_measure(pick)
        self.note_measured(self.view.now, outcomes=pick.outcomes)
        self.note_verdict(criterion.accepts(pick))

    def _replace(self, values: list[float], fitness: float | None, reason: str) -> SolutionRecord:
        environment, number = self.view.environment.number, 1
        if replaced := self.state.solution:
            replaced.record.ended_in, number = environment, replaced.record.id + 1
            self.recorder.solution(replaced.record)
        record = SolutionRecord(number, values, fitness, environment, self.view.now, reason)
        self.state.solution = Solution(record, fitness, None, None)
        self.recorder.solution(record)
        return record
