"""When a decision is made, and what it deploys or proposes.

The deployed solution is replaced when it has failed, and only by a better. `trades.py` adds the
other grounds that a problem may have.
"""

from dataclasses import dataclass, replace
from math import inf

from perdure.engine.problem.spec import MAX_BATCH
from perdure.engine.records import Measure
from perdure.engine.session.approval import Approval
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.detection import Detection
from perdure.engine.session.discrete import Discrete
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence.base import Evidence
from perdure.engine.session.quota import Quota
from perdure.engine.session.retries import Retries
from perdure.engine.session.search import Search
from perdure.engine.session.solution import Deployed
from perdure.engine.session.trades import Trades
from perdure.engine.state.shape import Pick
from perdure.engine.state.view import BEYOND_NOISE, View
from perdure.engine.status import HELD, Event, Machine
from perdure.engine.strategies.base import FAILED

KEPT = "Nothing acceptable was found in time, and nothing plainly better, so this solution stays."
EXCLUDED = "It lies outside the bounds, and nothing within them was measured in time."
EXHAUSTED = "Every setting has been tried, and none that may be deployed is acceptable or better."
AWAITING = "Nothing acceptable was found in time. The best point measured is proposed."
STILL_GOOD = "It is still acceptable after a change. When it was first proposed: "
SUPERSEDED = "An acceptable point has been found."
MISSED = "It is not acceptable now."
FITTEST = "Nothing acceptable was found in time; it is the fittest point measured."
LEAST_PAST = (
    "Nothing acceptable was found in time; it is the best point measured, with the limits first."
)


