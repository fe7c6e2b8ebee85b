"""Records each measure, and passes it to the model at the setting where it was really taken."""

from collections.abc import Callable
from dataclasses import dataclass

from perdure.engine.problem.ways import Values
from perdure.engine.records import Measure, Result
from perdure.engine.session.live.telling import LiveTelling
from perdure.engine.session.tolerance.steering import Steering
from perdure.engine.state.shape import Batch


@dataclass
class TolerantTelling(LiveTelling):
    steering: Steering

    def _take_result(self, batch: Batch, result: Result) -> None:
        self.recorder.accepted(batch, 0, [result])
        self.environments.count(batch.purpose, 1)
        told = self._measure(result, batch.values[0].tolist(), batch.first_id)
        if not (measure := self.watch.admit(told, is_trial=batch.purpose == "search")):
            self._pass_over(batch, 0)
            return
        self.candidates.fill(batch, 0, [measure.score])
        self._observe(measure, spent=1)

    def _measure(self, result: Result, values: Values, number: int) -> Measure:
        return super()._measure(result, result.values or values, number)

    def _take_admitted(self, measure: Measure, spent: int, record: Callable[[], None]) -> None:
        record()
        self._observe(measure, spent)

    def _observe(self, measure: Measure, spent: int) -> None:
        is_of_solution = self.running.identify(measure.values) == self.running.home
        self.steering.take(measure, is_of_solution, spent)
