"""Candidates that are waiting to be handed out or told, and their leases."""

from dataclasses import dataclass, field

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import CandidatePurpose
from perdure.engine.strategies.base import Proposal

# The owner of a finalist's measure, whose purpose is `search`, and of a sentinel's.
NO_REGION = 0


@dataclass(slots=True, eq=False)
class Batch:
    """Candidates with consecutive ids, in equal groups. An owner hears of its group once whole."""

    purpose: CandidatePurpose
    owners: list[int]  # regions; NO_REGION; or, negated, the deployment that is being checked
    first_id: int
    points: Array
    values: Array
    scores: list[float | None]
    leases: list[float]  # one for each candidate that was handed out


# A batch, and the range of its rows that is handed out.
Slice = tuple[Batch, int, int]


@dataclass(slots=True)
class LedgerState:
    next_id: int = 1
    batches: list[Batch] = field(default_factory=list)  # most urgent first
    next_expiry: float | None = None  # no lease ends before this


class Ledger:
    def __init__(self, state: LedgerState) -> None:
        self.state = state
        self.open: dict[int, Batch] = {
            batch.first_id + row: batch
            for batch in state.batches
            for row in range(len(batch.leases))
            if batch.scores[row] is None
        }

    def take_ids(self, count: int) -> int:
        first = self.state.next_id
        self.state.next_id += count
        return first

    def add(
        self, purpose: CandidatePurpose, owners: list[int], points: Array, values: Array
    ) -> Batch:
        size = len(points)
        batch = Batch(purpose, owners, self.take_ids(size), points, values, [None] * size, [])
        batches = self.state.batches
        batches.insert(0 if purpose == "deployed" else len(batches), batch)
        return batch

    def unfinished(self) -> list[Batch]:
        """The batches with candidates that were never handed out."""
        return [batch for batch in self.state.batches if len(batch.leases) < len(batch.scores)]

    def lease(self, batch: Batch, most: int, until: float) -> Slice:
        start = len(batch.leases)
        stop = min(start + most, len(batch.scores))
        batch.leases += [until] * (stop - start)
        self.open.update(dict.fromkeys(range(batch.first_id + start, batch.first_id + stop), batch))
        if self.state.next_expiry is None or until < self.state.next_expiry:
            self.state.next_expiry = until
        return batch, start, stop

    def renew_expired(self, most: int, now: float, until: float) -> list[Slice]:
        if self.state.next_expiry is None or now < self.state.next_expiry:
            return []
        renewed: list[Slice] = []
        ends = []
        for batch in self.state.batches:
            for row, end in enumerate(batch.leases):
                if batch.scores[row] is None:
                    if end <= now and len(renewed) < most:
                        batch.leases[row] = until
                        renewed.append((batch, row, row + 1))
                    ends.append(batch.leases[row])
        self.state.next_expiry = min(ends, default=None)
        return renewed

    def run_length(self, batch: Batch, ids: list[int], index: int, most: int) -> int:
        """How many ids from the index on can be taken in one step, as successive open rows."""
        first = ids[index]
        row = first - batch.first_id
        length = min(most, len(ids) - index, len(batch.leases) - row)
        is_run = ids[index : index + length] == list(range(first, first + length))
        return length if is_run and batch.scores[row : row + length].count(None) == length else 1

    def fill(self, batch: Batch, start: int, scores: list[float]) -> tuple[Proposal, Array] | None:
        """Enter the scores of successive rows. Returns the groups that this completes, if any."""
        stop, size = start + len(scores), len(batch.scores) // len(batch.owners)
        batch.scores[start:stop] = scores
        for candidate in range(batch.first_id + start, batch.first_id + stop):
            del self.open[candidate]
        first, end = start // size, -(-stop // size)
        if None in batch.scores[first * size : start]:
            first += 1
        if None in batch.scores[stop : end * size]:
            end -= 1
        if first >= end:
            return None
        if len(scores) == len(batch.scores) or None not in batch.scores:
            self.state.batches.remove(batch)
        rows, shape = slice(first * size, end * size), (end - first, size)
        told = Proposal(
            batch.purpose, batch.owners[first:end], batch.points[rows].reshape(*shape, -1)
        )
        return told, np.array(batch.scores[rows]).reshape(shape)

    def abandon(self) -> dict[int, Batch]:
        """Forget every candidate. Returns those that were handed out and not told."""
        abandoned = dict(self.open)
        self.open.clear()
        self.state.batches.clear()
        self.state.next_expiry = None
        return abandoned
