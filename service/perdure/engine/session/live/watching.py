"""Shows a live plant's measure to each watcher in `safety`, and acts on what they find.

The measure may be held back, or stop the trials.
"""

from dataclasses import dataclass

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.records import Forgetting, Measure
from perdure.engine.session.candidates import Candidates
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence.base import Evidence
from perdure.engine.session.live.running import Running
from perdure.engine.session.safety.freezing import Freezing
from perdure.engine.session.safety.guard import Guard
from perdure.engine.session.safety.retreat import Retreat
from perdure.engine.session.safety.sticking import Sticking
from perdure.engine.session.safety.suspects import Suspects
from perdure.engine.session.safety.waiting import Pace
from perdure.engine.session.safety.watch import Watch
from perdure.engine.session.search import Search
from perdure.engine.status import HELD, Event, Machine
from perdure.engine.strategies.base import FAILED


@dataclass
class LiveWatch(Watch):
    machine: Machine
    candidates: Candidates
    countdown: Countdown
    discrete: Discrete
    environments: Environments
    evidence: Evidence
    running: Running
    search: Search

    def __post_init__(self) -> None:
        super().__post_init__()
        state, view = self.state, self.view
        self._pace = pace = Pace(state.pace, view)
        self.guard = Guard(state.guard, view, self.machine, pace)
        self.suspects = Suspects(state.suspects, view, self.search, self.evidence)
        self.freezing = Freezing(state.freezing, view)
        self.sticking = Sticking(state.sticking, view, pace)
        self.retreat = Retreat(state.retreat, view)

    def note_place(self, asked: Values, found: Values | None) -> None:
        if self.sticking.note(asked, found) if found else self.sticking.note_no_readback():
            self._drop_plans()

    def admit(self, measure: Measure, is_trial: bool = False) -> Measure | None:
        view, retreat = self.view, self.retreat
        is_of_solution = not is_trial and ways.is_at(view.space, measure.values, self.running.home)
        # With a tolerance, a switch may be to a setting that was never tried.
        is_venture = is_trial or (is_of_solution and view.is_untried and not retreat.is_proven)
        self._pace.note_measure(self.running.state.since if is_trial else None)
        if not is_trial and (is_of_solution or view.offsets) and measure.score > FAILED:
            self._note_harm(measure)
        if not (valid := self.screen(measure)):
            self.suspects.drop()
            if is_trial:
                self._strike(1.0)
            return None
        if not (sifted := self.suspects.sift(valid, is_trial)):
            if is_of_solution and self.machine.status == "holding" and not view.spec.tolerance:
                self.machine.apply(Event.DOUBTED)
            return None
        if sifted.score == FAILED:
            return self._take_failure(sifted, is_trial, is_of_solution)
        if is_venture:
            strikes = self.guard.harm_of(sifted, self.search.strategy.is_bold)
            # Nothing has shown that it keeps a limit whose outcome it lacks.
            is_blind = is_trial and not view.criterion.is_whole(sifted.outcomes)
            if is_trial or strikes:
                self._strike(max(strikes, is_blind))
        if is_of_solution and view.is_lost:  # so it was the sensor that had failed
            self.search.forget(Forgetting(since=self.state.retreat.failures[0], failures_only=True))
            self.guard.reset()
        retreat.note_measure(sifted, is_of_solution)
        return self._unless_frozen(sifted, is_venture)

    def _note_harm(self, measure: Measure) -> None:
        """A value that the sensor is known to give in error shows nothing."""
        criterion, lies = self.view.criterion, self.state.suspects.lies
        values = criterion.only_valid(measure.outcomes)
        values |= {"": measure.score} if criterion.valid_part(measure) else {}
        self.harm.note(measure, {name: e for name, e in values.items() if (name, e) not in lies})

    def _take_failure(
        self, measure: Measure, is_trial: bool, is_of_solution: bool
    ) -> Measure | None:
        """The solution's first few are put down to the sensor."""
        was_lost, goal = self.view.is_lost, self.retreat.goal
        self.retreat.note_failure(measure, is_of_solution)
        if is_trial:
            is_on_its_way = bool(goal and goal == self.retreat.goal and self.state.retreat.ground)
            self._strike(1.0, may_stop=not is_on_its_way)
        if not is_of_solution:
            return measure
        self.state.has_lost |= self.view.is_lost and (not was_lost or self.machine.status in HELD)
        return None

    def _strike(self, strikes: float, may_stop: bool = True) -> None:
        self.guard.note_trial(strikes, may_stop)
        if strikes >= 1:
            self._drop_plans()

    def _unless_frozen(self, measure: Measure, is_venture: bool) -> Measure | None:
        """What a frozen sensor showed is forgotten, as it freezes and as it thaws."""
        before = self.freezing.frozen
        self.freezing.note(measure, is_venture)
        frozen = self.freezing.frozen
        is_blind = bool(frozen) and (is_venture or not before)
        if is_blind or (before and not frozen):
            first = min(each.first_id for each in (frozen or before).values())
            self.search.forget(Forgetting(since=first))
            self.environments.drop_best()
        if is_blind:
            self.guard.stop()
            self._drop_plans()
            return None
        self.state.has_thawed |= bool(before and not frozen)
        return measure

    def _drop_plans(self) -> None:
        """A proposal that waits while the plant is walked to it is now out of date."""
        for batch in self.candidates.unfinished():
            self.discrete.give_up(batch)
        self.search.strategy.reconsider()

    def follow(self) -> None:
        state, machine, has_tolerance = self.state, self.machine, bool(self.view.spec.tolerance)
        self._follow_solution()
        if machine.is_in("paused"):
            return
        has_lost, has_thawed = state.has_lost, state.has_thawed
        state.has_lost = state.has_thawed = False
        if has_lost and self.view.is_lost:
            self._lose_solution()
        if has_thawed:
            self.guard.end_rest()
        is_freed = self.guard.is_rested() | has_thawed
        is_freed |= self.sticking.lift_if_due(machine.status == "holding")
        if is_freed:
            self.search.strategy.reconsider()
        if self.view.is_stopped:
            return
        is_idle = machine.status == "degraded" and not machine.is_in("proposed")
        is_outdated = not has_tolerance and (has_thawed or (is_freed and is_idle))
        if is_outdated or self.guard.is_time_to_retry():
            self.environments.begin("retry")

    def _follow_solution(self) -> None:
        """With a threshold, a new solution that holds has been measured to."""
        state, solution = self.state, self.view.solution
        assert solution
        is_new, state.solution = solution.record.id != state.solution, solution.record.id
        is_recovered = is_new and self.machine.status == "holding" and not self.view.spec.tolerance
        self.harm.follow(is_recovered)
        if is_recovered:
            self.guard.end_row()

    def _lose_solution(self) -> None:
        if self.view.deployed and not self.view.spec.tolerance:
            self.environments.begin("detected")  # all that was measured beside it is out of date
        self.search.hear(
            Measure(
                self.running.home, FAILED, at=self.view.now, id=self.state.retreat.failures[-1]
            ),
            "trial",
        )
        self.machine.apply(Event.FAILED)
        if self.machine.is_in("enduring"):
            self.machine.apply(Event.RECALLED)
        if self.machine.is_due and not self.countdown.is_running:
            self.countdown.start()

    def reset(self) -> None:
        for part in (self.guard, self.freezing, self.sticking):
            part.reset()
        self.suspects.drop()
