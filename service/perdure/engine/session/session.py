"""One problem's ROOT session: a resumable ask/tell state machine.

    session = Session.start(spec, now)
    offer = session.ask(8, now)
    session.take([Result(id, measure(row)) for id, row in zip(offer.ids, offer.values)], now, {})
    session.change(now)
    session.deployment()

Every call checks its input, then applies what the clock has made due, then hands its work to
the part whose feature it is. `assembly.py` lists the parts, and what each of them uses.
"""

from collections.abc import Iterable, Iterator, KeysView, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from perdure.engine import answers, codec
from perdure.engine.checks import checked_fitness, checked_named, checked_number
from perdure.engine.codec import Array
from perdure.engine.errors import InvalidInputError
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import MAX_BATCH, MAX_ENVIRONMENT, MAX_ID, ProblemSpec
from perdure.engine.problem.update import ProblemUpdate
from perdure.engine.records import (
    RECORDED,
    CandidatePurpose,
    Environment,
    Evaluation,
    Journal,
    Result,
    TellStatus,
)
from perdure.engine.session.assembly import Parts
from perdure.engine.session.live.asking import LiveAsking
from perdure.engine.session.live.telling import LiveTelling
from perdure.engine.session.recorder import Recorder
from perdure.engine.session.telling import Awaited
from perdure.engine.state import documents, inputs, showing
from perdure.engine.state.documents import Changes, Snapshot
from perdure.engine.state.pieces import Pieces, without_pieces
from perdure.engine.state.shape import EnvironmentsState, RunningState, SessionState
from perdure.engine.state.view import View
from perdure.engine.strategies import Cores

# A tell may free new candidates at any moment, so an idle evaluator is never sent away for longer.
MAX_RETRY_SECONDS = 0.5
MIN_RETRY_SECONDS = 0.01

# Its params, its fitness, and its environment if that is not the current one.
Observation = tuple[Mapping[str, float], float, int | None]


class Offer(NamedTuple):
    ids: list[int]
    values: Array
    purposes: list[CandidatePurpose]


class Receipts(NamedTuple):
    """For each result, in the order given. A point that was never asked for gets a new id."""

    ids: list[int]
    statuses: list[TellStatus]


