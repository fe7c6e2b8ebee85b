"""Turns what has become of the deployment into events.

It runs between the things that a user could tell apart: after a call, between two results of a
tell, and after each thing that the clock brings about. What a call passes through is no event.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from perdure.engine.records import EventKind
from perdure.engine.session.recorder import Recorder
from perdure.engine.state import showing
from perdure.engine.state.shape import Headline, SessionState
from perdure.engine.state.view import View
from perdure.engine.status import Machine


@dataclass
class Announcer:
    state: SessionState
    view: View
    machine: Machine
    recorder: Recorder

    @property
    def headline(self) -> Headline:
        solution, proposal = self.state.solution, self.state.approval.proposal
        return Headline(
            self.machine.status,
            solution.record.id if solution else None,
            proposal.id if proposal else None,
            self.machine.is_in("paused"),
            self.state.vitals.is_silent,
            self.state.running.values if self.state.running else None,
            # Silence has events of its own.
            {each.code: each.message for each in self.state.alarms if each.code != "silent"},
        )

    def announce(self) -> None:
        recorder, before = self.recorder, self.state.recorder.announced
        if recorder.is_on and (now := self.headline) != before:
            shown = showing.deployment(self.state, self.view, self.machine)
            recorder.events(_kinds(before or Headline(None), now), now, shown)


def _kinds(before: Headline, now: Headline) -> Iterator[EventKind]:
    if now.is_silent != before.is_silent:
        yield "silent" if now.is_silent else "heard"
    if now.alarms.items() - before.alarms.items():
        yield "alarm"
    if before.alarms.keys() - now.alarms.keys():
        yield "alarm_cleared"
    if now.is_paused != before.is_paused:
        yield "paused" if now.is_paused else "resumed"
    if now.solution != before.solution:
        yield "deployment"
    if now.status != before.status:
        yield "status"
    if before.running not in (None, now.running):
        yield "running"
    if now.proposal not in (None, before.proposal):
        yield "proposal"
    elif now.proposal != before.proposal and now.solution == before.solution:
        yield "proposal_closed"
