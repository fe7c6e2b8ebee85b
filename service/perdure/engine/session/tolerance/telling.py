"""Records each measure, and passes it to the model at the setting where it was really taken."""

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
        measure = self._measure(result, result.values or batch.values[0].tolist())
        self.candidates.fill(batch, 0, [measure.score])
        self._observe(measure, spent=1)

    def _take_found(
        self, result: Result, values: Values, spent: int, is_recorded: bool = False
    ) -> None:
        solution = self.view.solution
        assert solution
        if not is_recorded:
            number = solution.record.id if values == solution.record.values else None
            self._record("reading", values, result, True, number)
        self._observe(self._measure(result, result.values or values), spent)

    def _observe(self, measure: Measure, spent: int) -> None:
        is_of_solution = self.running.identify(measure.values) == self.running.home
        self.steering.take(measure, is_of_solution, spent)
