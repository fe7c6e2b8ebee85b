"""Acts on the model's advice, in place of the judge and of the rules for switching.

Measures only reach the model. `follow` then asks it for advice if it has news, gives the verdict on
the solution, and deploys, proposes, or notes the next trial. A failure starts the budget as ever,
but is mostly mended in the same call, by a switch to what the model already knows to be better.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.records import Measure
from perdure.engine.session.live.running import Running
from perdure.engine.session.switching import Switching
from perdure.engine.session.tolerance import wording
from perdure.engine.state.shape import Pick, SteeringState
from perdure.engine.status import HELD, Event
from perdure.engine.strategies.base import FAILED
from perdure.engine.strategies.tolerant import Advice, Leeway, Prospect, TolerantStrategy

ROUNDING = 1e-9  # as a share of a range
# The plant drifts, so only the latest rejections bar the ground about their points too.
HEEDED_REJECTIONS = 3
SURE_HARM = 0.5  # deviations of a measure
OUTDATED = "The plant has drifted, and it may no longer be better than the solution."


@dataclass
class Steering(Switching):
    state: SteeringState
    running: Running

    @property
    def _strategy(self) -> TolerantStrategy[Any, Any]:
        assert isinstance(self.search.strategy, TolerantStrategy)
        return self.search.strategy

    def take(self, measure: Measure, is_of_solution: bool, spent: int) -> None:
        self.environments.follow_context(measure.context)
        self.search.hear(measure, "reading")
        if is_of_solution and measure.score > FAILED:
            solution = self.view.solution
            assert solution
            self.deployed.note_measure(
                replace(measure, outcomes=solution.outcomes | measure.outcomes)
            )
            self.deployed.note_measured(
                min(measure.at or inf, self.view.now), outcomes=measure.outcomes
            )
            self.environments.note_measure(measure)
        if (last := self.state.arriving) is not None:
            has_stalled = last and ways.is_at(self.view.space, measure.values, last)
            self.state.arriving = None if is_of_solution or has_stalled else measure.values
        self.spend(spent)

    def follow(self, is_trial_out: bool) -> None:
        """A person's choice is reached and measured before the model may overrule it."""
        machine, state = self.machine, self.state
        if machine.is_in("paused") or self.view.offsets:
            state.trial = None
        elif is_trial_out or (state.arriving is not None and not machine.is_due):
            return
        elif self._strategy.has_news or (machine.is_due and not state.trial):
            self._advise(self.quota.may_try and not machine.is_waiting_for_approval)

    def stand_by(self, reason: str) -> None:
        """The session has a trial of its own."""
        self.state.trial, self.state.reason = None, reason

    def spend(self, evaluations: int = 1) -> None:
        if self.countdown.spend(evaluations):
            self.meet_deadline()

    def decide(self, is_early: bool = False) -> None:
        machine = self.machine
        if not (machine.status in HELD or machine.is_in("paused") or self.approval.proposal):
            self._advise(may_try=False)

    def decide_if_ready(self, is_stuck: bool = False) -> None:
        """`follow` has seen to that."""

    def switch_late(self) -> None:
        """Advice goes on after a missed deadline."""

    def deploy(self, pick: Pick, recovery_seconds: float | None, by: str | None = None) -> None:
        """A proposal that was accepted."""
        super().deploy(pick, recovery_seconds, by)
        self._await_arrival()

    def override(self, values: list[float], reason: str) -> None:
        super().override(values, reason)
        self._await_arrival()

    def _await_arrival(self) -> None:
        self.state.arriving, self.state.trial, self.state.reason = [], None, ""

    def _advise(self, may_try: bool) -> None:
        view, state, proposal = self.view, self.state, self.approval.proposal
        encode = view.space.encode
        leeway = Leeway(
            encode(self._here),
            may_try,
            not view.is_stopped,
            view.spec.approval,
            [encode(each) for each in self.approval.state.rejected[-HEEDED_REJECTIONS:]],
            encode(proposal.pick.values) if proposal else None,
        )
        state.trial, state.reason, state.arriving = None, "", None
        if not (advice := self._strategy.advise(leeway)):
            self._wait_for_measures()
            return
        best = advice.solution.belief.score + advice.shortfall
        least = max(best - advice.tolerance, view.criterion.threshold)
        state.threshold, state.noise = view.criterion.fitness(least), advice.noise[""]
        state.outcome_noise = {name: each for name, each in advice.noise.items() if name}
        belief = advice.solution.belief
        state.harms = [*view.harms(Measure([], belief.score, belief.outcomes), SURE_HARM)]
        if advice.proposed and not view.is_excluded and self._is_outdated(advice):
            self.approval.withdraw(OUTDATED)
            self._advise(self.quota.may_try)
            return
        self._judge(advice)
        if not self.approval.proposal:
            self._act(advice)

    @property
    def _here(self) -> Values:
        """A readback is never exact, so a plant near a known setting is on it."""
        return self.running.identify(self.running.place)

    def _wait_for_measures(self) -> None:
        view = self.view
        nearest = view.space.nearest(self.running.home)
        if self.machine.is_due and view.is_excluded and view.may_deploy(nearest):
            if view.spec.approval:
                self._keep(wording.UNMEASURED)
            else:
                self.override(nearest, wording.EXCLUDED)
        elif self.machine.is_due:
            self._keep(wording.UNMEASURED)

    def _is_acceptable(self, prospect: Prospect) -> bool:
        belief, criterion = prospect.belief, self.view.criterion
        is_harmed = criterion.floor is not None and belief.score < criterion.floor
        return criterion.accepts(Measure([], belief.score, belief.outcomes)) and not is_harmed

    def _is_outdated(self, advice: Advice) -> bool:
        """No trial is made while it waits, so it also goes once the solution has caught up."""
        proposal, proposed = self.approval.proposal, advice.proposed
        assert proposal
        assert proposed
        if proposal.is_acceptable and not self._is_acceptable(proposed):
            return True
        before = inf if proposal.solution_score is None else proposal.solution_score
        gain = advice.solution.belief.score - before
        is_overtaken = gain > max(proposed.lead / 2, advice.tolerance) and not advice.near_limit
        return is_overtaken or not proposed.is_better

    def _judge(self, advice: Advice) -> None:
        """While a replacement waits for approval, the failure that it is for stands."""
        machine, offered = self.machine, self.approval.proposal
        if machine.is_in("proposed"):
            return
        holds = self._is_acceptable(advice.solution) and advice.shortfall <= advice.tolerance
        holds &= not (self.view.is_excluded or self.view.is_lost)
        if holds and machine.status == "checking" and advice.action == "try":
            return  # the trials may yet show that it does not
        self.deployed.note_verdict(holds)
        machine.apply(Event.HELD if holds else Event.FAILED)
        if offered and not holds:  # it comes back under its id, now as a replacement
            self.approval.open(offered.pick, None, Event.PROPOSED)
        if machine.is_due and not self.countdown.is_running:
            self.countdown.start()

    def _act(self, advice: Advice) -> None:
        view, state, home = self.view, self.state, self.running.home
        goal = self._values(advice.next)
        if advice.action == "try":
            state.trial = self.running.toward(goal)
            state.reason = wording.trial(view, advice, self._here, goal)
            belief = advice.next.belief
            prediction = (view.criterion.fitness(belief.score), belief.spread)
            state.prediction = prediction if state.trial == goal else None
        elif goal != home and view.may_deploy(goal):
            belief, reason = (
                advice.next.belief,
                wording.switch(view, advice, home, goal, goal == self._here),
            )
            self._switch(Pick(goal, belief.score, belief.outcomes, reason=reason))
        elif self.machine.status == "holding":
            is_home = ways.is_at(view.space, self.running.place, home)
            state.reason = wording.holds(view, advice) if is_home else wording.RETURNS
        else:
            self._keep(wording.kept(view, advice))

    def _switch(self, pick: Pick) -> None:
        machine, elapsed = self.machine, self.countdown.elapsed
        if not self.view.criterion.accepts(pick):
            machine.apply(Event.FAILED)
        if self.view.spec.approval:
            self.approval.open(
                pick, elapsed, Event.OFFERED if machine.status in HELD else Event.PROPOSED
            )
        else:
            is_untried = pick.values != self._here
            super().deploy(pick, elapsed)
            self.state.untried = (
                self.view.solution.record.id if self.view.solution and is_untried else None
            )
            self.state.harms = []
            if "" in self.view.criterion.harms(pick) and machine.status == "holding":
                machine.apply(Event.FAILED)
                self._keep(pick.reason)
            self.state.reason = wording.HOLDS if machine.status == "holding" else ""

    def _values(self, prospect: Prospect) -> Values:
        """The cube would not give the plant's own values back to the last bit."""
        space = self.view.space
        values: Values = space.decode(prospect.point[None])[0].tolist()
        known = (self.running.home, self._here)
        return next((each for each in known if space.is_near(values, each, ROUNDING)), values)
