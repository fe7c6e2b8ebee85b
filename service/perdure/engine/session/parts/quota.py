"""How many candidates may still be handed out, and whether the next check gives way."""

from perdure.engine.problem.spec import MAX_BATCH, MAX_PENDING
from perdure.engine.session.view import View
from perdure.engine.state.shape import QuotaState

# After a missed deadline a live system gets another budget's worth of trials, or this many.
OVERTIME = 20


class Quota:
    def __init__(self, state: QuotaState, view: View) -> None:
        self._state, self._view = state, view

    def begin_environment(self) -> None:
        self._state.offered, self._state.is_check_deferred = 0, False
        self._state.has_missed_check = False

    def use(self, candidates: int) -> None:
        self._state.offered += candidates

    @property
    def allows_trials(self) -> bool:
        """A live system is disturbed only for a recovery, or within a cap that the user set."""
        view = self._view
        if not view.spec.live or view.is_due:
            return True
        if view.is_waiting_for_approval:  # so that readings are of the solution
            return False
        if view.spec.evaluations_per_environment is not None:
            return view.status != "checking"
        return self.is_overtime and self._state.offered < self._budget + max(self._budget, OVERTIME)

    @property
    def is_overtime(self) -> bool:
        """Whether a live system has missed its deadline, and trials go on in hope of a find."""
        spec = self._view.spec
        is_uncapped = spec.live and spec.evaluations_per_environment is None
        return is_uncapped and self._view.is_late

    @property
    def _budget(self) -> int:
        return self._view.spec.budget.evaluations or OVERTIME

    def allowance(self, pending: int) -> int:
        """How many more this environment's cap allows. A deployment that is due may exceed it."""
        view = self._view
        cap = view.spec.evaluations_per_environment
        if not self.allows_trials:
            return 0
        if cap is None:
            return MAX_BATCH
        allowance = cap - self._state.offered
        if not view.is_due:
            return allowance
        left = view.evaluations_left
        return MAX_BATCH if left is None else max(allowance, left - pending)

    def room(self, pending: int) -> int:
        return min(self.allowance(pending), MAX_PENDING - pending)

    def defer_check(self) -> None:
        """A check that keeps failing to run must not keep the search from running."""
        self._state.is_check_deferred = True

    def forgive_miss(self) -> bool:
        """Only the first. After that, where the system gets to is what the solution comes to."""
        is_first, self._state.has_missed_check = not self._state.has_missed_check, True
        return is_first

    def take_deferral(self) -> bool:
        is_deferred, self._state.is_check_deferred = self._state.is_check_deferred, False
        return is_deferred
