"""The proposal that awaits a person's answer, and the points that were rejected."""

from perdure.engine.errors import ConflictError, NotFoundError
from perdure.engine.records import Fate
from perdure.engine.session.view import View
from perdure.engine.state.shape import ApprovalState, Pick, Proposed

REMEMBERED_FATES, REMEMBERED_REJECTIONS = 20, 200


class Approval:
    def __init__(self, state: ApprovalState, view: View) -> None:
        self._state, self._view = state, view

    @property
    def proposal(self) -> Proposed | None:
        return self._state.proposal

    def open(self, pick: Pick, recovery_seconds: float | None) -> Proposed:
        view, number = self._view, self._state.closed + 1
        is_acceptable = view.criterion.accepts(pick)
        self._state.proposal = Proposed(number, pick, view.now, recovery_seconds, is_acceptable)
        return self._state.proposal

    def check_open(self, number: int) -> None:
        state = self._state
        if state.proposal and state.proposal.id == number:
            return
        now_open = f"Proposal {state.proposal.id} is open." if state.proposal else "None is open."
        if not 1 <= number <= state.closed:
            raise NotFoundError(
                "unknown_proposal", f"There is no proposal {number}. {now_open}", "id"
            )
        later = state.closed - number
        fate = state.fates[-1 - later] if later < len(state.fates) else "closed"
        raise ConflictError(
            "proposal_closed", f"Proposal {number} has been {fate}. {now_open}", "id"
        )

    def close(self, fate: Fate) -> Proposed:
        state, proposal = self._state, self._state.proposal
        assert proposal
        state.proposal, state.closed = None, proposal.id
        state.fates = [*state.fates, fate][-REMEMBERED_FATES:]
        if fate == "rejected":
            state.rejected = [*state.rejected, proposal.pick.values][-REMEMBERED_REJECTIONS:]
        return proposal
