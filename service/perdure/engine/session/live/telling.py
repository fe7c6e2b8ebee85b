"""Credits each measure of a live plant to the setting that it was on, whatever came between."""

from collections.abc import Sequence
from dataclasses import dataclass

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.records import Evaluation, Result, TellStatus
from perdure.engine.session.live.running import Running
from perdure.engine.session.live.watching import LiveWatch
from perdure.engine.session.telling import REPEATS, Telling
from perdure.engine.state.shape import Batch
from perdure.engine.strategies.base import FAILED


@dataclass
class LiveTelling(Telling):
    watch: LiveWatch
    running: Running

    def _note_told(self, found: Values, is_read_back: bool) -> None:
        self.watch.note_place(self.running.state.values, found if is_read_back else None)
        self.running.note_told(found)

    def step(self, result: Result) -> TellStatus:
        """The result of the candidate that is out, if one is. It needs no id, and has no lease."""
        running, batch = self.running, next(iter(self.candidates.open.values()), None)
        running.state.is_stepped = True
        is_before_move = not (result.values or running.was_running(result.at))
        counts = running.lets_count(is_before_move or self.view.is_before_change(result))
        if not counts and (batch or is_before_move):
            return self._record_stale(result, result.values)
        is_read_back = result.params is not None
        result.values = result.values or (batch.values[0].tolist() if batch else running.place)
        if batch:
            self._note_told(result.values, is_read_back)
            self._take_result(batch, result)
            return "accepted"
        values, was_sent = running.identify(result.values), running.state.candidate is not None
        self._note_told(result.values, is_read_back and not self.machine.is_in("paused"))
        if self.machine.is_in("paused") or not counts:
            return self._record_stale(result, values)
        self._take_found(result, values, spent=int(was_sent))
        return "accepted"

    def _accept(self, batch: Batch, start: int, results: Sequence[Result]) -> None:
        found = results[0].values
        self._note_told(
            found or batch.values[0].tolist(), bool(found) and batch.purpose != "deployed"
        )
        self.running.lets_count(is_overtaken=False)
        self._take_result(batch, results[0])

    def _take_result(self, batch: Batch, result: Result) -> None:
        super()._accept(batch, 0, [result])

    def _taken_as(self, batch: Batch, asked: Values, reached: Values, score: float) -> Values:
        """A solution that cannot be reached may fail for that, and never holds by it."""
        is_there = ways.is_at(self.view.space, reached, asked)
        if batch.role in REPEATS and is_there:
            return asked
        is_poor = FAILED < score < self.view.criterion.threshold
        is_asked_for = batch.role == "check" and not self.running.state.is_stepped
        if is_asked_for and not self.quota.forgive_miss() and is_poor:
            return asked
        self._note_missed(asked, is_there)
        return reached

    def _take_late(self, record: Evaluation, result: Result) -> TellStatus:
        """A change or a lapse has closed the candidate, but the plant was on it all the same."""
        running, asked = self.running, record.values
        if not asked or record.id < running.state.void_before:
            return super()._take_late(record, result)
        found, is_last = result.values or asked, record.id == running.state.candidate
        values = asked if ways.is_at(self.view.space, found, asked) else found
        is_overtaken = record.environment < self.view.environment.number and (
            result.at is None or self.view.is_before_change(result)
        )
        if is_last:
            running.note_told(found)
        if is_last and running.lets_count(is_overtaken):
            self.recorder.late(record, result, is_accepted=True)
            self.environments.count(record.purpose, 1)
            self._take_found(result, values, spent=1, late=record)
            return "accepted"
        measure = self._measure(result, values, record.id)
        measure.at, measure.context = result.at or record.at, result.context or record.context
        self._remember(measure)
        return super()._take_late(record, result)

    def take_reading(self, result: Result, deployment: int | None = None) -> TellStatus:
        """On the way to a candidate the plant may not have settled, so its result alone counts."""
        running = self.running
        is_current = running.was_running(result.at) and running.was_running(result.running_since)
        values = running.known if is_current and not self._is_old(result, deployment) else None
        values = running.identify(result.values) if result.values else values
        out = next(iter(self.candidates.open.values()), None)
        is_moving = bool(out and out.purpose != "deployed")
        is_news = values != running.state.values or (values == running.home and not is_moving)
        is_void = self._is_void(result)
        is_on_its_way = is_moving and self.candidates.is_any_out(self.view.now)
        if result.values and is_current and not (is_on_its_way or running.is_walking):
            running.note_found(result.values)
        elif values == running.home and not (is_moving or running.is_walking or is_void):
            running.note_found(running.home)
        if not (values and is_news and is_current) or is_void:
            return self._record_stale(result, values, deployment)
        running.lets_count(is_overtaken=False)
        self._take_found(result, values, spent=0)
        return "accepted"
