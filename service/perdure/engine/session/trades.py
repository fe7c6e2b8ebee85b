"""The rules of `window` and `switch_cost`: what a switch is worth, and when one is looked for.

A point's *rate* is the mean score that it should have while it is deployed, less its share of the
cost of switching to it. A solution that holds is replaced by one whose rate is above its own. That
is decided in a *review*, which runs against the budget as a recovery does.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isclose
from typing import NamedTuple

from perdure.engine.records import Environment, Measure
from perdure.engine.session.approval import Approval
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.environments import Environments
from perdure.engine.session.quota import Quota
from perdure.engine.session.search import Search
from perdure.engine.session.solution import Deployed
from perdure.engine.state.shape import Pick, TradesState
from perdure.engine.state.view import View
from perdure.engine.status import Event, Machine, Mode
from perdure.engine.strategies.base import Terms, best_stay, bounded

# Under noise the deployed solution is given the benefit of this many deviations.
DOUBT = 1.5
# A review ends within this share of the evaluations that the last environment had.
SHARE_OF_USUAL = 0.8
# Another follows if the best point's lead over the solution has since grown by this factor.
NEWS = 2.0
# A switch is a trifle if it moves by less than this share of every range, and gains less than this
# share of the margin.
TRIFLE = 0.01
MOST_WEIGHED = 40
OVERTAKEN = "The deployed solution has improved, and the switch no longer pays."
UNFIT = "It does not meet the changed plan."


class Prospect(NamedTuple):
    mean: float  # its score, over the environments that it should be kept
    environments: float
    rate: float


def _environments(count: float) -> str:
    return "1 environment" if round(count, 1) == 1 else f"{round(count, 1):,.12g} environments"


@dataclass
class Trades:
    state: TradesState
    view: View
    machine: Machine
    approval: Approval
    countdown: Countdown
    deployed: Deployed
    environments: Environments
    quota: Quota
    search: Search

    @property
    def is_on(self) -> bool:
        return self.view.criterion.terms is not None

    def after_change(self, ended: Environment) -> None:
        if self.is_on:
            evaluations = sum(n for purpose, n in ended.evaluations.items() if purpose != "reading")
            self.state.reviewed_lead = None
            self.state.usual = evaluations if evaluations > 1 else self.state.usual

    def reconsider(self) -> None:
        self.state.reviewed_lead = None

    def change_terms(self) -> None:
        machine = self.machine
        if machine.is_in("offered"):
            self.approval.withdraw(UNFIT)
        if machine.is_in_window or not self.is_on:
            self.end_review()
        if machine.is_in("enduring") and machine.is_in_window:
            self.endure()
        elif machine.is_in("enduring"):
            machine.apply(Event.RECALLED)
        self.begin_review()

    def endure(self) -> None:
        """The solution has failed within its window."""
        last = self.view.environment.number + self.view.window_left - 1
        why = f"It misses the threshold, and its window keeps it through environment {last}."
        self.deployed.explain_keeping(why)
        self.machine.apply(Event.ENDURED)

    # Reviews

    @property
    def _lead(self) -> float:
        best, deployed = self.environments.best, self.view.deployed
        return max(bounded(best.score) - bounded(deployed.score), 0.0) if best and deployed else 0.0

    def begin_review(self) -> None:
        """If one is called for, and the strategy can be given any trials."""
        if not (self.is_on and self.machine.is_at_rest) or self.machine.is_in_window:
            return
        reviewed, usual = self.state.reviewed_lead, self.state.usual
        has_news = reviewed is None or self._lead > NEWS * reviewed
        if has_news and (self.quota.allowance > 0 or self.environments.best):
            self.machine.apply(Event.REVIEWING)
            # A review that a change cuts short decides nothing.
            self.countdown.start(most=usual and max(int(SHARE_OF_USUAL * usual), 1))

    def end_review(self) -> None:
        if self.machine.is_in("reviewing"):
            self.note_reviewed()
            self.machine.apply(Event.REVIEWED)

    def note_reviewed(self) -> None:
        self.state.reviewed_lead = self._lead

    def after_verdict(self) -> None:
        """The solution that a proposal would replace may have improved."""
        proposal = self.approval.proposal
        # With no doubt in its favour, noise alone seldom withdraws a proposal.
        staying = self._staying("offered", doubt=0.0)
        if proposal and staying is not None and self._prospect(proposal.pick).rate <= staying:
            self.approval.withdraw(OVERTAKEN)
        self.begin_review()

    # Worth

    def picks(self) -> Iterator[Pick]:
        """What could be deployed, best first. In a review, only what is worth the switch."""
        view, best = self.view, self.environments.best
        if not self.is_on:
            yield from self.search.picks(best)
            return
        # A window is chosen for its mean fitness, so a point need not be acceptable today.
        offered = self.search.picks(best, is_strict=not view.spec.window)
        found = [each for each in offered if each.values != view.deployed_values]
        del found[MOST_WEIGHED:-1]  # the last is the fittest point
        prospects, staying = [(each, self._prospect(each)) for each in found], self._staying()

        def order(entry: tuple[Pick, Prospect]) -> tuple[float, ...]:
            pick, prospect = entry
            *limits, _ = view.criterion.order(pick)
            return *limits, bool(view.spec.window) or view.criterion.accepts(pick), prospect.rate

        for pick, prospect in sorted(prospects, key=order, reverse=True):
            if self._pays(pick, prospect, staying):
                yield pick

    def weighed(self, pick: Pick | None) -> Pick | None:
        """With the trade in its reason. None if a solution that holds is not worth giving up."""
        if not (pick and self.is_on):
            return pick
        trade = (pick, self._prospect(pick), self._staying())
        return self._explained(*trade) if self._pays(*trade) else None

    def with_trade(self, pick: Pick | None) -> Pick | None:
        """For a pick that was chosen by another rule, and keeps that reason too."""
        if pick and self.is_on and (traded := self.weighed(pick)):
            return replace(pick, reason=f"{pick.reason} {traded.reason}")
        return pick

    def _prospect(self, measure: Measure) -> Prospect:
        terms, outlook = self.view.criterion.terms, self.search.outlook(measure)
        assert terms
        scores = bounded(measure.score) + outlook.changes
        mean, environments = best_stay(scores, outlook.chances, terms)
        return Prospect(float(mean), float(environments), float(mean - terms.cost / environments))

    def _staying(self, mode: Mode = "reviewing", doubt: float = DOUBT) -> float | None:
        """The rate of a solution that holds, in that mode.

        Staying costs nothing and binds for no time, so its best mean counts, over however long.
        """
        if not (self.machine.is_in(mode) and (deployed := self.view.deployed)):
            return None
        gain, _ = best_stay(*self.search.outlook(deployed), Terms(None, 0.0))
        return bounded(deployed.score) + float(gain) + doubt * (self.view.noise or 0.0)

    def _pays(self, pick: Pick, new: Prospect, staying: float | None) -> bool:
        if staying is None:
            return True
        view, gain = self.view, new.rate - staying
        if gain <= 0 or isclose(new.rate, staying) or not view.criterion.accepts(pick):
            return False
        is_slight = gain < TRIFLE * (bounded(pick.score) - bounded(view.criterion.threshold))
        return not (
            is_slight and view.space.is_near(pick.values, view.deployed_values or (), TRIFLE)
        )

    def _explained(self, pick: Pick, new: Prospect, staying: float | None) -> Pick:
        view, spec = self.view, self.view.spec
        span = f"its window of {_environments(new.environments)}" if spec.window else ""
        reason = (
            f"Its fitness should average {view.criterion.fitness(new.mean):.4g} over "
            f"{span or _environments(new.environments)}"
        )
        if staying is None:
            cost = " after the cost of a switch" if spec.switch_cost else ""
            return replace(pick, reason=f"{reason}, the best of what is known{cost}.")
        reason += (
            f", against {view.criterion.fitness(staying):.4g} for the solution that it replaces. "
            f"That gains {(new.mean - staying) * new.environments:.3g}"
        )
        cost = "" if spec.switch_cost is None else f", for a switch_cost of {spec.switch_cost:g}"
        return replace(pick, reason=f"{reason}{cost}.")
