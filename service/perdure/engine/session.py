"""One problem's ROOT session: a resumable ask/tell state machine.

    session = Session.start(spec, now)
    offer = session.ask(8, now)
    session.tell([(id, measure(row)) for id, row in zip(offer.ids, offer.values)], now, {})
    session.change(now)
    session.deployment()

Every call checks its input first, then applies what the clock has made due, then does its work.
"""

from collections.abc import KeysView, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from perdure.engine import codec
from perdure.engine.checks import checked_fitness, checked_number
from perdure.engine.codec import Array
from perdure.engine.dispatcher import Dispatcher
from perdure.engine.errors import InvalidInputError, UnreadableStateError
from perdure.engine.keeper import Keeper
from perdure.engine.ledger import Batch, Ledger
from perdure.engine.records import (
    CandidatePurpose,
    Cause,
    Environment,
    Evaluation,
    Journal,
    Purpose,
    TellStatus,
)
from perdure.engine.space import Space
from perdure.engine.spec import MAX_BATCH, MAX_ENVIRONMENT, ProblemSpec, ProblemUpdate
from perdure.engine.state import STATE_VERSION, Measured, SessionState, Snapshot
from perdure.engine.strategies import STRATEGIES
from perdure.engine.strategies.base import FAILED
from perdure.engine.views import deployment_view, region_view

# A tell may free new candidates at any moment, so an idle evaluator is never sent away for longer.
MAX_RETRY_SECONDS = 0.5
MIN_RETRY_SECONDS = 0.01


class Offer(NamedTuple):
    ids: list[int]
    values: Array
    purposes: list[CandidatePurpose]


@dataclass(slots=True)
class Core:
    version: int
    session: SessionState
    strategy: Any


