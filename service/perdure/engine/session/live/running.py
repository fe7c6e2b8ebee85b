"""Where a live plant should be, and where it is. No other part keeps track of either.

Each answer that names a setting *sends* the plant there, by at most `max_step`. When no more trials
are to come, it is *called home* to the solution. A user of `step` is walked there. With ask and
tell that move is the user's, so the running setting jumps. `Whereabouts` says what is then known.
"""

from dataclasses import dataclass

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.state.shape import RunningState, Whereabouts
from perdure.engine.state.view import View
from perdure.engine.status import Event, Machine

DECISIONS = frozenset(
    {Event.FOUND, Event.MISSED, Event.PROPOSED, Event.OFFERED, Event.ENDURED, Event.OVERRIDDEN}
)


@dataclass
class Running:
    state: RunningState
    view: View
    machine: Machine
    # During this call
    _is_decided: bool = False
    is_attended: bool = False  # by the user who moves the plant

    @property
    def home(self) -> Values:
        assert self.view.solution
        return self.view.solution.record.values

    @property
    def origins(self) -> list[Values]:
        """Where the next move may start, the likelier first."""
        last, values = self.state.last, self.state.values
        if self._has_jumped:
            return [values, last]
        return [last, values] if ways.toward(self.view.space, [last], values) == values else [last]

    @property
    def _has_jumped(self) -> bool:
        return self.state.whereabouts in ("expected", "presumed", "unsure")

    @property
    def place(self) -> Values:
        """Where it is, for a caller who does not say."""
        return (
            self.state.values if self.state.whereabouts in ("on", "expected") else self.state.last
        )

    @property
    def is_home(self) -> bool:
        return self.place == self.home

    @property
    def is_walking(self) -> bool:
        """Whether `step` has sent it somewhere, and has yet to hear of that."""
        return self.state.is_stepped and self.state.whereabouts == "on" and self.state.why != "stay"

    @property
    def needs_return(self) -> bool:
        """Whether ask must bring it home, or see it there, before readings can count again."""
        is_lost = self.state.whereabouts in ("off", "unsure") and not self.state.is_stepped
        return is_lost and not (self.machine.is_due or self.view.is_excluded)

    @property
    def known(self) -> Values | None:
        """The setting that a sensor sees, if it can be told."""
        return None if self.state.whereabouts in ("unsure", "off") else self.state.values

    def was_running(self, at: float | None) -> bool:
        """Times are shown to the microsecond, and may come back so."""
        return at is None or at > self.state.since - 1e-6

    def identify(self, found: Values) -> Values:
        """The known setting that a reported one stands for, or else itself."""
        known = (self.state.values, self.state.last, self.home)
        is_sent_there = self.state.whereabouts != "off"
        known = known if is_sent_there else known[::-1]
        return next((e for e in known if ways.is_at(self.view.space, found, e)), found)

    def toward(self, goal: Values) -> Values:
        is_users_move = self._has_jumped and goal == self.state.values
        return goal if is_users_move else ways.toward(self.view.space, self.origins, goal)

    def send(self, values: Values, candidate: int | None, is_trial: bool) -> None:
        self._show(values, is_trial)
        self.state.last, self.state.whereabouts = values, "on"
        self.state.candidate, self._is_decided = candidate, False
        self.hold_until(self.view.now + self.view.spec.lease_seconds)

    def hold_until(self, until: float) -> None:
        self.state.held_until = until

    def note_found(self, found: Values) -> None:
        """A measure shows where it is."""
        state = self.state
        is_there = ways.is_at(self.view.space, found, state.values)
        state.last, state.whereabouts = found, "on" if is_there else "off"
        if is_there and state.values == self.home:
            assert self.view.solution
            state.why, state.solution = "stay", self.view.solution.record.id

    def note_told(self, found: Values) -> None:
        """The result is in of the candidate that it was last sent to."""
        state = self.state
        state.candidate, self.is_attended = None, True
        self.hold_until(self.view.now + self.view.spec.lease_seconds)
        if self._has_jumped and not state.is_stepped:  # a decision came first
            state.last, state.whereabouts = found, "expected"
        else:
            self.note_found(found)

    def lets_count(self, is_overtaken: bool) -> bool:
        """Whether a measure counts for this environment, though a change may have overtaken it.

        The second in a row does. Measures then outlast environments, and none will be fresher.
        """
        was_overtaken, self.state.was_overtaken = self.state.was_overtaken, is_overtaken
        return was_overtaken or not is_overtaken

    def after_event(self, event: Event, next_id: int) -> None:
        self._is_decided |= event in DECISIONS
        if not self.machine.is_due:
            self.hold_until(max(self.state.held_until, self.view.now))
        if event is Event.PAUSED:
            self.state.void_before = next_id

    def recall_at(self) -> float | None:
        """Outside a recovery no deadline ends the trials, so it goes home if nobody asks on."""
        state = self.state
        is_away = state.values != self.home and state.whereabouts == "on"
        is_timed = is_away and not (state.is_stepped or self.machine.is_due)
        return state.held_until if is_timed else None

    def recall(self) -> None:
        self._jump("unsure")

    def settle(self, has_trials_left: bool) -> None:
        """After each call."""
        state, machine = self.state, self.machine
        is_decided, self._is_decided = self._is_decided, False
        is_attended, self.is_attended = self.is_attended, False
        is_paused, is_on = machine.is_in("paused"), state.whereabouts == "on"
        is_awaited = state.candidate is not None
        goes_on = machine.is_due or has_trials_left or (is_awaited and is_on)
        if goes_on and not (is_decided or is_paused):
            return
        is_over = state.why == "trial" and is_on and not (is_paused or machine.status == "checking")
        if not state.is_stepped and (is_decided or is_over):
            is_unsure = (is_awaited and state.values != self.home) or state.whereabouts == "unsure"
            self._jump("unsure" if is_unsure else "expected" if is_attended else "presumed")
        elif is_decided or state.why == "trial" or not self.is_walking:
            self._lead_home()

    def _jump(self, whereabouts: Whereabouts) -> None:
        if self.view.is_excluded:
            self._lead_home()
        else:
            state = self.state
            if self._has_jumped and state.last == self.home:  # it may have left there since
                state.last = state.values
            self._show(self.home, is_trial=False)
            state.whereabouts = "on" if state.last == self.home else whereabouts

    def _lead_home(self) -> None:
        """By one move, which nobody has been asked to make."""
        state = self.state
        if state.values != self.home or state.whereabouts == "off":
            self._show(ways.toward(self.view.space, [state.last], self.home), is_trial=False)
            is_there = ways.is_at(self.view.space, state.last, state.values)
            state.whereabouts = "on" if is_there and state.values == self.home else "off"

    def _show(self, values: Values, is_trial: bool) -> None:
        state, solution = self.state, self.view.solution
        assert solution
        if is_trial or solution.record.id != state.solution:
            state.why = "trial" if is_trial else "switch"
        elif values != state.values or state.whereabouts != "on":
            state.why = "return"
        elif values != self.home:
            state.why = "stay" if self.view.is_excluded else "return"
        if values != state.values:
            state.values, state.since = values, self.view.now
