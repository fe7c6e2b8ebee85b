"""Decides when the search may stop early, ranks the summits, and words the reason for each.

A summit offers its lead point if it has one, and otherwise `best`. Summits are ranked by the age
sum of that point, and climbers come after them.
"""

from perdure.engine.strategies.base import FAILED, Choice, Situation
from perdure.engine.strategies.survival import schedule
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.summit import Summit

# Tuned. No decision comes while this share of the budget is left, so that exploring has its turn.
MAX_BUDGET_LEFT = 0.5


def is_ready(tracked: list[Summit], dynamics: Dynamics, situation: Situation) -> bool:
    """Whether an acceptable summit is on offer, and no other known one may be better."""
    threshold = situation.threshold
    return (
        situation.budget_left < MAX_BUDGET_LEFT
        and dynamics.has_seen_moves
        and any(each.stencils and each.score >= threshold for each in tracked)
        and not schedule.contenders(tracked, threshold)
        and not any(each.task == "lead" for each in tracked)
    )


def expected_survival(summit: Summit, dynamics: Dynamics) -> float | None:
    """The forecast, unless it would rest on first guesses or on an old score."""
    is_known = summit.is_tracked and summit.score > FAILED and dynamics.has_seen_moves
    return summit.expected_survival if is_known else None


def rank(measured: list[Summit], dynamics: Dynamics, by_forecast: bool) -> list[Choice]:
    if by_forecast:
        ranked = sorted(
            measured, key=lambda each: (not each.is_tracked, -each.age_sum, -each.score)
        )
    else:
        ranked = sorted(measured, key=lambda each: -each.score)
    return [_choice(each, expected_survival(each, dynamics), by_forecast) for each in ranked]


def _choice(summit: Summit, expected: float | None, by_forecast: bool) -> Choice:
    point, score, place = summit.best, summit.score, "at the centre of"
    if summit.lead_point is not None:
        point, score = summit.lead_point, summit.lead_score
        is_ahead = summit.lead_distance > 0
        place = "ahead of the drift of" if is_ahead else "short of the turning point of"
    if not by_forecast or not summit.is_tracked:
        reason = "It is the fittest point that the search has reached."
    elif expected is None:
        reason = f"It is {place} the region with the most room; no movement has been seen yet."
    else:
        reason = (
            f"It is {place} the region expected to last longest, about {expected:.1f} changes, "
            "given its margin, its slope and how it has moved."
        )
    return Choice(point, score, reason, summit.robustness, expected)