class Session:
    def __init__(
        self, spec: ProblemSpec, state: SessionState, core: Any, regions: dict[int, Any]
    ) -> None:
        self.state = state
        self.space = Space(spec)
        # Off for a caller that keeps no history of evaluations.
        self.records_evaluations = True
        self._ledger = Ledger(state.ledger)
        self._keeper = Keeper(spec, self.space, state, state.environment.started_at)
        kind = STRATEGIES[spec.strategy.name]
        if core is None:
            assert spec.seed is not None
            core = kind.first_core(spec.seed, self.space.dimension)
        self._strategy = kind(spec.strategy, self._keeper, core, regions)
        self._keeper.rank = self._strategy.rank
        self._dispatcher = Dispatcher(self._keeper, self._ledger, self._strategy)
        # Candidates outdated by a change in the middle of a tell, and their environment.
        self._outdated: dict[int, tuple[Batch, int]] | None = None

    @classmethod
    def start(cls, spec: ProblemSpec, now: float) -> Self:
        state = SessionState(Environment(1, now, "start", spec.threshold))
        session = cls(spec.seeded(), state, None, {})
        if spec.change_every_seconds:
            state.next_change_at = now + spec.change_every_seconds
        if spec.start is not None:
            values = session.space.values(spec.start, "start")
            session._keeper.override(values, "It is the problem's starting solution.")
        return session

    @classmethod
    def restore(
        cls, spec: ProblemSpec, core: bytes | str, regions: Mapping[int, bytes | str]
    ) -> Self:
        data = codec.parse(core)
        version = data.get("version") if isinstance(data, dict) else None
        if version != STATE_VERSION:
            raise UnreadableStateError(f"its version is {version!r}, not {STATE_VERSION}")
        stored, kind = codec.decode(Core, data), STRATEGIES[spec.strategy.name]
        restored = {
            number: codec.decode(kind.region_type, codec.parse(regions[number]))
            for number in sorted(regions)
        }
        return cls(spec, stored.session, codec.decode(kind.core_type, stored.strategy), restored)

    def dump(self) -> Snapshot:
        return Snapshot(
            codec.encode(Core(STATE_VERSION, self.state, self._strategy.core)),
            {number: codec.encode(region) for number, region in self._strategy.regions.items()},
        )

    def drain(self) -> Journal:
        journal, self._keeper.journal = self._keeper.journal, Journal()
        return journal

    @property
    def spec(self) -> ProblemSpec:
        return self._keeper.spec

    @property
    def environment(self) -> Environment:
        return self.state.environment

    @property
    def due_at(self) -> float | None:
        """When the clock alone next changes the session."""
        deadline_at = self.state.deadline.at if self.state.deadline else None
        change_at = self.state.next_change_at
        if deadline_at is None or change_at is None:
            return change_at if deadline_at is None else deadline_at
        return min(deadline_at, change_at)

    @property
    def open_ids(self) -> KeysView[int]:
        return self._ledger.open.keys()

    def deployment(self) -> dict[str, Any]:
        return deployment_view(self._keeper)

    def region(self, number: int) -> dict[str, Any]:
        region = self._strategy.regions[number]
        return region_view(self._keeper, region, self._strategy.expected_survival(region))

    def regions(self) -> list[dict[str, Any]]:
        return [self.region(number) for number in self._strategy.regions]

    def retry_after(self, now: float) -> float:
        expiry = self.state.ledger.next_expiry
        wait = MAX_RETRY_SECONDS if expiry is None else expiry - now
        return min(max(wait, MIN_RETRY_SECONDS), MAX_RETRY_SECONDS)

    def advance(self, now: float) -> None:
        """Apply deadlines and scheduled changes up to now, each at its own time."""
        state, keeper = self.state, self._keeper
        while (due_at := self.due_at) is not None and due_at <= now:
            keeper.now = due_at
            if state.deadline and state.deadline.at == due_at:
                keeper.meet_deadline()
                continue
            period = self.spec.change_every_seconds
            assert period
            # Nothing was measured between changes that nobody saw, so one step covers them all.
            horizon = min(now, state.deadline.at or now) if state.deadline else now
            missed = int((horizon - due_at) / period)
            keeper.now += missed * period
            state.next_change_at = keeper.now + period
            self._begin(state.environment.number + 1 + missed, "schedule")
        keeper.now = now

    def ask(self, count: int, now: float) -> Offer:
        count = checked_number(count, "count", 1, MAX_BATCH)
        self.advance(now)
        state = self.state
        if state.status == "searching" and not state.deadline and not state.overdue:
            self._keeper.start_budget()
        until = now + self.spec.lease_seconds
        slices = self._dispatcher.lease(count, now, until)
        ids: list[int] = []
        purposes: list[CandidatePurpose] = []
        for batch, start, stop in slices:
            ids += range(batch.first_id + start, batch.first_id + stop)
            purposes += [batch.purpose] * (stop - start)
            if self.records_evaluations:
                self._keeper.journal.offered += [
                    replace(self._evaluation(batch, row), lease_until=until)
                    for row in range(start, stop)
                ]
        rows = [batch.values[start:stop] for batch, start, stop in slices]
        values = np.concatenate(rows) if rows else np.empty((0, len(self.space.names)))
        return Offer(ids, values, purposes)

    def tell(
        self,
        results: Sequence[tuple[int, float | None]],
        now: float,
        earlier: Mapping[int, Evaluation],
    ) -> list[TellStatus]:
        """Take each candidate's fitness, or None if its evaluation failed.

        `earlier` is the caller's record of those candidates that are not in `open_ids`.
        """
        fitnesses = [
            fitness
            if fitness is None or (type(fitness) is float and fitness - fitness == 0)
            else checked_fitness(fitness, f"results[{index}].fitness")
            for index, (_, fitness) in enumerate(results)
        ]
        ids = [candidate for candidate, _ in results]
        outdated: dict[int, tuple[Batch, int]] = {}
        self._outdated = outdated
        self.advance(now)
        ledger = self._ledger
        answered: dict[int, float | None] = {}
        statuses: list[TellStatus] = []
        while (index := len(statuses)) < len(ids):
            candidate, fitness = ids[index], fitnesses[index]
            if batch := ledger.open.get(candidate):
                stop = index + ledger.run_length(batch, ids, index, self._keeper.safe_run())
                self._accept(batch, int(candidate) - batch.first_id, fitnesses[index:stop])
                answered.update(results[index:stop])
                statuses += ["accepted"] * (stop - index)
                continue
            record = earlier.get(candidate)
            if candidate in outdated:
                batch, environment = outdated[candidate]
                record = self._evaluation(batch, candidate - batch.first_id)
                record.environment = environment
            if record and record.status != "pending":
                answered[candidate] = record.fitness
            if candidate in answered:
                statuses.append("duplicate" if answered[candidate] == fitness else "conflict")
            elif record:
                self._record(replace(record, fitness=fitness, status="stale", at=now))
                answered[candidate] = fitness
                statuses.append("stale")
            else:
                statuses.append("unknown")
        self._outdated = None
        return statuses

    def observe(
        self, observations: Sequence[tuple[Mapping[str, float], float, int | None]], now: float
    ) -> list[tuple[int, TellStatus]]:
        """Take the fitness of points that were never asked for, each with its environment."""
        latest = self.state.environment.number
        checked = [
            (
                self.space.values(params, f"results[{index}].params"),
                checked_fitness(fitness, f"results[{index}].fitness"),
                None
                if environment is None
                else checked_number(environment, f"results[{index}].environment", 1, latest),
            )
            for index, (params, fitness, environment) in enumerate(observations)
        ]
        self.advance(now)
        answers: list[tuple[int, TellStatus]] = []
        for values, fitness, environment in checked:
            record = self._unasked("observed", values, fitness, environment)
            if record.status == "accepted":
                score = self._keeper.sign * fitness
                if not self.state.best or score > self.state.best.score:
                    self.state.best = Measured(values, score)
                self._strategy.observe(self.space.encode(values), score)
                self._keeper.spend()
            answers.append((record.id, "accepted" if record.status == "accepted" else "stale"))
        return answers

    def change(
        self, now: float, environment: int | None = None, deployed_fitness: float | None = None
    ) -> int:
        if environment is not None:
            environment = checked_number(environment, "environment", 1, MAX_ENVIRONMENT)
        if deployed_fitness is not None:
            deployed_fitness = checked_fitness(deployed_fitness, "deployed_fitness")
        self.advance(now)
        current = self.state.environment.number
        if environment is None or environment > current:
            self._begin(environment or current + 1, "notice")
            if deployed_fitness is not None and self.state.solution:
                self._take_reading(deployed_fitness)
        return self.state.environment.number

    def read(self, deployment: int | None, fitness: float, now: float) -> TellStatus:
        """Take a sensor's measure of a deployed solution; by default, of the current one."""
        fitness = checked_fitness(fitness, "fitness")
        if not self.state.solution:
            message = "Nothing is deployed yet, so there is nothing to take a reading of."
            raise InvalidInputError("nothing_deployed", message, "deployment")
        latest = self.state.solution.record.id
        number = (
            latest if deployment is None else checked_number(deployment, "deployment", 1, latest)
        )
        self.advance(now)
        keeper = self._keeper
        if number != self.state.solution.record.id:
            identity, environment = self._ledger.take_ids(1), self.state.environment.number
            self._record(
                Evaluation(identity, environment, "reading", None, fitness, "stale", now, number)
            )
            return "stale"
        if self.state.status == "holding" and keeper.sign * fitness < keeper.threshold:
            # It was acceptable in this environment, so all else measured in it is out of date too.
            self._begin(self.state.environment.number + 1, "reading")
        self._take_reading(fitness)
        return "accepted"

    def decide(self, now: float) -> None:
        """Decide now, from what is known. A solution that holds, or may hold, stays."""
        self.advance(now)
        self._keeper.decide()

    def deploy(self, params: Mapping[str, float], now: float) -> None:
        """Deploy an operator's own solution."""
        values = self.space.values(params)
        self.advance(now)
        self._keeper.override(values, "An operator deployed it.")

    def update(self, update: ProblemUpdate, now: float) -> None:
        self.advance(now)
        keeper = self._keeper
        keeper.spec = self.spec.updated(update)
        self.state.environment.threshold = keeper.spec.threshold
        keeper.judge()
        if self.state.status == "degraded":
            keeper.catch_up()

    def _accept(self, batch: Batch, start: int, fitnesses: list[float | None]) -> None:
        state, keeper, sign = self.state, self._keeper, self._keeper.sign
        counts = state.environment.evaluations
        counts[batch.purpose] = counts.get(batch.purpose, 0) + len(fitnesses)
        state.evaluations += len(fitnesses)
        if self.records_evaluations:
            for row, fitness in enumerate(fitnesses, start):
                record = self._evaluation(batch, row)
                record.fitness, record.status = fitness, "accepted"
                keeper.journal.evaluations.append(record)
        scores = [FAILED if fitness is None else sign * fitness for fitness in fitnesses]
        top = max(scores)
        if top > (state.best.score if state.best else FAILED):
            state.best = Measured(batch.values[start + scores.index(top)].tolist(), top)
        completed = self._ledger.fill(batch, start, scores)
        if batch.purpose == "deployed":
            self._take_check(-batch.owners[0], fitnesses[0])
        elif completed:
            self._strategy.tell(*completed)
            if state.deadline and self._strategy.is_ready():
                keeper.decide(early=True)
        keeper.spend(len(scores))

    def _take_check(self, deployment: int, fitness: float | None) -> None:
        solution = self.state.solution
        if solution and solution.record.id == deployment:
            if fitness is None:
                self.state.check_deferred = True
            elif self._keeper.deployed_score is None:
                self._keeper.measure(fitness)

    def _take_reading(self, fitness: float) -> None:
        assert self.state.solution
        deployed = self.state.solution.record
        self._unasked("reading", deployed.values, fitness).deployment = deployed.id
        # Sensors may report many times a second; only an environment's first costs an evaluation.
        is_first = self._keeper.deployed_score is None
        self._keeper.measure(fitness)
        if is_first:
            self._keeper.spend()

    def _begin(self, number: int, cause: Cause) -> None:
        state, ended = self.state, self.state.environment
        abandoned = self._ledger.abandon()
        if self._outdated is not None:
            self._outdated.update({key: (batch, ended.number) for key, batch in abandoned.items()})
        self._keeper.journal.environments.append(ended)
        state.environment = Environment(
            number, self._keeper.now, cause, self.spec.threshold, ended.deployment
        )
        state.offered, state.check_deferred = 0, False
        self._keeper.change()
        self._strategy.change(ended.number)

    def _evaluation(self, batch: Batch, row: int) -> Evaluation:
        return Evaluation(
            batch.first_id + row,
            self.state.environment.number,
            batch.purpose,
            batch.values[row].tolist(),
            None,
            "pending",
            self._keeper.now,
            -batch.owners[0] if batch.purpose == "deployed" else None,
        )

    def _unasked(
        self, purpose: Purpose, values: list[float], fitness: float, environment: int | None = None
    ) -> Evaluation:
        current = self.state.environment
        number, now = environment or current.number, self._keeper.now
        record = Evaluation(
            self._ledger.take_ids(1), number, purpose, values, fitness, "stale", now
        )
        if number == current.number:
            record.status = "accepted"
            current.evaluations[purpose] = current.evaluations.get(purpose, 0) + 1
        self._record(record)
        return record

    def _record(self, evaluation: Evaluation) -> None:
        evaluation.lease_until = None
        self.state.evaluations += 1
        if self.records_evaluations:
            self._keeper.journal.evaluations.append(evaluation)
