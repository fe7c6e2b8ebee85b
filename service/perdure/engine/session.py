"""One problem's ROOT session: a resumable ask/tell state machine.

    session = Session.start(spec, now)
    offer = session.ask(8, now)
    session.tell([(id, measure(row)) for id, row in zip(offer.ids, offer.values)], now, {})
    session.change(now)
    session.deployment()

Every call checks its input first, then applies what the clock has made due, then does its work.
"""

from collections.abc import KeysView, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from perdure.engine import codec
from perdure.engine.checks import checked_fitness, checked_number
from perdure.engine.codec import Array
from perdure.engine.dispatcher import Dispatcher
from perdure.engine.errors import InvalidInputError, UnreadableStateError
from perdure.engine.intake import Intake
from perdure.engine.keeper import Keeper
from perdure.engine.ledger import Ledger
from perdure.engine.records import CandidatePurpose, Environment, Evaluation, Journal, TellStatus
from perdure.engine.space import Space
from perdure.engine.spec import MAX_BATCH, MAX_ENVIRONMENT, ProblemSpec, ProblemUpdate
from perdure.engine.state import STATE_VERSION, SessionState, Snapshot
from perdure.engine.strategies import STRATEGIES
from perdure.engine.views import deployment_view, region_view

# A tell may free new candidates at any moment, so an idle evaluator is never sent away for longer.
MAX_RETRY_SECONDS = 0.5
MIN_RETRY_SECONDS = 0.01


# Its params, its fitness, and its environment if that is not the current one.
Observation = tuple[Mapping[str, float], float, int | None]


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
        self.space = Space(spec, state.frame)
        state.frame = self.space.frame
        self._ledger = Ledger(state.ledger)
        if core is None:
            assert spec.seed is not None
            core = STRATEGIES[spec.strategy.name].first_core(spec.seed, self.space.dimension)
        self._keeper = Keeper(spec, self.space, state, core, regions)
        self._intake = Intake(self._keeper, self._ledger)
        self._dispatcher = Dispatcher(self._keeper, self._ledger, self._intake)
        self._dumped_regions: dict[int, bytes] = {}
        self.recorder = self._intake.recorder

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
        strategy = self._keeper.peek()
        if self._keeper.has_used_strategy:
            self._dumped_regions = {n: codec.encode(each) for n, each in strategy.regions.items()}
            self._keeper.has_used_strategy = False
        core = codec.encode(Core(STATE_VERSION, self.state, strategy.core))
        return Snapshot(core, self._dumped_regions)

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
        strategy = self._keeper.peek()
        region = strategy.regions[number]
        return region_view(self._keeper, region, strategy.expected_survival(region))

    def regions(self) -> list[dict[str, Any]]:
        return [self.region(number) for number in self._keeper.peek().regions]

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
            self._intake.begin("schedule", state.environment.number + 1 + missed)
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
        self.recorder.offered(slices, until)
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
        self._intake.outdated = {}
        self.advance(now)
        statuses = self._intake.tell([candidate for candidate, _ in results], fitnesses, earlier)
        self._intake.outdated = None
        return statuses

    def observe(
        self, observations: Mapping[int, Observation], now: float
    ) -> list[tuple[int, TellStatus]]:
        """Take the fitness of points that were never asked for, by their place in the request."""
        latest = self.state.environment.number
        checked = [
            (
                self.space.values(params, f"results[{index}].params"),
                checked_fitness(fitness, f"results[{index}].fitness"),
                None
                if environment is None
                else checked_number(environment, f"results[{index}].environment", 1, latest),
            )
            for index, (params, fitness, environment) in observations.items()
        ]
        self.advance(now)
        return [self._intake.observe(*each) for each in checked]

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
            self._intake.begin("notice", environment)
            if deployed_fitness is not None and self.state.solution:
                self._intake.read(deployed_fitness)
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
        if number != self.state.solution.record.id:
            self.recorder.unasked("reading", None, fitness).deployment = number
            return "stale"
        self._intake.read(fitness)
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
        if keeper.spec.noise is None:
            keeper.judge()
        elif update.threshold is not None and keeper.deployed_score is not None:
            keeper.raise_doubt(is_news=False)
        if self.state.status == "degraded":
            keeper.catch_up()
