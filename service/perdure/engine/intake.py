"""Takes in checked results, readings and changes, and passes each to the part that it concerns."""

from collections.abc import Mapping

from perdure.engine.finals import Finals
from perdure.engine.keeper import Keeper
from perdure.engine.ledger import NO_REGION, Batch, Ledger
from perdure.engine.monitor import Monitor
from perdure.engine.recorder import Recorder
from perdure.engine.records import Cause, Environment, Evaluation, TellStatus
from perdure.engine.state import Measured
from perdure.engine.strategies.base import FAILED


class Intake:
    def __init__(self, keeper: Keeper, ledger: Ledger) -> None:
        self._keeper, self._ledger = keeper, ledger
        self.recorder = Recorder(keeper, ledger)
        self.monitor = Monitor(keeper, self.begin)
        self.finals = Finals(keeper)
        # Candidates outdated by a change in the middle of a tell, and their environment.
        self.outdated: dict[int, tuple[Batch, int]] | None = None

    def tell(
        self, ids: list[int], fitnesses: list[float | None], earlier: Mapping[int, Evaluation]
    ) -> list[TellStatus]:
        ledger = self._ledger
        answered: dict[int, float | None] = {}
        statuses: list[TellStatus] = []
        while (index := len(statuses)) < len(ids):
            candidate, fitness = ids[index], fitnesses[index]
            if batch := ledger.open.get(candidate):
                stop = index + ledger.run_length(batch, ids, index, self._keeper.safe_run())
                self._accept(batch, int(candidate) - batch.first_id, fitnesses[index:stop])
                answered.update(zip(ids[index:stop], fitnesses[index:stop], strict=True))
                statuses += ["accepted"] * (stop - index)
                continue
            record = earlier.get(candidate)
            if self.outdated and candidate in self.outdated:
                batch, environment = self.outdated[candidate]
                record = self.recorder.pending(batch, candidate - batch.first_id)
                record.environment = environment
            if record and record.status != "pending":
                answered[candidate] = record.fitness
            if candidate in answered:
                statuses.append("duplicate" if answered[candidate] == fitness else "conflict")
            elif record:
                self.recorder.stale(record, fitness)
                answered[candidate] = fitness
                statuses.append("stale")
            else:
                statuses.append("unknown")
        return statuses

    def observe(
        self, values: list[float], fitness: float, environment: int | None
    ) -> tuple[int, TellStatus]:
        keeper = self._keeper
        record = self.recorder.unasked("observed", values, fitness, environment)
        if record.status != "accepted":
            return record.id, "stale"
        score = keeper.sign * fitness
        if not keeper.state.best or score > keeper.state.best.score:
            keeper.state.best = Measured(values, score)
        keeper.strategy.observe(keeper.space.encode(values), score)
        keeper.spend()
        return record.id, "accepted"

    def read(self, fitness: float) -> None:
        keeper, state = self._keeper, self._keeper.state
        assert state.solution
        deployed, environment, doubt = state.solution.record, state.environment, state.doubt
        is_first = keeper.deployed_score is None
        self.monitor.take_deployed(fitness)
        self.recorder.unasked("reading", deployed.values, fitness).deployment = deployed.id
        # Sensors may report many times a second; only a reading that opens a case is counted.
        if state.environment is not environment or (not doubt and (is_first or state.doubt)):
            keeper.spend()

    def begin(self, cause: Cause, number: int | None = None) -> None:
        state, ended = self._keeper.state, self._keeper.state.environment
        abandoned = self._ledger.abandon()
        if self.outdated is not None:
            self.outdated.update({key: (batch, ended.number) for key, batch in abandoned.items()})
        self._keeper.journal.environments.append(ended)
        state.environment = Environment(
            number or ended.number + 1,
            self._keeper.now,
            cause,
            self._keeper.spec.threshold,
            ended.deployment,
        )
        state.offered, state.probed_at, state.check_deferred = 0, 0, False
        state.sentinels = []
        self._keeper.change()
        self._keeper.strategy.change(ended.number)

    def _accept(self, batch: Batch, start: int, fitnesses: list[float | None]) -> None:
        keeper, state, sign = self._keeper, self._keeper.state, self._keeper.sign
        self.recorder.accepted(batch, start, fitnesses)
        scores = [FAILED if fitness is None else sign * fitness for fitness in fitnesses]
        top = max(scores)
        if top > (state.best.score if state.best else FAILED):
            state.best = Measured(batch.values[start + scores.index(top)].tolist(), top)
            if keeper.spec.detect_changes:
                self.monitor.enlist(state.best.values, top)
        completed = self._ledger.fill(batch, start, scores)
        if batch.purpose == "deployed":
            self._take_check(-batch.owners[0], fitnesses[0])
        elif batch.owners[0] == NO_REGION:
            self._take_repeat(batch, top)
        elif completed:
            keeper.strategy.tell(*completed)
            if state.deadline and keeper.strategy.is_ready():
                keeper.decide(early=True)
        keeper.spend(len(scores))

    def _take_check(self, deployment: int, fitness: float | None) -> None:
        keeper, solution = self._keeper, self._keeper.state.solution
        if solution and solution.record.id == deployment:
            if fitness is None:
                keeper.state.check_deferred = True
            elif keeper.deployed_score is None or keeper.spec.measures_again:
                self.monitor.take_deployed(fitness)

    def _take_repeat(self, batch: Batch, score: float) -> None:
        values, state = batch.values[0].tolist(), self._keeper.state
        if score == FAILED:
            self.finals.withdraw(values)
            state.sentinels = [each for each in state.sentinels if each.values != values]
        elif batch.purpose == "search":
            self.finals.take(values, score)
        else:
            self.monitor.take_known(values, score)
