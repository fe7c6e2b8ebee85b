"""Judges the deployed solution, counts the budget, and deploys a replacement."""

from dataclasses import replace

from perdure.engine import records
from perdure.engine.session import trading
from perdure.engine.session.assembly import Parts
from perdure.engine.session.parts.evidence.base import Verdict
from perdure.engine.session.parts.switching import Decision
from perdure.engine.state.shape import Pick
from perdure.engine.status import HELD, Event

KEPT = "Nothing acceptable was found in time, and nothing plainly better, so this solution stays."
EXCLUDED = "It lies outside the bounds, and nothing within them was measured in time."
EXHAUSTED = "Every setting has been tried, and none that may be deployed is acceptable or better."
AWAITING = "Nothing acceptable was found in time. The best point measured is proposed."
STILL_GOOD = "It is still acceptable after a change. When it was first proposed: "
SUPERSEDED = "An acceptable point has been found."


def judge(parts: Parts, verdict: Verdict) -> None:
    """The deployed solution holds or fails. A failure starts the budget."""
    view = parts.view
    if measure := verdict.measure:
        if view.has_held and view.criterion.rules_out(measure):
            # It was acceptable in this environment, so all else measured there is out of date.
            parts.begin_environment("reading")
        completed = view.completed(measure)
        parts.deployment.measure(completed)
        parts.environments.note_measure(completed)
        parts.discrete.note(completed)
        parts.search.hear(measure, len(verdict.doubt.scores) if verdict.doubt else 1)
    assert view.deployed
    is_acceptable = view.criterion.accepts(view.deployed) and not view.is_excluded
    if not (is_acceptable or view.is_excluded or view.criterion.rules_out(view.deployed)):
        parts.apply(Event.DOUBTED)  # an outcome is still to be measured
        return
    if parts.deployment.count_survival(is_acceptable):
        parts.recorder.deployment(parts.deployment.record)
    if not is_acceptable and view.is_in_window:
        parts.deployment.excuse(parts.trades.explain_keeping())
        parts.apply(Event.ENDURED)
        return
    if not is_acceptable and view.is_in("enduring"):  # a limit, or the operator, ends the window
        parts.apply(Event.RECALLED)
    parts.apply(Event.HELD if is_acceptable else Event.FAILED)
    trading.recheck_offer(parts)
    trading.begin_review(parts)
    if view.is_due and not parts.countdown.is_running:
        parts.countdown.start(verdict.doubt)
        parts.search.suggest(view.deployed.values)


def reconsider(parts: Parts) -> None:
    """What is acceptable has changed."""
    if parts.view.deployed is None:
        return
    if verdict := parts.evidence.reconsider():
        judge(parts, verdict)
    else:
        parts.apply(Event.REOPENED)


def spend(parts: Parts, evaluations: int = 1) -> None:
    """Count evaluations against the budget, and decide if that is now called for."""
    parts.evidence.spend(evaluations)
    if parts.countdown.spend(evaluations):
        meet_deadline(parts)
    elif parts.view.is_in("overdue") or parts.view.is_stranded:
        decide(parts)
    else:
        switch_late(parts)
        trading.begin_review(parts)


def decide_if_ready(parts: Parts, is_stuck: bool = False) -> None:
    """The strategy has had news, and may need no more of the budget."""
    if (parts.countdown.is_running or parts.view.is_late) and parts.search.is_ready():
        decide(parts, is_early=True)
    if not parts.countdown.is_running:
        return
    if (
        parts.view.is_in("reviewing")
        and not parts.candidates.open
        and parts.quota.allowance(0) <= 0
    ):
        decide(parts)
        return
    # Where a trial can do no harm, even a hopeless search uses the evaluations that it was given.
    may_give_up = is_stuck or not (parts.view.may_try_anywhere and parts.view.evaluations_left)
    if parts.discrete.is_exhausted or (may_give_up and parts.search.has_given_up()):
        meet_deadline(parts)


def meet_deadline(parts: Parts) -> None:
    decide(parts)
    if parts.view.is_due:
        parts.apply(Event.EXPIRED)


