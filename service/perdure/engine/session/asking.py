"""Decides which candidates an ask gets."""

from dataclasses import dataclass

import numpy as np

from perdure.engine.session.candidates import Candidates, Slice
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.detection import Detection
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.evidence.base import Evidence, Repeat
from perdure.engine.session.quota import Quota
from perdure.engine.session.recorder import Recorder
from perdure.engine.session.retries import Retries
from perdure.engine.session.search import Search
from perdure.engine.session.switching import Switching
from perdure.engine.session.trades import Trades
from perdure.engine.state.shape import Batch, Role
from perdure.engine.state.view import View
from perdure.engine.status import Machine

# An ask gives up after so many proposals in which every point was known or already out.
MOST_BARREN = 20


def _size(slices: list[Slice]) -> int:
    return sum(stop - start for _, start, stop in slices)


@dataclass
class Asking:
    view: View
    machine: Machine
    candidates: Candidates
    countdown: Countdown
    detection: Detection
    discrete: Discrete
    evidence: Evidence
    quota: Quota
    recorder: Recorder
    retries: Retries
    search: Search
    switching: Switching
    trades: Trades

    def hand_out(self, count: int) -> list[Slice]:
        machine = self.machine
        if machine.is_in("paused"):
            return []
        is_first = machine.status == "searching" and machine.is_due and not machine.is_in("overdue")
        if is_first and not self.countdown.is_running:
            self.countdown.start()
        self.recorder.offered(slices := self._fill(count))
        if not self.candidates.open:  # so no result is on its way that could bring the decision
            self.switching.decide_if_ready(is_stuck=True)
        return slices

    def _fill(self, count: int) -> list[Slice]:
        """Known points to measure again, then lapsed leases, then what the strategy proposes."""
        candidates, quota = self.candidates, self.quota
        is_check_deferred = quota.take_deferral()
        slices = [] if is_check_deferred else self._checks(count)
        slices = slices or self._finalists(count)
        room = self.evidence.search_room(len(candidates.open), is_repeating=bool(slices))
        slices = slices or self._retry() or self._probe()
        slices += candidates.renew_expired(count - len(slices), self.view.now, self._lease_end)
        room = min(room, count - len(slices), quota.room)
        if room > 0 and quota.has_trials_left(self.search.strategy.has_given_up):
            slices += self._proposed(room, is_idle=not slices)
        return slices or (self._checks(count) if is_check_deferred else [])

    def move_leases(self, ids: list[int], until: float) -> list[int]:
        """Returns the ids that are still open."""
        ids = [each for each in ids if each in self.candidates.open]
        self.recorder.offered([self.candidates.extend(each, until) for each in ids])
        return ids

    def settle(self) -> None:
        """A call has ended."""

    @property
    def _lease_end(self) -> float:
        return self.view.now + self.view.spec.lease_seconds

    def _checks(self, count: int) -> list[Slice]:
        values = self.view.deployed_values
        if values is None or self.view.is_excluded or not (wanted := self.evidence.checks_wanted()):
            return []
        return self._repeat("check", Repeat(values, wanted), count)

    def _finalists(self, count: int) -> list[Slice]:
        repeat = self.evidence.next_finalist(self.trades.picks(), len(self.candidates.open))
        return self._repeat("finalist", repeat, count) if repeat else []

    def _retry(self) -> list[Slice]:
        values = self.retries.next_point(self.search.strategy.wants_retries)
        if not values:
            return []
        is_known = self.discrete.recall(values) or self.discrete.is_out(values)
        is_needless = is_known or self.search.advises_against(values)
        slices = [] if is_needless else self._trial("retry", values)
        if not slices or slices[0][0].role == "retry":  # and not a setting on the way there
            self.retries.note_offered(values)
        return slices

    def _trial(self, role: Role, values: list[float]) -> list[Slice]:
        return self._predicted(self._repeat(role, Repeat(values, 1), 1))

    def _predicted(self, slices: list[Slice]) -> list[Slice]:
        for batch, _, _ in slices:
            batch.predictions = self.search.predict(batch.points)
        return slices

    def _probe(self) -> list[Slice]:
        if self.quota.allowance <= 0 or not (values := self.detection.next_probe()):
            return []
        role: Role = "check" if values == self.view.deployed_values else "probe"
        return self._repeat(role, Repeat(values, 1), 1)

    def _repeat(self, role: Role, repeat: Repeat, count: int) -> list[Slice]:
        """At most `count` more measures of one point, so that as many as wanted are under way."""
        candidates, solution = self.candidates, self.view.solution
        deployment = solution.record.id if solution and role == "check" else None
        missing = repeat.wanted - candidates.repeats_under_way(role, deployment, repeat.values)
        point, values = self.view.space.encode(repeat.values), np.array(repeat.values)
        slices = [
            candidates.lease(
                candidates.add_repeat(role, deployment, point, values), 1, self._lease_end
            )
            for _ in range(min(missing, count))
        ]
        self.quota.use(len(slices))
        if slices:
            self.discrete.note_out(repeat.values)
        return slices

    def _proposed(self, room: int, is_idle: bool) -> list[Slice]:
        """First the rest of what the strategy proposed for earlier asks."""
        queue, barren = self.candidates.unfinished(), 0
        slices: list[Slice] = []
        while room > 0 and barren < MOST_BARREN and not self.discrete.is_exhausted:
            if queue:
                new = self._lease(queue.pop(0), room)
            elif not (new := self._neighbour(is_spare=False)):
                batch = self._next_batch(room, is_idle and not slices)
                new = self._lease(batch, room) if batch else []
                # A strategy that waits for results may still have new points to offer after them.
                if not new and (batch or not self.candidates.open):
                    new = self._neighbour(is_spare=True)
                barren += 0 if new else 1 if batch else MOST_BARREN
            slices += new
            room -= _size(new)
        return slices

    def _next_batch(self, room: int, is_idle: bool) -> Batch | None:
        if not (proposal := self.search.propose(room, is_idle)):
            return None
        points = proposal.points.reshape(-1, self.view.space.dimension)
        values, predictions = self.view.space.decode(points), self.search.predict(points)
        return self.candidates.add_proposed(proposal, values, predictions)

    def _lease(self, batch: Batch, room: int) -> list[Slice]:
        slices = self.discrete.lease(batch, room, self._lease_end)
        self.quota.use(_size(slices))
        return slices

    def _neighbour(self, is_spare: bool) -> list[Slice]:
        """A whole step or a switch: in its turn, or for a proposal that had no new point."""
        if not (self.discrete.is_on and self.quota.is_harmless):
            return []
        values = self.discrete.spare_trial() if is_spare else self.discrete.turn_trial()
        return self._trial("neighbour", values) if values else []
