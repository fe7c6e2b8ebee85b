"""The proposal that awaits a person's answer, and the points that were rejected."""

from dataclasses import dataclass

from perdure.engine.errors import ConflictError, NotFoundError
from perdure.engine.records import Ending, Measure
from perdure.engine.session.recorder import Recorder
from perdure.engine.state.shape import ApprovalState, Pick, Proposed
from perdure.engine.state.view import BEYOND_NOISE, View
from perdure.engine.status import Event, Machine
from perdure.engine.strategies.base import FAILED

REMEMBERED_ENDINGS, REMEMBERED_REJECTIONS = 20, 200
NEEDLESS = "The deployed solution holds after all, or an operator has replaced it."


@dataclass
class Approval:
    state: ApprovalState
    view: View
    machine: Machine
    recorder: Recorder

    @property
    def proposal(self) -> Proposed | None:
        return self.state.proposal

    def open(self, pick: Pick, recovery_seconds: float | None, event: Event) -> None:
        """A point that was withdrawn comes back under its id."""
        state, view, known = self.state, self.view, self.view.last_measure
        if state.withdrawn == pick.values:
            state.closed, state.endings = state.closed - 1, state.endings[:-1]
        number, is_acceptable = state.closed + 1, view.criterion.accepts(pick)
        grounds = (is_acceptable, view.environment.number, known.score if known else None)
        state.proposal = Proposed(number, pick, view.now, recovery_seconds, *grounds)
        self.recorder.action("proposed", proposal=number, values=pick.values, detail=pick.reason)
        self.machine.apply(event)

    def check_open(self, number: int) -> None:
        state = self.state
        if state.proposal and state.proposal.id == number:
            return
        now_open = f"Proposal {state.proposal.id} is open." if state.proposal else "None is open."
        if not 1 <= number <= state.closed:
            message = f"There is no proposal {number}. {now_open}"
            raise NotFoundError("unknown_proposal", message, "id")
        later = state.closed - number
        ending = state.endings[-1 - later] if later < len(state.endings) else "closed"
        message = f"Proposal {number} has been {ending}. {now_open}"
        raise ConflictError("proposal_closed", message, "id")

    def close(self, ending: Ending, by: str | None = None, why: str | None = None) -> Proposed:
        state, proposal = self.state, self.state.proposal
        assert proposal
        state.proposal, state.closed = None, proposal.id
        state.endings = [*state.endings, ending][-REMEMBERED_ENDINGS:]
        state.withdrawn = proposal.pick.values if ending == "withdrawn" else None
        if ending == "rejected":
            state.rejected = [*state.rejected, proposal.pick.values][-REMEMBERED_REJECTIONS:]
        self.recorder.action(ending, by, proposal.id, proposal.pick.values, why)
        return proposal

    def withdraw(self, why: str) -> Proposed:
        """The search goes on."""
        withdrawn = self.close("withdrawn", why=why)
        self.machine.apply(Event.RECALLED)
        return withdrawn

    def after_event(self) -> None:
        if self.state.proposal and not self.machine.is_waiting_for_approval:
            self.close("withdrawn", why=NEEDLESS)

    def vouches_for(self, values: list[float]) -> bool:
        """Whether that point is proposed, as acceptable."""
        proposal = self.state.proposal
        return bool(proposal and proposal.is_acceptable and proposal.pick.values == values)

    def is_outdated(self, solution: Measure) -> bool:
        """Whether a change has since moved the solution by more than the proposal's room."""
        view, proposal = self.view, self.state.proposal
        if not proposal or proposal.environment == view.environment.number:
            return False
        before = solution.score if proposal.solution_score is None else proposal.solution_score
        room = abs(proposal.pick.score - view.criterion.threshold)
        return abs(solution.score - before) > room + BEYOND_NOISE * (view.noise or 0.0)

    def is_disproved(self, measure: Measure) -> bool:
        least = self.view.criterion.threshold - BEYOND_NOISE * (self.view.noise or 0.0)
        return self.vouches_for(measure.values) and FAILED < measure.score < least
