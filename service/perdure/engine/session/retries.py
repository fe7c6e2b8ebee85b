"""Points that were once chosen, and that each recovery tries again before it searches.

One is the solution from before the problem was degraded, since that may have been a shutdown or a
broken sensor. The other is a proposal that a change outdated before anyone had answered it.
"""

from dataclasses import dataclass

from perdure.engine.session.approval import Approval
from perdure.engine.state.shape import Pick, RetriesState
from perdure.engine.state.view import View
from perdure.engine.status import Machine


@dataclass
class Retries:
    state: RetriesState
    view: View
    machine: Machine
    approval: Approval

    def after_change(self) -> None:
        self.state.offered = []

    def note_fallback(self, replaced: list[float] | None) -> None:
        if not self.state.has_fallback:
            self.state.has_fallback, self.state.former = True, replaced

    def withdraw_proposal(self) -> None:
        self.state.withdrawn = self.approval.withdraw("The environment changed.").pick

    def after_event(self) -> None:
        if self.machine.status == "holding":
            self.state.has_fallback, self.state.former, self.state.withdrawn = False, None, None

    def take_withdrawn(self, values: list[float]) -> Pick | None:
        if not (pick := self.state.withdrawn) or pick.values != values:
            return None
        self.state.withdrawn = None
        return pick

    def note_offered(self, values: list[float]) -> None:
        self.state.offered.append(values)

    def next_point(self, wants_former: bool) -> list[float] | None:
        state, view = self.state, self.view
        if not (state.former or state.withdrawn) or not self.machine.is_due:
            return None
        if view.deployed_values and not (view.deployed or view.is_excluded):
            return None  # the deployed solution may yet hold
        points = [state.withdrawn.values] if state.withdrawn else []
        if state.former and wants_former:
            points.append(state.former)
        for each in points:
            if each not in (*state.offered, view.deployed_values) and view.may_deploy(each):
                return each
        return None
