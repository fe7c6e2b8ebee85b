"""Decides which candidates an ask gets."""

import numpy as np

from perdure.engine.intake import Intake
from perdure.engine.keeper import Keeper
from perdure.engine.ledger import NO_REGION, Ledger, Slice
from perdure.engine.records import CandidatePurpose
from perdure.engine.spec import MAX_BATCH, MAX_PENDING


class Dispatcher:
    def __init__(self, keeper: Keeper, ledger: Ledger, intake: Intake) -> None:
        self._keeper, self._ledger = keeper, ledger
        self._monitor, self._finals = intake.monitor, intake.finals

    def lease(self, count: int, now: float, until: float) -> list[Slice]:
        """Repeated measures, then lapsed leases, then what the strategy proposes."""
        keeper, ledger, state = self._keeper, self._ledger, self._keeper.state
        slices = [] if state.check_deferred else self._lease_checks(count, until)
        room = MAX_BATCH
        if keeper.spec.noise is not None:
            slices = slices or self._lease_finalist(count, until)
            # A verdict takes rounds, and searching in between would use up the budget.
            room = 0 if slices else self._finals.search_room(len(ledger.open)) or MAX_BATCH
            room = room if room >= 0 else 1
        if keeper.spec.detect_changes and not slices and self._allowance() > 0:
            slices = self._lease_probe(until)
        slices += ledger.renew_expired(count - len(slices), now, until)
        room = min(room, count - len(slices), MAX_PENDING - len(ledger.open), self._allowance())
        queue = ledger.unfinished()
        while room > 0:
            if queue:
                batch = queue.pop(0)
            elif proposal := keeper.strategy.propose(room, idle=not slices):
                points = proposal.points.reshape(-1, keeper.space.dimension)
                values = keeper.space.decode(points)
                batch = ledger.add(proposal.purpose, proposal.owners, points, values)
            else:
                break
            _, start, stop = leased = ledger.lease(batch, room, until)
            slices.append(leased)
            room -= stop - start
            state.offered += stop - start
        if state.check_deferred:
            state.check_deferred = False
            return slices or self._lease_checks(count, until)
        return slices

    def _lease_checks(self, count: int, until: float) -> list[Slice]:
        solution = self._keeper.state.solution
        if not solution or not (wanted := self._monitor.checks_wanted()):
            return []
        record = solution.record
        return self._repeat("deployed", -record.id, record.values, wanted, count, until)

    def _lease_finalist(self, count: int, until: float) -> list[Slice]:
        wanted = self._finals.wanted(len(self._ledger.open))
        return self._repeat("search", NO_REGION, *wanted, count, until) if wanted else []

    def _lease_probe(self, until: float) -> list[Slice]:
        solution, values = self._keeper.state.solution, self._monitor.next_probe()
        if solution and values == solution.record.values:
            return self._repeat("deployed", -solution.record.id, values, 1, 1, until)
        return self._repeat("archive", NO_REGION, values, 1, 1, until) if values else []

    def _repeat(
        self,
        purpose: CandidatePurpose,
        owner: int,
        values: list[float],
        wanted: int,
        count: int,
        until: float,
    ) -> list[Slice]:
        """At most `count` more measures of one point, so that `wanted` are under way."""
        ledger, row = self._ledger, np.array([values])
        under_way = sum(
            (batch.purpose, batch.owners[0]) == (purpose, owner)
            and np.array_equal(batch.values, row)
            for batch in ledger.state.batches
        )
        point = self._keeper.space.encode(values)[None]
        slices = [
            ledger.lease(ledger.add(purpose, [owner], point, row), 1, until)
            for _ in range(min(wanted - under_way, count))
        ]
        self._keeper.state.offered += len(slices)
        return slices

    def _allowance(self) -> int:
        """How many more candidates this environment's cap allows."""
        cap = self._keeper.spec.evaluations_per_environment
        if cap is None:
            return MAX_BATCH
        allowance = cap - self._keeper.state.offered
        if not self._keeper.is_due:
            return allowance
        left = self._keeper.evaluations_left
        return MAX_BATCH if left is None else max(allowance, left - len(self._ledger.open))
