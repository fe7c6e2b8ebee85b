"""The rules of `window` and `switch_cost`: what a switch is worth, and when one is looked for.

A point's *rate* is the mean score that it should have while it is deployed, less its share of the
cost of switching to it. A solution that holds is replaced by one whose rate is above its own. That
is decided in a *review*, which runs against the budget as a recovery does.
"""

from dataclasses import replace
from math import isclose
from typing import NamedTuple

from perdure.engine.records import Measure
from perdure.engine.session.view import View
from perdure.engine.state.shape import Pick, TradesState
from perdure.engine.strategies.base import Outlook, Terms, best_stay, bounded

# Under noise the deployed solution is given the benefit of this many deviations.
DOUBT = 1.5
# A review ends within this share of the evaluations that the last environment had.
SHARE_OF_USUAL = 0.8
# Another follows if the best point's lead over the solution has since grown by this factor.
NEWS = 2.0
# A switch is a trifle if it moves by less than this share of every range, and gains less than this
# share of the margin.
TRIFLE = 0.01


class Prospect(NamedTuple):
    mean: float  # its score, over the environments that it should be kept
    environments: float
    rate: float


def _environments(count: float) -> str:
    return "1 environment" if round(count, 1) == 1 else f"{round(count, 1):,.12g} environments"


class Trades:
    def __init__(self, state: TradesState, view: View) -> None:
        self._state, self._view = state, view

    @property
    def is_on(self) -> bool:
        return self._view.terms is not None

    def begin_environment(self, evaluations: int) -> None:
        """Of the one that ended."""
        if self.is_on:
            self._state.reviewed_lead = None
            self._state.usual = evaluations if evaluations > 1 else self._state.usual

    def reconsider(self) -> None:
        self._state.reviewed_lead = None

    # Reviews

    @property
    def may_switch(self) -> bool:
        """Whether a solution that holds may be replaced."""
        return self.is_on and not self._view.is_in_window

    def _lead(self, best: Measure | None) -> float:
        deployed = self._view.deployed
        return max(bounded(best.score) - bounded(deployed.score), 0.0) if best and deployed else 0.0

    def wants_review(self, best: Measure | None) -> bool:
        view, reviewed = self._view, self._state.reviewed_lead
        is_free = view.status == "holding" and not view.has_modes
        return (
            is_free and self.may_switch and (reviewed is None or self._lead(best) > NEWS * reviewed)
        )

    @property
    def most_evaluations(self) -> int | None:
        """A review that a change cuts short decides nothing."""
        return self._state.usual and max(int(SHARE_OF_USUAL * self._state.usual), 1)

    def note_reviewed(self, best: Measure | None) -> None:
        self._state.reviewed_lead = self._lead(best)

    # Worth

    def prospect(self, measure: Measure, outlook: Outlook) -> Prospect:
        terms = self._view.terms
        assert terms
        scores = bounded(measure.score) + outlook.changes
        mean, environments = best_stay(scores, outlook.chances, terms)
        return Prospect(float(mean), float(environments), float(mean - terms.cost / environments))

    def staying(self, deployed: Measure, outlook: Outlook, doubt: float = DOUBT) -> float:
        """It costs nothing and binds for no time, so its best mean counts, over however long."""
        gain, _ = best_stay(outlook.changes, outlook.chances, Terms(None, 0.0))
        return bounded(deployed.score) + float(gain) + doubt * (self._view.noise or 0.0)

    def pays(self, pick: Pick, new: Prospect, staying: float) -> bool:
        view, gain = self._view, new.rate - staying
        if gain <= 0 or isclose(new.rate, staying) or not view.criterion.accepts(pick):
            return False
        is_slight = gain < TRIFLE * (bounded(pick.score) - bounded(view.threshold))
        return not (
            is_slight and view.space.is_near(pick.values, view.deployed_values or (), TRIFLE)
        )

    def explained(self, pick: Pick, new: Prospect, staying: float | None) -> Pick:
        """`staying` is the rate of a solution that still holds."""
        view, spec = self._view, self._view.spec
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

    def explain_keeping(self) -> str:
        last = self._view.kept_until
        return f"It misses the threshold, and its window keeps it through environment {last}."