@dataclass
class Switching:
    view: View
    machine: Machine
    approval: Approval
    countdown: Countdown
    deployed: Deployed
    detection: Detection
    discrete: Discrete
    environments: Environments
    evidence: Evidence
    quota: Quota
    retries: Retries
    search: Search
    trades: Trades

    # When

    @property
    def results_before_decision(self) -> int:
        """How many may be taken in one step, by the fittest of them."""
        if self.machine.is_in("overdue") or self.machine.is_late or self.approval.state.rejected:
            return 1
        return self.countdown.evaluations_left or MAX_BATCH

    def spend(self, evaluations: int = 1) -> None:
        """Count evaluations against the budget, and decide if that is now called for."""
        self.evidence.spend(evaluations)
        if self.countdown.spend(evaluations):
            self.meet_deadline()
        elif self.machine.is_in("overdue") or self.machine.is_stranded:
            self.decide()
        else:
            self.switch_late()
            self.trades.begin_review()

    def decide_if_ready(self, is_stuck: bool = False) -> None:
        """The strategy has had news, and may need no more of the budget."""
        countdown, strategy = self.countdown, self.search.strategy
        is_open = countdown.is_running or self.machine.is_late
        # A harried recovery takes the first acceptable point, before a change outdates it.
        if is_open and (countdown.is_harried or strategy.is_ready()):
            self.decide(is_early=True)
        if not countdown.is_running:
            return
        if self.machine.is_in("reviewing") and self.quota.is_spent:
            self.decide()
            return
        # Where a trial can do no harm, even a hopeless search uses all its evaluations.
        # So does one for a plant that is in danger.
        goes_on = self.view.is_in_danger and self.view.spec.live
        may_give_up = is_stuck or not (
            goes_on or (self.quota.is_harmless and countdown.evaluations_left)
        )
        is_over = self.discrete.is_exhausted or not self.quota.may_try
        if is_over or (may_give_up and strategy.has_given_up()):
            self.meet_deadline()

    def meet_deadline(self) -> None:
        self.decide()
        if self.machine.is_due:
            self.machine.apply(Event.EXPIRED)

    def decide(self, is_early: bool = False) -> None:
        """Deploy the best that is known, unless the deployed solution holds or may hold."""
        machine = self.machine
        is_waiting = machine.is_in("paused") or (machine.is_in("proposed") and not machine.is_late)
        if machine.is_in("reviewing"):
            self._conclude_review(is_early)
        elif not (is_waiting or machine.status in HELD or machine.is_in_window):
            if self.evidence.has_finals:
                machine.apply(Event.CALLED)
            self._settle_on(self._choose(is_early), is_early)

    def switch_late(self) -> None:
        """Deploy an acceptable point that has come in since a deadline was missed."""
        if self.machine.is_late:
            pick = self.evidence.choose_late(self.environments.best)
            self._settle_on(self.trades.with_trade(pick), is_early=True)

    def propose_again(self, measure: Measure) -> None:
        """A withdrawn proposal that is still acceptable needs no new search."""
        pick, is_exact = self.retries.take_withdrawn(measure.values), not self.view.spec.is_noisy
        is_due = self.machine.is_due and measure.score > FAILED
        if pick and is_exact and is_due and self.view.may_deploy(measure.values):
            reason = STILL_GOOD + pick.reason.removeprefix(STILL_GOOD)
            again = replace(pick, score=measure.score, outcomes=measure.outcomes, reason=reason)
            self._settle_on(again, is_early=True)

    # What

    def _choose(self, is_early: bool) -> Pick | None:
        return self.trades.weighed(self.evidence.choose(self.trades.picks(), is_early))

    def _conclude_review(self, is_early: bool) -> None:
        """While the solution is in doubt, there is nothing to weigh another against."""
        pick = self._choose(is_early) if self.machine.status == "holding" else None
        if pick or not is_early:
            elapsed = self.countdown.elapsed
            self.trades.end_review()
            if pick:
                self._put_forward(pick, elapsed, Event.OFFERED)

    def _settle_on(self, pick: Pick | None, is_early: bool) -> None:
        """With the best that is known. An early decision takes only the acceptable."""
        view, elapsed = self.view, self.countdown.elapsed
        if pick and view.criterion.accepts(pick):
            if self.approval.proposal:
                self.approval.close("withdrawn", why=SUPERSEDED)
            self._put_forward(pick, elapsed)
        elif is_early or self.machine.is_in("proposed"):
            return
        elif pick and self._is_better(pick):
            reason = LEAST_PAST if view.criterion.limits else FITTEST
            reason = f"{MISSED} {pick.reason}" if view.criterion.terms else reason
            if view.spec.approval and view.solution:
                self._keep(AWAITING)
            self._put_forward(replace(pick, reason=reason, expected_survival=None), elapsed)
        elif view.solution:
            self._keep(EXCLUDED if view.is_excluded else self._explain_miss() or KEPT)

    def _is_better(self, pick: Pick) -> bool:
        view = self.view
        deployed = view.last_measure if self.countdown.is_harried else view.deployed
        if view.solution is None or view.is_excluded or view.is_lost:
            return True
        if deployed is None or view.criterion.order(pick) <= view.criterion.order(deployed):
            return False
        gains: list[tuple[str | None, float]] = [(None, pick.score - deployed.score)]
        for each in view.criterion.broken(deployed.outcomes):
            if each.outcome in pick.outcomes:
                gain = each.margin(pick.outcomes) - each.margin(deployed.outcomes)
                gains.append((each.outcome, gain))
        # No gain is beyond a noise that is unknown.
        deviations = ((gain, view.deviation(name)) for name, gain in gains)
        return any(gain > BEYOND_NOISE * (inf if e is None else e) for gain, e in deviations)

    def _explain_miss(self) -> str | None:
        return EXHAUSTED if self.discrete.is_exhausted else self.search.strategy.explain_miss()

    def _keep(self, why: str) -> None:
        self.deployed.explain_keeping(why)
        self.machine.apply(Event.MISSED)

    def _put_forward(
        self, pick: Pick, elapsed: float | None, event: Event = Event.PROPOSED
    ) -> None:
        is_reprieve = self.deployed.is_solution(pick.values) and self.view.criterion.accepts(pick)
        if self.view.spec.approval and not is_reprieve:
            self.approval.open(pick, elapsed, event)
        else:
            self.deploy(pick, elapsed)

    def deploy(self, pick: Pick, recovery_seconds: float | None, by: str | None = None) -> None:
        replaced = self.view.deployed_values
        self.deployed.switch(pick, recovery_seconds, by)
        self._after_switch(replaced)
        self.detection.note_switch(pick)
        self.trades.note_reviewed()
        if self.view.criterion.accepts(pick):
            self.machine.apply(Event.FOUND)
        else:
            self.retries.note_fallback(replaced)
            self.deployed.explain_keeping(None if self.trades.is_on else self._explain_miss())
            self.machine.apply(Event.MISSED)

    def override(self, values: list[float], reason: str) -> None:
        """Deploy a point that a person has given."""
        replaced = self.view.deployed_values
        self.deployed.override(values, reason)
        self._after_switch(replaced)
        self.trades.reconsider()
        self.search.start_from(values, is_given=True)
        self.machine.apply(Event.OVERRIDDEN)

    def _after_switch(self, replaced: list[float] | None) -> None:
        self.detection.forget(replaced, self.view.deployed_values)
        self.evidence.reset()
