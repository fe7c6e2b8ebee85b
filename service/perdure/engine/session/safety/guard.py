"""Stops the trials when they keep going wrong, and lets them start again later.

It knows nothing of the strategy's model, so no fault there can get round it.
"""

from dataclasses import dataclass

from perdure.engine.records import Measure
from perdure.engine.session.safety.waiting import Pace
from perdure.engine.state.safety import GuardState
from perdure.engine.state.view import BEYOND_NOISE, View
from perdure.engine.status import Machine

STRIKES = 3  # in a row
BOLD_STRIKE = 0.25  # for a pass of `worst_allowed` that the definition has asked for
FIRST_REST, FIRST_RETRY = 10, 20  # measures: after a stop, and after a search that found nothing
FORGIVEN_AFTER = 10  # good trials in a row


@dataclass
class Guard:
    state: GuardState
    view: View
    machine: Machine
    pace: Pace

    def harm_of(self, trial: Measure, is_bold: bool) -> float:
        """In strikes. Where the solution does harm itself, a trial must do more."""
        view, usual = self.view, self.view.last_measure
        harms, usual_harms = view.harms(trial), view.criterion.harms(usual) if usual else {}
        worse = [
            name
            for name, excess in harms.items()
            if excess
            > usual_harms.get(name, 0.0) + (name in usual_harms) * BEYOND_NOISE * view.scatter(name)
        ]
        return BOLD_STRIKE if is_bold and worse == [""] else float(bool(worse))

    def note_trial(self, strikes: float, may_stop: bool = True) -> None:
        state = self.state
        if not strikes:
            state.strikes, state.has_tripped, state.good_trials = 0.0, False, state.good_trials + 1
            state.rests *= state.good_trials < FORGIVEN_AFTER
            return
        state.strikes, state.good_trials = state.strikes + strikes, 0
        # After a rest, one more is still too many in a row. But a lost solution is no refuge.
        is_again = state.has_tripped and not self.view.is_lost
        if (state.strikes >= STRIKES or is_again) and may_stop:
            state.has_tripped = True
            self.stop()

    def stop(self) -> None:
        state = self.state
        if not state.rest:
            state.rest, state.rests = self.pace.wait(FIRST_REST, state.rests), state.rests + 1
            state.was_harmed = bool(self.view.solution_harms)
        state.strikes, state.good_trials = 0.0, 0

    def end_row(self) -> None:
        self.state.strikes = 0.0

    def end_rest(self) -> None:
        self.state.rest = None

    def reset(self) -> None:
        state = self.state
        state.rest, state.rests, state.strikes, state.has_tripped = None, 0, 0.0, False

    def is_rested(self) -> bool:
        """True once, as a rest ends. A solution that has begun to do harm is no place to rest."""
        state = self.state
        is_harmed = bool(state.rest and self.view.solution_harms) and not state.was_harmed
        if is_over := is_harmed or bool(state.rest and self.pace.is_over(state.rest)):
            state.rest, state.has_tripped = None, state.has_tripped and not is_harmed
        state.has_tripped &= bool(state.rest) or self.machine.status != "holding"
        return is_over

    def is_time_to_retry(self) -> bool:
        """Better ground may have come within reach, with no sign of that at the solution."""
        state, machine = self.state, self.machine
        state.retries *= machine.status != "holding"
        is_idle = machine.status == "degraded" and not (
            machine.is_in_window or machine.is_in("proposed")
        )
        if not is_idle or state.rest:
            state.retry = None
            return False
        state.retry = state.retry or self.pace.wait(FIRST_RETRY, state.retries)
        if is_due := self.pace.is_over(state.retry):
            state.retry, state.retries = None, state.retries + 1
        return is_due
