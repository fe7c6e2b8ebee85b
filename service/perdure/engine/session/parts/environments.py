"""The current environment: its record, its fittest point, and when the next one is scheduled."""

from perdure.engine.records import Cause, Environment, Purpose
from perdure.engine.session.view import View
from perdure.engine.state.shape import EnvironmentsState, Measure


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

    def is_best(self, score: float) -> bool:
        return not self._state.best or score > self._state.best.score

    def set_best(self, measure: Measure) -> None:
        self._state.best = measure

    def disprove(self, values: list[float]) -> None:
        """Measured again, this point proved worse than it seemed."""
        if self._state.best and self._state.best.values == values:
            self._state.best = None

    def count(self, purpose: Purpose, evaluations: int) -> None:
        counts = self._state.current.evaluations
        counts[purpose] = counts.get(purpose, 0) + evaluations

    def note_threshold(self) -> None:
        self._state.current.threshold = self._view.spec.threshold

    def note_fitness(self, fitness: float) -> None:
        """Of the deployed solution."""
        current = self._state.current
        if current.carried_fitness is None and not current.switched:
            current.carried_fitness = fitness
        current.fitness = fitness

    def note_switch(self, deployment: int, fitness: float | None) -> None:
        current = self._state.current
        current.deployment, current.fitness, current.switched = deployment, fitness, True
