"""What an operator does: pausing, answering proposals, and changing the plan."""

from perdure.engine.problem.rescaling import Rescaling
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.session import deciding, trading
from perdure.engine.session.assembly import Parts
from perdure.engine.status import Event

UNFIT = "It does not meet the changed plan."


def pause(parts: Parts, by: str | None) -> None:
    if parts.view.is_in("paused"):
        return
    parts.recorder.action("paused", by)
    parts.apply(Event.PAUSED)
    parts.abandon_candidates()
    parts.environments.stop_schedule()
    parts.vitals.listen_afresh()


def resume(parts: Parts, by: str | None) -> None:
    if not parts.view.is_in("paused"):
        return
    parts.recorder.action("resumed", by)
    parts.apply(Event.RESUMED)
    parts.environments.schedule_next()
    parts.vitals.listen_afresh()
    parts.begin_environment("resume")
    if parts.view.status == "recovering":
        parts.countdown.start()


def accept(parts: Parts, by: str | None) -> None:
    proposal = parts.close_proposal("accepted", by)
    deciding.deploy(parts, proposal.pick, proposal.recovery_seconds).approved_by = by
    parts.deployment.note_measured(proposal.at)


def reject(parts: Parts, by: str | None) -> None:
    parts.close_proposal("rejected", by)
    _drop_barred(parts)
    parts.apply(Event.RECALLED)


def _drop_barred(parts: Parts) -> None:
    parts.environments.drop_barred()
    for each in parts.discrete.leaders:
        parts.environments.consider(each)
    parts.evidence.drop_barred()
    parts.detection.drop_excluded()


def _limits(spec: ProblemSpec) -> list[object]:
    return [(each.at_least, each.at_most) for each in spec.outcomes]


def _reach(spec: ProblemSpec) -> list[object]:
    """All that says where a candidate may be."""
    limits = _limits(spec) if spec.is_modelled else []
    return [[(each.bounds, each.max_step) for each in spec.variables], spec.worst_allowed, limits]


def space_for(parts: Parts, spec: ProblemSpec) -> Space:
    """It refuses bounds within which the constraints cannot be met."""
    before, space = parts.view.spec.variables, parts.view.space
    if spec.variables == before:
        return space
    has_moved = any(
        old.bounds != new.bounds for old, new in zip(before, spec.variables, strict=True)
    )
    return Space(spec, None if has_moved else space.frame)


def _change_terms(parts: Parts) -> None:
    view = parts.view
    if view.is_in("offered"):
        parts.withdraw_proposal(UNFIT)
    if not parts.trades.may_switch:
        trading.end_review(parts)
    if view.is_in("enduring") and view.is_in_window:
        parts.deployment.excuse(parts.trades.explain_keeping())
    elif view.is_in("enduring"):
        parts.apply(Event.RECALLED)
    trading.begin_review(parts)


def change_plan(
    parts: Parts, spec: ProblemSpec, space: Space, by: str | None, has_threshold: bool
) -> None:
    view = parts.view
    old, old_space, was_excluded = view.spec, view.space, view.is_excluded
    old_search = parts.search
    parts.redefine(spec, space)
    # A new budget may bring a model in, or take it away while its candidates are out.
    if _reach(spec) != _reach(old) or type(parts.search) is not type(old_search):
        parts.candidates.disown(keeps_checks=not view.is_excluded)
        parts.discrete.forget_out()
        parts.search.move(Rescaling(old_space, space))
        _drop_barred(parts)
    if proposal := parts.approval.proposal:
        is_as_good = view.criterion.accepts(proposal.pick) == proposal.is_acceptable
        if not (is_as_good and view.may_deploy(proposal.pick.values)):
            parts.withdraw_proposal(UNFIT)
    if view.is_excluded:
        if not (was_excluded or parts.approval.proposal):
            parts.apply(Event.EXCLUDED)
    elif (was_excluded or has_threshold or _limits(spec) != _limits(old)) and not view.is_in(
        "paused"
    ):
        deciding.reconsider(parts)
    if (spec.window, spec.switch_cost) != (old.window, old.switch_cost):
        _change_terms(parts)
    if parts.approval.proposal and not spec.approval:
        accept(parts, by)
    deciding.switch_late(parts)
