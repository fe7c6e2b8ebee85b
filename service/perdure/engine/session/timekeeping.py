"""Applies what the clock alone brings about: deadlines, silence and scheduled changes."""

from dataclasses import dataclass

from perdure.engine.session.announcing import Announcer
from perdure.engine.session.approval import Approval
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.environments import Environments
from perdure.engine.session.switching import Switching
from perdure.engine.session.view import View
from perdure.engine.session.vitals import Vitals


def _earliest(*moments: float | None) -> float | None:
    return min((each for each in moments if each is not None), default=None)


@dataclass
class Timekeeper:
    view: View
    announcer: Announcer
    approval: Approval
    countdown: Countdown
    environments: Environments
    switching: Switching
    vitals: Vitals

    @property
    def alarm_at(self) -> float | None:
        """When the clock alone next brings about something that an operator should hear of."""
        return _earliest(self.countdown.at, self.vitals.silent_at)

    @property
    def due_at(self) -> float | None:
        return _earliest(self.alarm_at, self.environments.state.next_change_at)

    def advance(self, now: float) -> None:
        """Each happens at its own time, so it does not matter when anyone looks."""
        self.announcer.announce()
        while (moment := self.due_at) is not None and moment <= now:
            self.view.now = moment
            if self.countdown.at == moment:
                self.switching.meet_deadline()
            elif self.vitals.silent_at == moment:
                self.vitals.fall_silent()
            else:  # a change that withdraws a proposal starts a deadline
                until = moment if self.approval.proposal else min(now, self.alarm_at or now)
                self.environments.change_on_schedule(until)
            self.announcer.announce()
        self.view.now = now
