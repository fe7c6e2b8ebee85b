"""Writes the journal's records of candidates and evaluations."""

from dataclasses import replace

from perdure.engine.keeper import Keeper
from perdure.engine.ledger import Batch, Ledger, Slice
from perdure.engine.records import Evaluation, Purpose


class Recorder:
    def __init__(self, keeper: Keeper, ledger: Ledger) -> None:
        self._keeper = keeper
        self._ledger = ledger
        # Off for a caller that keeps no history of evaluations.
        self.is_on = True

    def pending(self, batch: Batch, row: int) -> Evaluation:
        return Evaluation(
            batch.first_id + row,
            self._keeper.state.environment.number,
            batch.purpose,
            batch.values[row].tolist(),
            None,
            "pending",
            self._keeper.now,
            -batch.owners[0] if batch.purpose == "deployed" else None,
        )

    def offered(self, slices: list[Slice], until: float) -> None:
        for batch, start, stop in slices if self.is_on else ():
            for row in range(start, stop):
                record = self.pending(batch, row)
                record.lease_until = until
                self._keeper.journal.offered.append(record)

    def accepted(self, batch: Batch, start: int, fitnesses: list[float | None]) -> None:
        self._count(batch.purpose, len(fitnesses))
        self._keeper.state.evaluations += len(fitnesses)
        for row, fitness in enumerate(fitnesses, start) if self.is_on else ():
            record = self.pending(batch, row)
            record.fitness, record.status = fitness, "accepted"
            self._keeper.journal.evaluations.append(record)

    def stale(self, record: Evaluation, fitness: float | None) -> None:
        now = self._keeper.now
        self._add(replace(record, fitness=fitness, status="stale", at=now, lease_until=None))

    def unasked(
        self,
        purpose: Purpose,
        values: list[float] | None,
        fitness: float,
        environment: int | None = None,
    ) -> Evaluation:
        """It is stale if it is of an earlier environment, or of an earlier deployment's values."""
        current, now = self._keeper.state.environment.number, self._keeper.now
        number = environment or current
        record = Evaluation(
            self._ledger.take_ids(1), number, purpose, values, fitness, "stale", now
        )
        if number == current and values is not None:
            record.status = "accepted"
            self._count(purpose, 1)
        self._add(record)
        return record

    def _count(self, purpose: Purpose, count: int) -> None:
        counts = self._keeper.state.environment.evaluations
        counts[purpose] = counts.get(purpose, 0) + count

    def _add(self, evaluation: Evaluation) -> None:
        self._keeper.state.evaluations += 1
        if self.is_on:
            self._keeper.journal.evaluations.append(evaluation)
