"""The current environment: its record, its fittest point, and when the next one is scheduled."""

from perdure.engine.records import Cause, Deployment, Environment, Measure, Purpose
from perdure.engine.session.view import View
from perdure.engine.state.shape import EnvironmentsState


class Environments:
    def __init__(self, state: EnvironmentsState, view: View) -> None:
        self._state, self._view = state, view

    @property
    def best(self) -> Measure | None:
        return self._state.best

    def begin(self, cause: Cause, number: int | None) -> Environment:
        """Returns the one that ended."""
        ended, view = self._state.current, self._view
        self._state.current = Environment(
            number or ended.number + 1, view.now, cause, view.spec.threshold, ended.deployment
        )
        self._state.best = None
        return ended

    def schedule_next(self) -> None:
        if period := self._view.spec.change_every_seconds:
            self._state.next_change_at = self._view.now + period

    def stop_schedule(self) -> None:
        self._state.next_change_at = None

    def drop_barred(self) -> None:
        if self._state.best and not self._view.may_deploy(self._state.best.values):
            self._state.best = None

    def consider(self, measure: Measure) -> bool:
        """Returns whether it is the best so far."""
        best, order = self._state.best, self._view.criterion.order
        if (best and order(measure) <= order(best)) or not self._view.may_deploy(measure.values):
            return False
        self._state.best = measure
        return True

    def note_context(self, context: dict[str, float]) -> None:
        """What was told first stands, since several sensors may report one change."""
        current = self._state.current
        current.context = (context | (current.context or {})) or None

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        if (best := self._state.best) and best.values == values:
            best.outcomes = best.outcomes | outcomes

    def disprove(self, values: list[float]) -> None:
        """Measured again, this point proved worse than it seemed."""
        if self._state.best and self._state.best.values == values:
            self._state.best = None

    def count(self, purpose: Purpose, evaluations: int) -> None:
        counts = self._state.current.evaluations
        counts[purpose] = counts.get(purpose, 0) + evaluations

    def note_threshold(self) -> None:
        self._state.current.threshold = self._view.spec.threshold

    def note_measure(self, measure: Measure) -> None:
        """Of the deployed solution."""
        current, fitness = self._state.current, self._view.criterion.fitness(measure.score)
        if current.carried_fitness is None and not current.switched:
            current.carried_fitness = fitness
        current.fitness, current.outcomes = fitness, measure.outcomes or None

    def note_switch(self, record: Deployment) -> None:
        current = self._state.current
        current.deployment, current.switched = record.id, True
        current.fitness, current.outcomes = record.fitness, record.outcomes
