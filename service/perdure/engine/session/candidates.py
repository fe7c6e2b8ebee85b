"""Candidates that are waiting to be handed out or told, and their leases."""

from collections.abc import Mapping

from perdure.engine.codec import Array
from perdure.engine.records import CandidatePurpose, Measure
from perdure.engine.state.shape import SHARED, Batch, CandidatesState, Role
from perdure.engine.strategies.base import Proposal

# A batch, and the range of its rows that is handed out.
Slice = tuple[Batch, int, int]

# What users are told of a point that the session itself asks for.
PURPOSES: dict[Role, CandidatePurpose] = {
    "check": "deployed",
    "finalist": "search",
    "probe": "archive",
    "retry": "search",
    "neighbour": "search",
    "way": "search",
    "advised": "search",
}


def _orphan(batch: Batch, row: int) -> Batch:
    rows = slice(row, row + 1)
    orphan = Batch(
        "orphan",
        batch.purpose,
        [],
        None,
        batch.first_id + row,
        batch.points[rows].copy(),
        batch.values[rows].copy(),
        [None],
        batch.leases[rows],
    )
    orphan.predictions = batch.predictions[rows]
    return orphan


class Candidates:
    def __init__(self, state: CandidatesState) -> None:
        self.state = state
        self._open: dict[int, Batch] = {
            batch.first_id + row: batch
            for batch in state.batches
            for row in range(len(batch.leases))
            if batch.scores[row] is None and batch.leases[row] != SHARED
        }

    @property
    def open(self) -> Mapping[int, Batch]:
        """Those handed out and not told. `abandon` leaves the old mapping as it was."""
        return self._open

    def abandon(self) -> None:
        """Results for those that are out will be stale."""
        self._open = {}
        self.state.batches, self.state.next_expiry = [], None

    def disown(self, keeps_checks: bool) -> None:
        """Each one that is out becomes an orphan, and those not yet handed out are dropped."""
        orphans = [
            _orphan(batch, number - batch.first_id)
            for number, batch in sorted(self._open.items())
            if not (keeps_checks and batch.role == "check")
        ]
        checks = [each for each in self.state.batches if keeps_checks and each.role == "check"]
        self.state.batches = checks + orphans
        self._open = {each.first_id: each for each in self.state.batches}

    def extend(self, number: int, until: float) -> Slice:
        """Move the end of an open candidate's lease."""
        batch = self._open[number]
        row = number - batch.first_id
        batch.leases[row] = until
        self._note_expiry(until)
        return batch, row, row + 1

    def take_ids(self, count: int) -> int:
        first = self.state.next_id
        self.state.next_id += count
        return first

    def add_proposed(
        self, proposal: Proposal, values: Array, predictions: list[tuple[float, float]]
    ) -> Batch:
        points = proposal.points.reshape(len(values), -1)
        batch = self._add("proposed", proposal.purpose, proposal.owners, None, points, values)
        batch.predictions = predictions
        return batch

    def add_repeat(self, role: Role, deployment: int | None, point: Array, values: Array) -> Batch:
        return self._add(role, PURPOSES[role], [], deployment, point[None], values[None])

    def _add(
        self,
        role: Role,
        purpose: CandidatePurpose,
        owners: list[int],
        deployment: int | None,
        points: Array,
        values: Array,
    ) -> Batch:
        size, batches = len(points), self.state.batches
        first = self.take_ids(size)
        batch = Batch(role, purpose, owners, deployment, first, points, values, [None] * size, [])
        batches.insert(0 if role == "check" else len(batches), batch)
        return batch

    def repeats_under_way(self, role: Role, deployment: int | None, values: list[float]) -> int:
        return sum(
            (batch.role, batch.deployment) == (role, deployment)
            and batch.values[0].tolist() == values
            for batch in self.state.batches
        )

    def unfinished(self) -> list[Batch]:
        """The batches with candidates that were never handed out."""
        return [batch for batch in self.state.batches if len(batch.leases) < len(batch.scores)]

    def lease(self, batch: Batch, most: int, until: float) -> Slice:
        start = len(batch.leases)
        stop = min(start + most, len(batch.scores))
        batch.leases += [until] * (stop - start)
        self._open.update(
            dict.fromkeys(range(batch.first_id + start, batch.first_id + stop), batch)
        )
        self._note_expiry(until)
        return batch, start, stop

    def share(self, batch: Batch) -> None:
        """Pass over its next row."""
        batch.leases.append(SHARED)

    def _note_expiry(self, until: float) -> None:
        if self.state.next_expiry is None or until < self.state.next_expiry:
            self.state.next_expiry = until

    def is_any_out(self, now: float) -> bool:
        """Whether any is open, with a lease that has not lapsed."""
        return any(batch.leases[n - batch.first_id] > now for n, batch in self._open.items())

    def renew_expired(self, most: int, now: float, until: float) -> list[Slice]:
        if self.state.next_expiry is None or now < self.state.next_expiry:
            return []
        renewed: list[Slice] = []
        ends = []
        for batch in [*self.state.batches]:
            if batch.role == "orphan" and batch.leases[0] <= now:
                self.state.batches.remove(batch)
                del self._open[batch.first_id]
                continue
            for row, end in enumerate(batch.leases):
                if batch.scores[row] is None and end != SHARED:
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

    def note_measure(self, batch: Batch, row: int, measure: Measure) -> None:
        """All of it but the score."""
        if measure.outcomes:
            batch.outcomes = batch.outcomes or [None] * len(batch.scores)
            batch.outcomes[row] = measure.outcomes
        if measure.values != batch.values[row].tolist():
            batch.reached = batch.reached or [None] * len(batch.scores)
            batch.reached[row] = measure.values

    def fill(self, batch: Batch, start: int, scores: list[float]) -> slice | None:
        """Enter the scores of successive rows. Returns the rows of groups that are now whole."""
        stop, size = start + len(scores), batch.group_size
        batch.scores[start:stop] = scores
        for candidate in range(batch.first_id + start, batch.first_id + stop):
            self._open.pop(candidate, None)  # a shared row never was
        first, end = start // size, -(-stop // size)
        if None in batch.scores[first * size : start]:
            first += 1
        if None in batch.scores[stop : end * size]:
            end -= 1
        if first >= end:
            return None
        if len(scores) == len(batch.scores) or None not in batch.scores:
            self.state.batches.remove(batch)
        return slice(first * size, end * size)