class Session:
    def __init__(
        self, spec: ProblemSpec, state: SessionState, cores: Cores, recorder: Recorder | None = None
    ) -> None:
        view = View(spec, Space(spec, state.frame), state.environment.started_at, state)
        self.state, self.recorder = state, recorder or Recorder(state.recorder, view)
        self._parts = Parts(view, state, cores, self.recorder)
        self._pieces = Pieces(state, ())

    @classmethod
    def start(cls, spec: ProblemSpec, now: float) -> Self:
        state = SessionState(EnvironmentsState(Environment(1, now, "start", spec.threshold)))
        session = cls(spec.seeded(), state, Cores())
        session._parts.environments.schedule_next()
        session._parts.vitals.listen_afresh()
        if spec.start is not None:
            values = session.space.values(spec.start, "start")
            session._parts.switching.override(values, "It is the problem's starting solution.")
            if spec.live:
                state.running = RunningState(values, now, values)
                session = cls(session.spec, state, session._cores, session.recorder)
        session._parts.announcer.announce()
        return session

    @classmethod
    def restore(
        cls,
        spec: ProblemSpec,
        core: bytes | str,
        regions: Mapping[int, bytes | str],
        pieces: Mapping[str, bytes | str] | None = None,
    ) -> Self:
        """From a `dump`, or from the last `dump_changes` with all the pieces so far."""
        session = cls(spec, *documents.decode(spec, core, regions, pieces or {}))
        session._pieces = Pieces(session.state, pieces or {})
        if not session.state.recorder.announced:  # an upgrade is no event
            session.recorder.events((), session._parts.announcer.headline, {})
        return session

    def dump(self) -> Snapshot:
        core = documents.encode(self.state, self._cores)
        return Snapshot(core, self._parts.search.encode_regions())

    def dump_changes(self) -> Changes:
        pieces = self._pieces.take_changes(self.state)
        core = documents.encode(without_pieces(self.state), self._cores)
        return Changes(core, self._parts.search.encode_regions(), pieces)

    @property
    def _cores(self) -> Cores:
        return Cores.of(self._parts.search.strategy)

    def drain(self) -> Journal:
        return self.recorder.drain()

    @property
    def spec(self) -> ProblemSpec:
        return self._parts.view.spec

    @property
    def space(self) -> Space:
        return self._parts.view.space

    @property
    def environment(self) -> Environment:
        return self.state.environment

    @property
    def due_at(self) -> float | None:
        """When the clock alone next changes the session."""
        return self._parts.timekeeper.due_at

    @property
    def alarm_at(self) -> float | None:
        """As `due_at`, but for scheduled changes, which nobody needs to hear of at once."""
        return self._parts.timekeeper.alarm_at

    @property
    def open_ids(self) -> KeysView[int]:
        return self._parts.candidates.open.keys()

    @property
    def is_exhausted(self) -> bool:
        """Whether every point was measured, so that only a change can bring more candidates."""
        return self._parts.discrete.is_exhausted

    @property
    def has_model(self) -> bool:
        return self._parts.search.strategy.has_model

    def deployment(self) -> answers.Deployment:
        return showing.deployment(self.state, self._parts.view, self._parts.machine)

    def region(self, number: int) -> answers.Region:
        strategy = self._parts.search.strategy
        region = strategy.regions[number]
        return showing.region(self._parts.view, region, strategy.expected_survival(region))

    def regions(self) -> list[answers.Region]:
        return [self.region(number) for number in self._parts.search.regions]

    def retry_after(self, now: float) -> float:
        expiry = self.state.candidates.next_expiry
        # A lease that has lapsed, and was not offered again, is nothing to wait for.
        wait = MAX_RETRY_SECONDS if expiry is None or expiry <= now else expiry - now
        return min(max(wait, MIN_RETRY_SECONDS), MAX_RETRY_SECONDS)

    def advance(self, now: float) -> None:
        """Apply deadlines, silence and scheduled changes up to now."""
        self._parts.timekeeper.advance(now)

    @contextmanager
    def _at(self, now: float) -> Iterator[Parts]:
        """For a call's work, once its input is checked."""
        self._parts.timekeeper.advance(now)
        yield self._parts
        self._parts.conclude()

    def ask(self, count: int, now: float) -> Offer:
        count = checked_number(count, "count", 1, MAX_BATCH)
        with self._at(now):
            return self._offer(count)

    def _offer(self, count: int) -> Offer:
        ids: list[int] = []
        purposes: list[CandidatePurpose] = []
        rows = []
        for batch, start, stop in self._parts.asking.hand_out(count) if count else ():
            ids += range(batch.first_id + start, batch.first_id + stop)
            purposes += [batch.purpose] * (stop - start)
            rows.append(batch.values[start:stop])
        values = np.concatenate(rows) if rows else np.empty((0, len(self.space.names)))
        return Offer(ids, values, purposes)

    def step(self, result: Result, now: float) -> answers.Step:
        """Take what a live plant measured, and say what it should run next."""
        asking, telling = self._parts.asking, self._parts.telling
        if not (isinstance(asking, LiveAsking) and isinstance(telling, LiveTelling)):
            message = "step is for a live problem. Use ask and tell, or make one with live: true."
            raise InvalidInputError("not_live", message, "live")
        inputs.check_found(self._parts.view, result, now, is_whole=True)
        with self._at(now) as parts:
            status = telling.step(result)
            parts.vitals.note_results([result], is_step=True)
            batch = asking.step()
        is_repeat = bool(batch and asking.watch.suspects.to_repeat)
        return showing.step(
            self.deployment(), batch, self.state.steering, status == "accepted", is_repeat
        )

    def renew(self, ids: Iterable[int], now: float) -> list[int]:
        """Give these candidates a whole new lease. Returns those that are still awaited."""
        return self._move_leases(ids, now, now + self.spec.lease_seconds)

    def release(self, ids: Iterable[int], now: float) -> list[int]:
        """End their leases, so that the next ask gets them."""
        return self._move_leases(ids, now, now)

    def _move_leases(self, ids: Iterable[int], now: float, until: float) -> list[int]:
        numbers = [checked_number(each, "id", 0, MAX_ID) for each in ids]
        with self._at(now) as parts:
            return parts.asking.move_leases([*dict.fromkeys(numbers)], until)

    def candidates(self, offer: Offer) -> list[answers.Candidate]:
        """An offer that was just made, as users see it."""
        rows = zip(offer.ids, offer.values.tolist(), strict=True)
        view, batches = self._parts.view, self._parts.candidates.open
        return [showing.candidate(view, batches[number], number, row) for number, row in rows]

    def pending(self, number: int) -> Evaluation:
        """The record of a candidate that is open."""
        batch = self._parts.candidates.open[number]
        return self.recorder.pending(batch, number - batch.first_id, self.environment)

    def take(
        self, results: Sequence[Result], now: float, earlier: Mapping[int, Evaluation]
    ) -> Receipts:
        """Take the results of candidates, and then those of points that were never asked for.

        `earlier` is the caller's record of those candidates that are not in `open_ids`.
        """
        inputs.check_results(self._parts.view, results, now)
        awaited = Awaited(self._parts.candidates.open, self.environment)
        with self._at(now):
            return self._take(results, awaited, earlier)

    def take_and_ask(
        self, results: Sequence[Result], count: int, now: float, earlier: Mapping[int, Evaluation]
    ) -> tuple[Receipts, Offer]:
        """As one call, so nobody is taken to have moved a live plant between the two."""
        count = checked_number(count, "count", 0, MAX_BATCH)
        inputs.check_results(self._parts.view, results, now)
        awaited = Awaited(self._parts.candidates.open, self.environment)
        with self._at(now):
            return self._take(results, awaited, earlier), self._offer(count)

    def _take(
        self, results: Sequence[Result], awaited: Awaited, earlier: Mapping[int, Evaluation]
    ) -> Receipts:
        telling, ids = self._parts.telling, [each.id for each in results if each.id is not None]
        has_unasked = len(ids) < len(results)
        asked = [each for each in results if each.id is not None] if has_unasked else results
        statuses = telling.take_candidates(ids, asked, awaited, earlier)
        for index, each in enumerate(results) if has_unasked else ():
            if each.id is None:
                number, status = telling.take_unasked(each)
                ids.insert(index, number)
                statuses.insert(index, status)
        recorded = compress(results, map(RECORDED.__contains__, statuses))
        self._parts.vitals.note_results(list(recorded))
        return Receipts(ids, statuses)

    def tell(
        self,
        results: Sequence[tuple[int, float | None]],
        now: float,
        earlier: Mapping[int, Evaluation],
    ) -> list[TellStatus]:
        """As `take`, for each candidate's id and fitness, or None if its evaluation failed."""
        return self.take([Result(*each) for each in results], now, earlier).statuses

    def observe(
        self, observations: Mapping[int, Observation], now: float
    ) -> list[tuple[int, TellStatus]]:
        """As `take`, for points that were never asked for."""
        results = [
            Result(None, fitness, params, environment)
            for params, fitness, environment in observations.values()
        ]
        return list(zip(*self.take(results, now, {}), strict=True))

    def change(
        self,
        now: float,
        environment: int | None = None,
        deployed_fitness: float | None = None,
        *,
        deployed_outcomes: Mapping[str, float] | None = None,
        context: Mapping[str, float] | None = None,
        deployment: int | None = None,
    ) -> int:
        if environment is not None:
            environment = checked_number(environment, "environment", 1, MAX_ENVIRONMENT)
        outcomes = inputs.checked_outcomes(self._parts.view, deployed_outcomes, "deployed_outcomes")
        if deployed_fitness is not None:
            deployed_fitness = checked_fitness(deployed_fitness, "deployed_fitness")
        elif outcomes:
            message = "deployed_outcomes need the deployed_fitness that was measured with them."
            raise InvalidInputError("invalid_fitness", message, "deployed_fitness")
        conditions = checked_named(context, self.spec.context, "context", "context")
        if deployment is not None:
            deployment = checked_number(deployment, "deployment", 0, MAX_ID)
        with self._at(now) as parts:
            if environment is None or environment > self.environment.number:
                parts.environments.begin("notice", environment)
            if environment in (None, self.environment.number):
                parts.environments.note_context(parts.view.criterion.only_valid(conditions))
                solution = self.state.solution
                is_of_solution = solution and deployment in (None, solution.record.id)
                if deployed_fitness is not None and is_of_solution:
                    parts.vitals.note_reading()
                    parts.telling.take_reading(Result(None, deployed_fitness, outcomes=outcomes))
        return self.environment.number

    def take_reading(self, result: Result, now: float, deployment: int | None = None) -> TellStatus:
        """Take a sensor's measure; by default, of the current solution."""
        inputs.check_found(self._parts.view, result, now)
        number = inputs.checked_deployment(self._parts.view, deployment)
        with self._at(now) as parts:
            parts.vitals.note_reading()
            return parts.telling.take_reading(result, number)

    def read(
        self,
        deployment: int | None,
        fitness: float,
        now: float,
        outcomes: dict[str, float] | None = None,
        at: float | None = None,
        environment: int | None = None,
    ) -> TellStatus:
        """As `take_reading`, under its released name."""
        result = Result(None, fitness, None, environment, outcomes, at)
        return self.take_reading(result, now, deployment)

    # In each of these, `by` says on record who did it.

    def decide(self, now: float, by: str | None = None) -> None:
        """Decide now, from what is known. A solution that holds, or may hold, stays."""
        with self._at(now) as parts:
            before = self.deployment()
            parts.switching.decide()
            if self.deployment() != before:
                self.recorder.action("decided", by)

    def override(
        self, params: Mapping[str, float | str], now: float, by: str | None = None
    ) -> None:
        """Deploy an operator's own solution."""
        values = self.space.values(params)
        with self._at(now) as parts:
            self.recorder.action("overridden", by, values=values)
            parts.switching.override(values, "An operator deployed it.")

    deploy = override  # its released name; everywhere else `deploy` only reads

    def update(self, update: ProblemUpdate, now: float, by: str | None = None) -> None:
        spec = self.spec.updated(update)
        view = View(spec, self.space.changed_to(spec), now, self.state)
        with self._at(now) as old:
            if spec != self.spec:
                self.recorder.action("updated", by, detail=codec.encode(update.changes()).decode())
            cores = self._cores
            self._parts = Parts(view, self.state, cores, self.recorder)
            # A new budget may bring a model in, or take it away while its candidates are out.
            is_new_search = self._cores.wrappers.keys() != cores.wrappers.keys()
            has_threshold = (
                update.threshold is not None or spec.threshold != old.view.spec.threshold
            )
            self._parts.operator.follow_plan(old.view, is_new_search, has_threshold, by)

    def pause(self, now: float, by: str | None = None, reason: str | None = None) -> None:
        reason = inputs.checked_reason(reason)
        with self._at(now) as parts:
            parts.operator.pause(by, reason)

    def forget(
        self,
        now: float,
        ids: Iterable[int] | None = None,
        before: float | None = None,
        by: str | None = None,
    ) -> None:
        """The model drops these measures, or all that were taken before this time."""
        forgetting = inputs.checked_forgetting(self._parts.view, ids, before, now)
        with self._at(now) as parts:
            parts.operator.forget(forgetting, by)

    def resume(self, now: float, by: str | None = None) -> None:
        with self._at(now) as parts:
            parts.operator.resume(by)

    def accept(self, proposal: int, now: float, by: str | None = None) -> None:
        number = checked_number(proposal, "id", 0, MAX_ID)
        with self._at(now) as parts:
            parts.operator.accept(number, by)

    def reject(self, proposal: int, now: float, by: str | None = None) -> None:
        number = checked_number(proposal, "id", 0, MAX_ID)
        with self._at(now) as parts:
            parts.operator.reject(number, by)
