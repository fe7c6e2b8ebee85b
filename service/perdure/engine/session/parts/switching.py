"""The rule for replacing the deployed solution: when it has failed, and only by a better."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from perdure.engine.session.view import BEYOND_NOISE, View
from perdure.engine.state.shape import Pick
from perdure.engine.status import Event

MISSED = "It is not acceptable now."
DEGRADED_REASON = "Nothing acceptable was found in time; it is the fittest point measured."
LIMITED_REASON = (
    "Nothing acceptable was found in time; it is the best point measured, with the limits first."
)


class Decision(NamedTuple):
    event: Event
    pick: Pick | None = None  # None keeps the deployed solution


class Switching:
    def __init__(self, view: View) -> None:
        self._view = view

    def decide(self, pick: Pick | None, is_early: bool) -> Decision | None:
        """What to do with the best that is known. An early decision takes only the acceptable."""
        view = self._view
        if pick and view.criterion.accepts(pick):
            return Decision(Event.FOUND, pick)
        if is_early or view.is_in("proposed"):
            return None
        if pick and self._is_better(pick):
            reason = LIMITED_REASON if view.limits else DEGRADED_REASON
            reason = f"{MISSED} {pick.reason}" if view.terms else reason
            fallback = replace(pick, reason=reason, expected_survival=None)
            return Decision(Event.MISSED, fallback)
        return None if view.deployed_values is None else Decision(Event.MISSED)

    def _is_better(self, pick: Pick) -> bool:
        view, deployed = self._view, self._view.deployed
        if view.deployed_values is None or view.is_excluded:
            return True
        if deployed is None or view.criterion.order(pick) <= view.criterion.order(deployed):
            return False
        return self._is_beyond_noise(None, pick.score - deployed.score) or any(
            self._is_beyond_noise(
                each.outcome, each.margin(pick.outcomes) - each.margin(deployed.outcomes)
            )
            for each in view.criterion.broken(deployed.outcomes)
            if each.outcome in pick.outcomes
        )

    def _is_beyond_noise(self, outcome: str | None, gain: float) -> bool:
        """No gain is, while the noise is unknown."""
        deviation = self._view.deviation(outcome)
        return gain > BEYOND_NOISE * (inf if deviation is None else deviation)
