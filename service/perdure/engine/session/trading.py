"""Chooses among picks by `window` or `switch_cost`, and begins and ends reviews."""

from collections.abc import Iterator
from dataclasses import replace

from perdure.engine.session.assembly import Parts
from perdure.engine.session.parts.trades import Prospect
from perdure.engine.state.shape import Pick
from perdure.engine.status import Event

MOST_WEIGHED = 40
OVERTAKEN = "The deployed solution has improved, and the switch no longer pays."


def picks(parts: Parts) -> Iterator[Pick]:
    """What could be deployed, best first. In a review, only what is worth the switch."""
    view, best = parts.view, parts.environments.best
    if not parts.trades.is_on:
        yield from parts.search.picks(best)
        return
    # A window is chosen for its mean fitness, so a point need not be acceptable today.
    offered = parts.search.picks(best, is_strict=not view.spec.window)
    found = [each for each in offered if each.values != view.deployed_values]
    del found[MOST_WEIGHED:-1]  # the last is the fittest point
    prospects = [(each, _prospect(parts, each)) for each in found]

    def order(entry: tuple[Pick, Prospect]) -> tuple[float, ...]:
        pick, prospect = entry
        *limits, _ = view.criterion.order(pick)
        return *limits, bool(view.spec.window) or view.criterion.accepts(pick), prospect.rate

    staying = _staying(parts)
    for pick, prospect in sorted(prospects, key=order, reverse=True):
        if _pays(parts, pick, prospect, staying):
            yield pick


def weighed(parts: Parts, pick: Pick | None) -> Pick | None:
    """With the trade in its reason. None if a solution that holds is not worth giving up for it."""
    if not (pick and parts.trades.is_on):
        return pick
    prospect, staying = _prospect(parts, pick), _staying(parts)
    if not _pays(parts, pick, prospect, staying):
        return None
    return parts.trades.explained(pick, prospect, staying)


def with_trade(parts: Parts, pick: Pick | None) -> Pick | None:
    """For a pick that was chosen by another rule, and keeps that reason too."""
    if pick and parts.trades.is_on and (traded := weighed(parts, pick)):
        return replace(pick, reason=f"{pick.reason} {traded.reason}")
    return pick


def recheck_offer(parts: Parts) -> None:
    """The solution that a proposal would replace has been measured again."""
    proposal, deployed = parts.approval.proposal, parts.view.deployed
    if parts.view.is_in("offered") and proposal and deployed:
        # With no doubt in its favour, noise alone seldom withdraws a proposal.
        staying = parts.trades.staying(deployed, parts.search.outlook(deployed), doubt=0.0)
        if _prospect(parts, proposal.pick).rate <= staying:
            parts.withdraw_proposal(OVERTAKEN)


def _pays(parts: Parts, pick: Pick, prospect: Prospect, staying: float | None) -> bool:
    return staying is None or parts.trades.pays(pick, prospect, staying)


def _prospect(parts: Parts, pick: Pick) -> Prospect:
    return parts.trades.prospect(pick, parts.search.outlook(pick))


def _staying(parts: Parts) -> float | None:
    if not (parts.view.is_in("reviewing") and (deployed := parts.view.deployed)):
        return None
    return parts.trades.staying(deployed, parts.search.outlook(deployed))


def begin_review(parts: Parts) -> None:
    """If one is called for, and the strategy can be given any trials."""
    if parts.trades.is_on and parts.trades.wants_review(parts.environments.best):
        has_trials = parts.quota.allowance(0) > 0
        if has_trials or parts.environments.best:
            parts.apply(Event.REVIEWING)
            parts.countdown.start(most=parts.trades.most_evaluations)


def end_review(parts: Parts) -> None:
    if parts.view.is_in("reviewing"):
        parts.trades.note_reviewed(parts.environments.best)
        parts.apply(Event.REVIEWED)
