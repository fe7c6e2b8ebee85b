"""Decides which candidates an ask gets."""

from typing import Any

import numpy as np

from perdure.engine.keeper import Keeper
from perdure.engine.ledger import Ledger, Slice
from perdure.engine.spec import MAX_BATCH, MAX_PENDING
from perdure.engine.strategies.base import Strategy


class Dispatcher:
    def __init__(self, keeper: Keeper, ledger: Ledger, strategy: Strategy[Any, Any, Any]) -> None:
        self._keeper = keeper
        self._ledger = ledger
        self._strategy = strategy

    def lease(self, count: int, now: float, until: float) -> list[Slice]:
        """The deployed solution's check, then lapsed leases, then what the strategy proposes."""
        ledger, state = self._ledger, self._keeper.state
        slices = [] if state.check_deferred else self._lease_check(until)
        slices += ledger.renew_expired(count - len(slices), now, until)
        room = min(count - len(slices), MAX_PENDING - len(ledger.open), self._allowance())
        queue = ledger.unfinished()
        while room > 0:
            if queue:
                batch = queue.pop(0)
            elif proposal := self._strategy.propose(room, idle=not slices):
                points = proposal.points.reshape(-1, self._keeper.space.dimension)
                values = self._keeper.space.decode(points)
                batch = ledger.add(proposal.purpose, proposal.owners, points, values)
            else:
                break
            _, start, stop = leased = ledger.lease(batch, room, until)
            slices.append(leased)
            room -= stop - start
            state.offered += stop - start
        if state.check_deferred:
            state.check_deferred = False
            return slices or self._lease_check(until)
        return slices

    def _lease_check(self, until: float) -> list[Slice]:
        solution, ledger = self._keeper.state.solution, self._ledger
        if not solution or solution.measured_in == self._keeper.state.environment.number:
            return []
        owner = -solution.record.id
        if any(batch.owners[0] == owner for batch in ledger.state.batches):
            return []
        values = solution.record.values
        point = self._keeper.space.encode(values)
        batch = ledger.add("deployed", [owner], point[None], np.array([values]))
        self._keeper.state.offered += 1
        return [ledger.lease(batch, 1, until)]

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
