"""How many candidates may still be handed out, and whether the next check gives way."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from perdure.engine.problem.spec import MAX_BATCH, MAX_PENDING
from perdure.engine.session.candidates import Candidates
from perdure.engine.session.countdown import Countdown
from perdure.engine.state.shape import QuotaState
from perdure.engine.state.view import View
from perdure.engine.status import Machine

# After a missed deadline a live system gets another budget's worth of trials, or this many.
OVERTIME = 20
# A `trial_share` is saved up to so many trials, and a run of them begins only with so many.
MOST_CREDIT, LEAST_RUN = 20.0, 3.0


@dataclass
class Quota:
    state: QuotaState
    view: View
    machine: Machine
    candidates: Candidates
    countdown: Countdown

    def after_change(self) -> None:
        self.state.offered = 0
        self.state.is_check_deferred = self.state.has_missed_check = False

    def use(self, candidates: int) -> None:
        self.state.offered += candidates

    @property
    def is_harmless(self) -> bool:
        """Whether any point may be tried."""
        spec = self.view.spec
        has_limits = spec.worst_allowed is not None or (spec.is_modelled and spec.outcomes)
        return not (spec.live or has_limits or any(each.max_step for each in spec.variables))

    @property
    def _credit(self) -> float:
        """How many trials `trial_share` allows now. It has no say while the plant is in danger."""
        state, view, share = self.state, self.view, self.view.spec.trial_share
        if not share or view.is_in_danger or view.is_excluded:
            return inf
        return min(state.credit + share * (view.evaluations - state.credited), MOST_CREDIT)

    @property
    def may_try(self) -> bool:
        """Whether `trial_share` and the guard allow a trial."""
        is_in_run = self.state.credited and self.view.evaluations <= self.state.credited + 1
        return not self.view.is_stopped and self._credit >= (1 if is_in_run else LEAST_RUN)

    def note_trial(self) -> None:
        if (credit := self._credit) < inf:
            self.state.credit, self.state.credited = credit - 1, self.view.evaluations

    @property
    def allows_trials(self) -> bool:
        """A live system is disturbed only for a recovery, or within a cap that the user set."""
        spec, machine = self.view.spec, self.machine
        if not self.may_try:
            return False
        if not spec.live or machine.is_due:
            return True
        if machine.is_waiting_for_approval:  # so that readings are of the solution
            return False
        if spec.evaluations_per_environment is not None:
            return machine.status != "checking"
        budget = spec.budget.evaluations or OVERTIME
        return self.is_overtime and self.state.offered < budget + max(budget, OVERTIME)

    @property
    def is_overtime(self) -> bool:
        """Whether a live system has missed its deadline, and trials go on in hope of a find."""
        spec = self.view.spec
        return spec.live and spec.evaluations_per_environment is None and self.machine.is_late

    @property
    def allowance(self) -> int:
        """How many more this environment's cap allows. A deployment that is due may exceed it."""
        cap = self.view.spec.evaluations_per_environment
        if not self.allows_trials:
            return 0
        if cap is None:
            return MAX_BATCH
        allowance, left = cap - self.state.offered, self.countdown.evaluations_left
        if not self.machine.is_due:
            return allowance
        return MAX_BATCH if left is None else max(allowance, left - len(self.candidates.open))

    @property
    def room(self) -> int:
        return min(self.allowance, MAX_PENDING - len(self.candidates.open))

    def has_trials_left(self, has_given_up: Callable[[], bool]) -> bool:
        return self.room > 0 and not (self.is_overtime and has_given_up())

    @property
    def is_spent(self) -> bool:
        """No candidate is out, and none may go."""
        return not self.candidates.open and self.allowance <= 0

    def defer_check(self) -> None:
        """A check that keeps failing to run must not keep the search from running."""
        self.state.is_check_deferred = True

    def take_deferral(self) -> bool:
        is_deferred, self.state.is_check_deferred = self.state.is_check_deferred, False
        return is_deferred

    def forgive_miss(self) -> bool:
        """Only the first. After that, where the system gets to is what the solution comes to."""
        is_first, self.state.has_missed_check = not self.state.has_missed_check, True
        return is_first
