"""Hands out the trial that was advised. With none, an ask gets the solution to measure."""

from dataclasses import dataclass

from perdure.engine.session.candidates import Slice
from perdure.engine.session.evidence.base import Repeat
from perdure.engine.session.live.asking import LiveAsking
from perdure.engine.session.tolerance import wording
from perdure.engine.session.tolerance.steering import Steering
from perdure.engine.state.shape import Batch


@dataclass
class TolerantAsking(LiveAsking):
    steering: Steering

    def hand_out(self, count: int) -> list[Slice]:
        self._follow()
        return super().hand_out(count)

    def step(self) -> Batch | None:
        self._follow()
        return super().step()

    def settle(self) -> None:
        self._follow()
        self.running.settle(
            has_trials_left=bool(
                self.steering.state.trial
                or (self._may_try and (self.watch.suspects.to_repeat or self.watch.retreat.goal))
            )
        )

    @property
    def _may_try(self) -> bool:
        return self.quota.may_try and not self.machine.is_waiting_for_approval

    def _follow(self) -> None:
        super()._follow()
        if self._may_try and self.watch.retreat.goal:
            self.steering.stand_by(wording.RETREATS)
            return
        if (suspect := self.watch.suspects.to_repeat) and (
            self._may_try or self.running.identify(suspect) == self.running.home
        ):
            return
        is_any_out = self.candidates.is_any_out(self.view.now)
        is_trial = any(each.purpose == "search" for each in self.candidates.open.values())
        self.steering.follow(is_trial_out=is_any_out and is_trial)

    def _fill(self, count: int) -> list[Slice]:
        """Only measures can show a drift, so an ask always gets something. A step needs nothing."""
        state, running = self.steering.state, self.running
        if slices := self._lapsed() or self._urgent():
            return slices
        if trial := state.trial:
            values, state.trial = running.toward(trial), None
            slices = self._repeat("advised", Repeat(values, 1), 1)
            if state.prediction and values == trial:
                slices[0][0].predictions = [state.prediction]
            return slices
        if running.state.is_stepped or self.view.is_excluded:
            return []
        return self._repeat("check", Repeat(running.home, 1), 1)

    def _is_wanted(self, batch: Batch) -> bool:
        return not self.steering.state.trial and not self.machine.is_waiting_for_approval
