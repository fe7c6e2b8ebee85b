"""Takes each checked result to the parts that it concerns.

A result is recorded, then becomes a `Measure` that the parts take note of, and only then is judged
and counted against the budget, which may bring a decision.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from perdure.engine.records import Environment, Evaluation, Measure, Purpose, Result, TellStatus
from perdure.engine.session.candidates import Candidates
from perdure.engine.session.detection import Detection
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence.base import Evidence, Finding
from perdure.engine.session.judging import Judge
from perdure.engine.session.quota import Quota
from perdure.engine.session.recorder import Recorder
from perdure.engine.session.safety.watch import Watch
from perdure.engine.session.search import Search
from perdure.engine.session.switching import Switching
from perdure.engine.state.shape import Batch
from perdure.engine.state.view import View
from perdure.engine.status import Machine
from perdure.engine.strategies.base import FAILED, Source

# A known point counts as measured again if the system came this near, as a share of each range.
NEAR_ENOUGH = 0.05
REPEATS = ("check", "finalist", "probe")


class Awaited(NamedTuple):
    """The candidates that were open when a tell arrived. A change may outdate them during it."""

    batches: Mapping[int, Batch]
    environment: Environment


def _is_same(first: Result | Evaluation, result: Result) -> bool:
    if first.values and result.values and first.values != result.values:
        return False
    return (first.fitness, first.outcomes or None) == (result.fitness, result.outcomes or None)


@dataclass
class Telling:
    view: View
    machine: Machine
    candidates: Candidates
    detection: Detection
    discrete: Discrete
    environments: Environments
    evidence: Evidence
    judge: Judge
    quota: Quota
    recorder: Recorder
    search: Search
    switching: Switching
    watch: Watch
    announce: Callable[[], None]

    def take_candidates(
        self,
        ids: list[int],
        results: Sequence[Result],
        awaited: Awaited,
        earlier: Mapping[int, Evaluation],
    ) -> list[TellStatus]:
        statuses: list[TellStatus] = []
        answered: dict[int, Result | Evaluation] = {}  # each id's first answer
        needs_each = self.discrete.is_on or self.search.strategy.hears_all
        needs_each = (
            needs_each or bool(self.view.spec.valid) or any(each.values for each in results)
        )
        while (index := len(statuses)) < len(ids):
            candidate, result = ids[index], results[index]
            if index:
                self.announce()
            if batch := self.candidates.open.get(candidate):
                most = 1 if needs_each else self.switching.results_before_decision
                stop = index + self.candidates.run_length(batch, ids, index, most)
                self._accept(batch, int(candidate) - batch.first_id, results[index:stop])
                answered.update(zip(ids[index:stop], results[index:stop], strict=True))
                statuses += ["accepted"] * (stop - index)
                continue
            record = earlier.get(candidate)
            if batch := awaited.batches.get(candidate):
                row = candidate - batch.first_id
                record = self.recorder.pending(batch, row, awaited.environment)
            if record and record.status != "pending":
                answered[candidate] = record
            if first := answered.get(candidate):
                statuses.append("duplicate" if _is_same(first, result) else "conflict")
            elif record:
                answered[candidate] = result
                statuses.append(self._take_late(record, result))
            else:
                statuses.append("unknown")
        return statuses

    def _take_late(self, record: Evaluation, result: Result) -> TellStatus:
        self.recorder.late(record, result, is_accepted=False)
        return "stale"

    def _measure(self, result: Result, values: list[float], number: int) -> Measure:
        (score,), at = self.view.criterion.scores([result]), result.at
        at = self.view.now if at is None and not result.is_history else at
        return Measure(values, score, result.outcomes or {}, at, result.context, number)

    def _remember(self, measure: Measure) -> None:
        if (valid := self.view.criterion.valid_part(measure)) and valid.score > FAILED:
            self.search.hear(valid, "history")

    def _pass_over(self, batch: Batch, row: int) -> None:
        """Its result says nothing, but it has used up an evaluation."""
        self.discrete.give_up(batch, row)
        if batch.role == "check" and not self.view.spec.live:
            self.quota.defer_check()
        self.switching.spend()

    def _accept(self, batch: Batch, start: int, results: Sequence[Result]) -> None:
        """The results of successive rows of a batch."""
        self.recorder.accepted(batch, start, results)
        self.environments.count(batch.purpose, len(results))
        scores = self.view.criterion.scores(results)
        # A run of several has no outcomes and no repeats, so its fittest stands for it.
        top = scores.index(max(scores))
        asked, reached = batch.values[start + top].tolist(), results[top].values
        is_exact = reached in (None, asked)
        values = (
            asked if is_exact or not reached else self._taken_as(batch, asked, reached, scores[top])
        )
        told = self._measure(results[top], values, batch.first_id + start + top)
        if not (measure := self.watch.admit(told, is_trial=batch.purpose == "search")):
            self._pass_over(batch, start)
            return
        scores[top] = measure.score
        self.environments.note_context(measure.context)
        self.judge.note_breaches(measure)
        if measure.score > FAILED:
            self.detection.note_other(measure, is_best := self.environments.consider(measure))
            if is_best and batch.role == "neighbour":
                self.discrete.note_gain()
        if measure.outcomes or not is_exact:
            self.candidates.note_measure(batch, start, measure)
        whole_rows = self.candidates.fill(batch, start, scores)
        self.discrete.pass_on(asked, measure)
        if batch.role == "proposed":
            self._take_proposed(batch, whole_rows, measure)
        elif batch.role in REPEATS:
            self._take_repeat(batch, asked, measure, is_exact)
        else:
            self._take_aside(measure, "trial")
            self.switching.propose_again(measure)
            self.switching.decide_if_ready()
        self.switching.spend(len(results))

    def _taken_as(
        self, batch: Batch, asked: list[float], reached: list[float], score: float
    ) -> list[float]:
        """The point that a result is of, when the system did not reach the one asked for."""
        is_near = self.view.space.is_near(reached, asked, NEAR_ENOUGH)
        if batch.role in REPEATS and is_near:
            return asked
        if batch.role == "check" and not self.quota.forgive_miss():
            return asked
        self._note_missed(asked, is_near)
        return reached

    def _note_missed(self, asked: list[float], is_near: bool) -> None:
        if not is_near or self.view.space.lattice.is_finite:  # or it would be asked for again
            self.discrete.note(Measure(asked, FAILED))
            self.search.hear(Measure(asked, FAILED), "trial")

    def _take_proposed(self, batch: Batch, whole_rows: slice | None, measure: Measure) -> None:
        self.search.hear(measure, "proposal")
        if whole_rows:
            self.search.answer(batch, whole_rows)
        if whole_rows or self.discrete.is_exhausted:
            self.switching.decide_if_ready()
        self.judge.watch(measure)

    def _take_aside(self, measure: Measure, source: Source) -> None:
        """Of a point that the strategy is not waiting for."""
        self.search.hear(measure, source)
        self.judge.watch(measure)

    def _take_repeat(
        self, batch: Batch, asked: list[float], measure: Measure, is_exact: bool
    ) -> None:
        if measure.values != asked:  # the point that was wanted is still not measured
            self._take_aside(measure, "trial")
            measure = Measure(asked, FAILED)
        solution = self.view.solution
        if solution and solution.record.id == batch.deployment:
            if measure.score == FAILED:
                self.quota.defer_check()
            else:
                self.judge.take_check(measure, is_exact)
            return
        if batch.role != "check" and measure.score == FAILED:
            self.evidence.withdraw_finalist(measure.values)
            self.detection.forget(measure.values)
        elif batch.role == "probe":
            self.detection.look_for_change(measure, is_exact)
        elif batch.role == "finalist":
            if (finding := self.evidence.take_finalist(measure)) is Finding.CONFIRMED:
                self.switching.decide()
            elif finding is Finding.DISPROVED:
                self.environments.disprove(measure.values)
        self.judge.watch(measure)

    # Measures that nobody asked for

    def take_reading(self, result: Result, deployment: int | None = None) -> TellStatus:
        """A sensor's measure; by default, of the current solution."""
        home, values = self.view.deployed_values, result.values
        assert home
        if not values or self.view.space.is_near(values, home, NEAR_ENOUGH):
            values = None if self._is_old(result, deployment) else home
        if not values or self._is_void(result):
            return self._record_stale(result, result.values, deployment)
        self._take_found(result, values, spent=0)
        return "accepted"

    def _is_old(self, result: Result, deployment: int | None) -> bool:
        """Whether it is of an earlier solution."""
        assert self.view.solution
        record = self.view.solution.record
        return deployment not in (None, record.id) or (result.at or record.at) < record.at

    def _is_void(self, result: Result) -> bool:
        return self.machine.is_in("paused") or self.view.is_before_change(result)

    def _take_found(
        self, result: Result, values: list[float], spent: int, late: Evaluation | None = None
    ) -> None:
        """Of wherever the system was. `spent` is what it costs of the budget in any case.

        `late` is its record, if it is the result of a candidate that was no longer open.
        """
        solution = self.view.solution
        assert solution
        is_of_solution = values == solution.record.values
        told = self._measure(result, values, late.id if late else self.view.next_id)
        measure = self.watch.admit(told, is_trial=bool(late and late.purpose == "search"))

        def record() -> None:
            if not late:
                is_credited = is_of_solution and told.score > FAILED
                self._record(
                    "reading", values, result, True, solution.record.id if is_credited else None
                )

        if not measure:
            record()
            self.switching.spend(spent)
        else:
            self._take_admitted(measure, spent, record)

    def _take_admitted(self, measure: Measure, spent: int, record: Callable[[], None]) -> None:
        view, evidence, environment = self.view, self.evidence, self.view.environment
        if measure.values != view.deployed_values or measure.score == FAILED:
            record()
            self._observe(measure, spent)
            self.switching.propose_again(measure)
            self.switching.decide_if_ready()
            return
        was_in_doubt = evidence.is_in_doubt
        is_first = view.deployed is None or self.machine.status == "checking"
        self.judge.note_breaches(measure)
        self.judge.take(measure, "reading")
        record()  # in the environment that its verdict may have begun
        # Sensors may report many times a second; only a reading that opens a case is counted.
        opens_case = not was_in_doubt and (is_first or evidence.is_in_doubt)
        if spent or opens_case or view.environment is not environment:
            self.switching.spend()

    def _observe(self, measure: Measure, spent: int) -> None:
        self.environments.note_context(measure.context)
        self.discrete.note(measure)
        self.judge.note_breaches(measure)
        if measure.score > FAILED:
            self.environments.consider(measure)
        self._take_aside(measure, "observation")
        self.switching.spend(spent)

    def take_unasked(self, result: Result) -> tuple[int, TellStatus]:
        assert result.values
        result.is_history |= self.view.is_before_change(result)
        is_counted = not (result.is_history or self.machine.is_in("paused"))
        record = self._record("observed", result.values, result, is_counted)
        told = self._measure(result, result.values, record.id)
        if result.is_history:
            self._remember(told)
        elif is_counted and (measure := self.watch.screen(told)):
            self._observe(measure, spent=1)
            if self.discrete.is_exhausted:
                self.switching.decide_if_ready()
        return record.id, "accepted" if is_counted else "stale"

    def _record_stale(
        self, result: Result, values: list[float] | None, deployment: int | None = None
    ) -> TellStatus:
        """One that names its setting, and that only a change has outdated, is history."""
        is_past = self.view.is_before_change(result)
        result.is_history = result.environment is not None and is_past
        record = self._record("reading", values, result, False, deployment)
        is_usable = (
            result.values and result.fitness is not None and not self.machine.is_in("paused")
        )
        if values and is_usable and is_past:
            self._remember(self._measure(result, values, record.id))
        return "stale"

    def _record(
        self,
        purpose: Purpose,
        values: list[float] | None,
        result: Result,
        is_counted: bool,
        deployment: int | None = None,
    ) -> Evaluation:
        view, number = self.view, self.candidates.take_ids(1)
        environment = min(result.environment or view.environment.number, view.environment.number)
        record = Evaluation(
            number, environment, purpose, values, None, "stale", view.now, deployment
        )
        record.context = None if result.is_history else view.environment.context
        if is_counted:
            record.status = "accepted"
            self.environments.count(purpose, 1)
        self.recorder.add(record, result)
        return record
