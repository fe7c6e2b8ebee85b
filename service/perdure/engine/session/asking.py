"""Decides which candidates an ask gets."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from perdure.engine.session import deciding, sharing, trading
from perdure.engine.session.assembly import Parts
from perdure.engine.session.parts.candidates import Slice
from perdure.engine.session.parts.evidence.base import Repeat
from perdure.engine.state.shape import Batch, Role

# An ask gives up after so many proposals in which every point was known or already out.
MOST_BARREN = 20


def hand_out(parts: Parts, count: int) -> list[Slice]:
    """Known points to measure again, then lapsed leases, then what the strategy proposes."""
    view, candidates = parts.view, parts.candidates
    if view.is_in("paused"):
        return []
    is_first = view.status == "searching" and view.is_due and not view.is_in("overdue")
    if is_first and not parts.countdown.is_running:
        parts.countdown.start()
    if view.spec.live:  # it can run one setting at a time
        if candidates.count_running(view.now):
            return []
        count = 1
    is_check_deferred = parts.quota.take_deferral()
    slices = [] if is_check_deferred else _checks(parts, count)
    slices = slices or _finalists(parts, count)
    room = parts.evidence.search_room(len(candidates.open), is_repeating=bool(slices))
    slices = slices or _retry(parts) or _probe(parts)
    slices += candidates.renew_expired(
        count - len(slices), view.now, _lease_end(parts), partial(_is_still_wanted, parts)
    )
    room = min(room, count - len(slices), parts.quota.room(len(candidates.open)))
    if not (room > 0 and parts.quota.is_overtime and parts.search.has_given_up()):
        slices += _proposed(parts, room, is_idle=not slices)
    if is_check_deferred:
        slices = slices or _checks(parts, count)
    if not candidates.open:  # so no result is on its way that could bring the decision
        deciding.decide_if_ready(parts, is_stuck=True)
    for each in slices:
        parts.recorder.offered(*each)
    return slices


def move_leases(parts: Parts, ids: Iterable[int], until: float) -> list[int]:
    """Returns the ids that are still open."""
    slices = [found for number in ids if (found := parts.candidates.extend(number, until))]
    for each in slices:
        parts.recorder.offered(*each)
    return [batch.first_id + row for batch, row, _ in slices]


def _lease_end(parts: Parts) -> float:
    return parts.view.now + parts.view.spec.lease_seconds


def _is_still_wanted(parts: Parts, batch: Batch) -> bool:
    """On a live system, the check of a solution that was replaced is a trial like any other."""
    deployed = parts.deployment.record
    return parts.quota.allows_trials or bool(deployed and batch.deployment == deployed.id)


def _checks(parts: Parts, count: int) -> list[Slice]:
    values = parts.view.deployed_values
    if values is None or parts.view.is_excluded or not (wanted := parts.evidence.checks_wanted()):
        return []
    return _repeat(parts, "check", Repeat(values, wanted), count)


def _finalists(parts: Parts, count: int) -> list[Slice]:
    picks = trading.picks(parts)
    repeat = parts.evidence.next_finalist(picks, len(parts.candidates.open))
    return _repeat(parts, "finalist", repeat, count) if repeat else []


def _retry(parts: Parts) -> list[Slice]:
    values = parts.retries.next_point(parts.search.may_add)
    if not values or parts.discrete.recall(values) or parts.discrete.is_out(values):
        return []
    return [] if parts.search.advises_against(values) else _trial(parts, "retry", values)


def _trial(parts: Parts, role: Role, values: list[float]) -> list[Slice]:
    slices = _repeat(parts, role, Repeat(values, 1), 1)
    for batch, _, _ in slices:
        parts.candidates.note_predictions(batch, parts.search.predict(batch.points))
    return slices


def _probe(parts: Parts) -> list[Slice]:
    has_room = parts.quota.allowance(len(parts.candidates.open)) > 0
    if not has_room or not (values := parts.detection.next_probe()):
        return []
    role: Role = "check" if values == parts.view.deployed_values else "probe"
    return _repeat(parts, role, Repeat(values, 1), 1)


def _repeat(parts: Parts, role: Role, repeat: Repeat, count: int) -> list[Slice]:
    """At most `count` more measures of one point, so that as many as wanted are under way."""
    candidates, deployed = parts.candidates, parts.deployment.record
    deployment = deployed.id if deployed and role == "check" else None
    missing = repeat.wanted - candidates.repeats_under_way(role, deployment, repeat.values)
    point, values = parts.view.space.encode(repeat.values), np.array(repeat.values)
    slices = [
        candidates.lease(
            candidates.add_repeat(role, deployment, point, values), 1, _lease_end(parts)
        )
        for _ in range(min(missing, count))
    ]
    parts.quota.use(len(slices))
    if slices:
        parts.discrete.note_out(repeat.values)
    return slices


def _proposed(parts: Parts, room: int, is_idle: bool) -> list[Slice]:
    """First the rest of what the strategy proposed for earlier asks."""
    queue, barren = parts.candidates.unfinished(), 0
    slices: list[Slice] = []
    while room > 0 and barren < MOST_BARREN and not parts.discrete.is_exhausted:
        if queue:
            new = _lease(parts, queue.pop(0), room)
        elif not (new := _neighbour(parts, is_spare=False)):
            batch = _next_batch(parts, room, is_idle and not slices)
            new = _lease(parts, batch, room) if batch else []
            # A strategy that waits for results may still have new points to offer after them.
            if not new and (batch or not parts.candidates.open):
                new = _neighbour(parts, is_spare=True)
            barren += 0 if new else 1 if batch else MOST_BARREN
        slices += new
        room -= sum(stop - start for _, start, stop in new)
    return slices


def _next_batch(parts: Parts, room: int, is_idle: bool) -> Batch | None:
    if not (proposal := parts.search.propose(room, is_idle)):
        return None
    points = proposal.points.reshape(-1, parts.view.dimension)
    values, predictions = parts.view.space.decode(points), parts.search.predict(points)
    return parts.candidates.add_proposed(proposal, values, predictions)


def _lease(parts: Parts, batch: Batch, room: int) -> list[Slice]:
    slices = sharing.lease(parts, batch, room, _lease_end(parts))
    parts.quota.use(sum(stop - start for _, start, stop in slices))
    return slices


def _neighbour(parts: Parts, is_spare: bool) -> list[Slice]:
    """A whole step or a switch: in its turn, or in place of a proposal that had no new point."""
    discrete = parts.discrete
    if not (discrete.is_on and parts.view.may_try_anywhere):
        return []
    if is_spare:
        if not ((values := discrete.spare_trial()) or parts.candidates.open):
            discrete.note_dry()
    else:
        values = None if parts.search.is_model_leading else discrete.turn_trial()
    return _trial(parts, "neighbour", values) if values else []
