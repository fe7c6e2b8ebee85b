"""Hands a live plant one candidate at a time, each within one move of where it is."""

from dataclasses import dataclass

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.session.asking import Asking
from perdure.engine.session.candidates import Slice
from perdure.engine.session.evidence.base import Repeat
from perdure.engine.session.live.running import Running
from perdure.engine.session.live.watching import LiveWatch
from perdure.engine.state.shape import Batch, Role


@dataclass
class LiveAsking(Asking):
    watch: LiveWatch
    running: Running

    def hand_out(self, count: int) -> list[Slice]:
        self.running.state.is_stepped &= self.candidates.is_any_out(self.view.now)
        self.running.is_attended = True
        return self._send()

    def step(self) -> Batch | None:
        """Send the plant on, to a candidate if there is one, or else toward the solution."""
        for number in self.candidates.open:  # its result is still to come
            self.move_leases([number], self.view.now)
        if slices := self._send():
            return slices[0][0]
        self.running.send(self.running.toward(self.running.home), None, is_trial=False)
        return None

    def _send(self) -> list[Slice]:
        if self.candidates.is_any_out(self.view.now):
            return []
        self._follow()
        for batch, _, _ in (slices := super().hand_out(1)):
            is_trial = batch.purpose == "search"
            self.running.send(batch.values[0].tolist(), batch.first_id, is_trial)
            if is_trial:
                self.quota.note_trial()
        return slices

    def move_leases(self, ids: list[int], until: float) -> list[int]:
        if self.running.state.candidate in (moved := super().move_leases(ids, until)):
            self.running.hold_until(until)
        return moved

    def _follow(self) -> None:
        if not self.candidates.is_any_out(self.view.now):
            self.watch.follow()

    def settle(self) -> None:
        self._follow()
        self.running.settle(self.quota.has_trials_left(self.search.strategy.has_given_up))

    def _lapsed(self) -> list[Slice]:
        """A lapsed candidate is offered again only while the plant is still meant to be on it."""
        for batch in [*self.candidates.open.values()]:
            is_current = self.running.known == batch.values[0].tolist()
            if is_current and self._is_wanted(batch) and batch.role != "orphan":
                return [self.candidates.extend(batch.first_id, self._lease_end)]
            self.discrete.give_up(batch)
        return []

    def _is_wanted(self, batch: Batch) -> bool:
        if batch.purpose == "search":
            return self.quota.allows_trials
        return not (batch.role == "check" and self.view.is_excluded)

    def _fill(self, count: int) -> list[Slice]:
        running = self.running
        if slices := self._lapsed() or self._urgent() or super()._fill(count):
            return slices
        return self._repeat("check", Repeat(running.home, 1), 1) if running.needs_return else []

    def _urgent(self) -> list[Slice]:
        """A suspect to measure again, or the way back from a solution that gives no measure."""
        goal = self.watch.suspects.to_repeat or self.watch.retreat.goal
        if (
            goal
            and not self.view.is_excluded
            and ways.is_at(self.view.space, goal, self.running.home)
        ):
            return self._repeat("check", Repeat(self.running.home, 1), 1)
        is_open = goal and self._may_try and self.view.may_deploy(goal)
        return self._trial("retry", goal) if goal and is_open else []

    @property
    def _may_try(self) -> bool:
        return self.quota.room > 0

    def _checks(self, count: int) -> list[Slice]:
        is_futile = self.view.is_lost and self.machine.is_due
        return [] if self.countdown.is_harried or is_futile else super()._checks(count)

    def _repeat(self, role: Role, repeat: Repeat, count: int) -> list[Slice]:
        is_return = role == "check" and not self.running.is_home
        slices = self._way_to(repeat.values) or super()._repeat(role, repeat, count)
        for batch, _, _ in slices if is_return else ():
            batch.purpose, batch.predictions = "return", []
        return slices

    def _lease(self, batch: Batch, room: int) -> list[Slice]:
        """A proposal that is too far waits, while the plant is walked to it."""
        return self._way_to(batch.values[len(batch.leases)].tolist()) or super()._lease(batch, room)

    def _way_to(self, goal: Values) -> list[Slice]:
        if (values := self.running.toward(goal)) == goal:
            return []
        return self._predicted(super()._repeat("way", Repeat(values, 1), 1))