def decide(parts: Parts, is_early: bool = False) -> None:
    """Deploy the best that is known, unless the deployed solution holds or may hold."""
    view = parts.view
    is_waiting = view.is_in("paused") or (view.is_in("proposed") and not view.is_late)
    if view.is_in("reviewing"):
        _conclude_review(parts, is_early)
        return
    if is_waiting or view.status in HELD or view.is_in_window:
        return
    if parts.evidence.has_finals:
        parts.apply(Event.CALLED)
    _carry_out(parts, parts.switching.decide(_choose(parts, is_early), is_early))


def _choose(parts: Parts, is_early: bool) -> Pick | None:
    return trading.weighed(parts, parts.evidence.choose(trading.picks(parts), is_early))


def _conclude_review(parts: Parts, is_early: bool) -> None:
    """While the solution is in doubt, there is nothing to weigh another against."""
    pick = _choose(parts, is_early) if parts.view.status == "holding" else None
    if pick or not is_early:
        elapsed = parts.countdown.elapsed
        trading.end_review(parts)
        if pick and parts.view.spec.approval:
            _propose(parts, pick, elapsed, Event.OFFERED)
        elif pick:
            deploy(parts, pick, elapsed)


def switch_late(parts: Parts) -> None:
    """Deploy an acceptable point that has come in since a deadline was missed."""
    if parts.view.is_late:
        pick = trading.with_trade(parts, parts.evidence.choose_late(parts.environments.best))
        _carry_out(parts, parts.switching.decide(pick, is_early=True))


def propose_again(parts: Parts, measure: records.Measure) -> None:
    """A withdrawn proposal that is still acceptable needs no new search."""
    view, pick = parts.view, parts.retries.take_withdrawn(measure.values)
    if pick and view.is_due and not view.spec.is_noisy and view.may_deploy(measure.values):
        reason = STILL_GOOD + pick.reason.removeprefix(STILL_GOOD)
        again = replace(pick, score=measure.score, outcomes=measure.outcomes, reason=reason)
        _carry_out(parts, parts.switching.decide(again, is_early=True))


def override(parts: Parts, values: list[float], reason: str) -> None:
    replaced = parts.deployment.record
    _note_switch(parts, replaced, parts.deployment.override(values, reason))
    parts.retries.note_operator()
    parts.trades.reconsider()
    parts.search.suggest(values)
    parts.apply(Event.OVERRIDDEN)


def _carry_out(parts: Parts, decision: Decision | None) -> None:
    if decision is None:
        return
    pick, elapsed = decision.pick, parts.countdown.elapsed
    if pick is None:
        _keep(parts)
    elif not parts.view.spec.approval:
        deploy(parts, pick, elapsed)
    else:
        if parts.approval.proposal:
            parts.close_proposal("withdrawn", detail=SUPERSEDED)
        elif decision.event is Event.MISSED and parts.deployment.record:
            _keep(parts, AWAITING)
        _propose(parts, pick, elapsed, Event.PROPOSED)


def _propose(parts: Parts, pick: Pick, elapsed: float | None, event: Event) -> None:
    number = parts.approval.open(pick, elapsed).id
    parts.recorder.action("proposed", proposal=number, values=pick.values, detail=pick.reason)
    parts.apply(event)


def _explain_miss(parts: Parts) -> str | None:
    return EXHAUSTED if parts.discrete.is_exhausted else parts.search.explain_miss()


def _keep(parts: Parts, excuse: str | None = None) -> None:
    excuse = excuse or (EXCLUDED if parts.view.is_excluded else _explain_miss(parts) or KEPT)
    parts.deployment.excuse(excuse)
    parts.apply(Event.MISSED)


def deploy(parts: Parts, pick: Pick, recovery_seconds: float | None) -> records.Deployment:
    replaced = parts.deployment.record
    _note_switch(parts, replaced, record := parts.deployment.switch(pick, recovery_seconds))
    parts.detection.note_switch(pick)
    parts.trades.note_reviewed(parts.environments.best)
    if parts.view.criterion.accepts(pick):
        parts.apply(Event.FOUND)
    else:
        parts.retries.note_fallback(replaced.values if replaced else None)
        parts.deployment.excuse(None if parts.trades.is_on else _explain_miss(parts))
        parts.apply(Event.MISSED)
    return record


def _note_switch(parts: Parts, old: records.Deployment | None, new: records.Deployment) -> None:
    parts.recorder.deployment(old)
    parts.recorder.deployment(new)
    parts.environments.note_switch(new)
    parts.detection.forget(old.values if old else None, new.values)
    parts.evidence.reset()
