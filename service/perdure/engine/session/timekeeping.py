"""Applies what the clock alone brings about, such as deadlines, silence and scheduled changes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from perdure.engine.session.approval import Approval
from perdure.engine.session.environments import Environments
from perdure.engine.state.view import View


class Timer(NamedTuple):
    """For something that a user should hear of at once."""

    at: Callable[[], float | None]
    ring: Callable[[], None]


def _earliest(*moments: float | None) -> float | None:
    return min((each for each in moments if each is not None), default=None)


@dataclass
class Timekeeper:
    view: View
    approval: Approval
    environments: Environments
    timers: list[Timer]
    conclude: Callable[[], None]

    @property
    def alarm_at(self) -> float | None:
        return _earliest(*[each.at() for each in self.timers])

    @property
    def due_at(self) -> float | None:
        return _earliest(self.alarm_at, self.environments.state.next_change_at)

    def advance(self, now: float) -> None:
        """Each happens at its own time, so it does not matter when anyone looks."""
        while (moment := self.due_at) is not None and moment <= now:
            self.view.now = moment
            if timer := next((each for each in self.timers if each.at() == moment), None):
                timer.ring()
            else:  # a change that withdraws a proposal starts a deadline
                until = moment if self.approval.proposal else min(now, self.alarm_at or now)
                self.environments.change_on_schedule(until)
            self.conclude()
        self.view.now = now
