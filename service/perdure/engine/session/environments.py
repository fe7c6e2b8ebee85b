"""The current environment: its record, its fittest point, and when the next one is scheduled."""

from collections.abc import Callable
from dataclasses import dataclass, field

from perdure.engine.records import Cause, Environment, Measure, Purpose, SolutionRecord
from perdure.engine.session.recorder import Recorder
from perdure.engine.state.shape import EnvironmentsState
from perdure.engine.state.view import View


@dataclass
class Environments:
    state: EnvironmentsState
    view: View
    recorder: Recorder
    after_change: Callable[[Environment], None] = field(init=False)  # given the one that ended

    @property
    def best(self) -> Measure | None:
        return self.state.best

    def begin(self, cause: Cause, number: int | None = None) -> None:
        ended, view = self.state.current, self.view
        self.state.current = Environment(
            number or ended.number + 1, view.now, cause, view.spec.threshold, ended.deployment
        )
        self.state.best, self.state.first_id = None, view.next_id
        self.recorder.ended(ended)
        self.after_change(ended)

    def change_on_schedule(self, until: float) -> None:
        """Nothing was measured between changes that nobody saw, so one step covers them all."""
        period = self.view.spec.change_every_seconds
        assert period
        missed = int((until - self.view.now) / period)
        self.view.now += missed * period
        self.schedule_next()
        self.begin("schedule", self.state.current.number + 1 + missed)

    def schedule_next(self) -> None:
        period = self.view.spec.change_every_seconds
        self.state.next_change_at = period and self.view.now + period

    def stop_schedule(self) -> None:
        self.state.next_change_at = None

    def drop_best(self) -> None:
        self.state.best = None

    def drop_barred(self) -> None:
        if self.state.best and not self.view.may_deploy(self.state.best.values):
            self.state.best = None

    def consider(self, measure: Measure) -> bool:
        """Returns whether it is the best so far."""
        best, order = self.state.best, self.view.criterion.order
        if (best and order(measure) <= order(best)) or not self.view.may_deploy(measure.values):
            return False
        self.state.best = measure
        return True

    def note_context(self, context: dict[str, float] | None) -> None:
        """What was told first stands, since several sensors may report one change."""
        if context:
            self.state.current.context = context | (self.state.current.context or {})

    def follow_context(self, context: dict[str, float] | None) -> None:
        """With a tolerance an environment has no one context, so it shows the latest."""
        if context:
            self.state.current.context = (self.state.current.context or {}) | context

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        if (best := self.state.best) and best.values == values:
            best.outcomes = best.outcomes | outcomes

    def disprove(self, values: list[float]) -> None:
        """Measured again, this point proved worse than it seemed."""
        if self.state.best and self.state.best.values == values:
            self.state.best = None

    def count(self, purpose: Purpose, evaluations: int) -> None:
        counts = self.state.current.evaluations
        counts[purpose] = counts.get(purpose, 0) + evaluations

    def note_threshold(self) -> None:
        self.state.current.threshold = self.view.spec.threshold

    def note_measure(self, measure: Measure) -> None:
        """Of the deployed solution."""
        current, fitness = self.state.current, self.view.criterion.fitness(measure.score)
        if current.carried_fitness is None and not current.switched:
            current.carried_fitness = fitness
        current.fitness, current.outcomes = fitness, measure.outcomes or None

    def note_switch(self, record: SolutionRecord) -> None:
        current = self.state.current
        current.deployment, current.switched = record.id, True
        current.fitness, current.outcomes = record.fitness, record.outcomes
