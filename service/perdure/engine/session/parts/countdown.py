"""The deadline of a deployment that is due, in seconds and in evaluations."""

from perdure.engine.session.view import View
from perdure.engine.state.shape import CountdownState, Deadline, Doubt


class Countdown:
    def __init__(self, state: CountdownState, view: View) -> None:
        self._state, self._view = state, view

    @property
    def is_running(self) -> bool:
        return self._state.deadline is not None

    @property
    def elapsed(self) -> float | None:
        deadline = self._state.deadline
        return max(self._view.now - deadline.started_at, 0.0) if deadline else None

    def start(self, doubt: Doubt | None = None, most: int | None = None) -> None:
        """What it took to settle the doubt, and so confirm the failure, is part of the budget."""
        budget, now = self._view.spec.budget, self._view.now
        since, spent = (doubt.since, doubt.spent) if doubt else (now, 0)
        at = None if budget.seconds is None else max(since + budget.seconds, now)
        left = budget.evaluations and max(budget.evaluations - spent, 1)
        left = min(left or most, most) if most else left
        self._state.deadline = Deadline(since, self._view.environment, at, left)

    def stop(self) -> None:
        self._state.deadline = None

    def begin_environment(self) -> None:
        """The count of evaluations starts again, and the time runs on."""
        deadline = self._state.deadline
        if deadline and deadline.evaluations_left is not None:
            whole = self._view.spec.budget.evaluations
            deadline.evaluations_left = whole or deadline.evaluations_left

    def spend(self, evaluations: int) -> bool:
        """Returns whether the deadline has come."""
        deadline = self._state.deadline
        if deadline is None or deadline.evaluations_left is None:
            return False
        deadline.evaluations_left -= evaluations
        return deadline.evaluations_left <= 0
