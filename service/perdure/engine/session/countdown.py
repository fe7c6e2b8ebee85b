"""The deadline of a decision that is due, in seconds and in evaluations."""

from dataclasses import dataclass

from perdure.engine.state.shape import CountdownState, Deadline, Doubt
from perdure.engine.state.view import View
from perdure.engine.status import Event, Machine


@dataclass
class Countdown:
    state: CountdownState
    view: View
    machine: Machine

    @property
    def is_running(self) -> bool:
        return self.state.deadline is not None

    @property
    def at(self) -> float | None:
        return deadline.at if (deadline := self.state.deadline) else None

    @property
    def evaluations_left(self) -> int | None:
        return deadline.evaluations_left if (deadline := self.state.deadline) else None

    @property
    def time_left(self) -> float:
        """The share of the running deadline's time that is left; 1 if none runs."""
        deadline = self.state.deadline
        if deadline and deadline.at is not None and deadline.at > deadline.started_at:
            return (deadline.at - self.view.now) / (deadline.at - deadline.started_at)
        return 1.0

    @property
    def elapsed(self) -> float | None:
        deadline = self.state.deadline
        return max(self.view.now - deadline.started_at, 0.0) if deadline else None

    @property
    def has_seen_change(self) -> bool:
        deadline = self.state.deadline
        return bool(deadline and self.view.environment.number > deadline.began_in)

    @property
    def is_harried(self) -> bool:
        """Whether changes come too often for a live plant to begin its recovery afresh at each."""
        deadline = self.state.deadline
        return bool(self.view.spec.live and deadline and deadline.changes > 1)

    def start(self, doubt: Doubt | None = None, most: int | None = None) -> None:
        """What it took to settle the doubt, and so confirm the failure, is part of the budget."""
        budget, now = self.view.spec.budget, self.view.now
        since, spent = (doubt.since, doubt.spent) if doubt else (now, 0)
        at = None if budget.seconds is None else max(since + budget.seconds, now)
        left = budget.evaluations and max(budget.evaluations - spent, 1)
        left = min(left or most, most) if most else left
        self.state.deadline = Deadline(since, self.view.environment.number, at, left)

    def after_event(self, event: Event) -> None:
        """A deadline runs only while a decision is due."""
        if not self.machine.is_deciding or self.machine.is_in("overdue"):
            self.state.deadline = None
        elif event in (Event.EXCLUDED, Event.RECALLED) and not self.is_running:
            self.start()

    def after_change(self) -> None:
        """The count of evaluations starts again, and the time runs on."""
        if not (deadline := self.state.deadline):
            return
        deadline.changes += 1
        if deadline.evaluations_left is not None and not self.is_harried:
            whole = self.view.spec.budget.evaluations
            deadline.evaluations_left = whole or deadline.evaluations_left

    def spend(self, evaluations: int) -> bool:
        """Returns whether the deadline has come."""
        deadline = self.state.deadline
        if deadline is None or deadline.evaluations_left is None:
            return False
        deadline.evaluations_left -= evaluations
        return deadline.evaluations_left <= 0
