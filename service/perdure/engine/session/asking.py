"""Decides which candidates an ask gets."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from perdure.engine.session import deciding
from perdure.engine.session.assembly import Parts
from perdure.engine.session.parts.candidates import Slice
from perdure.engine.session.parts.evidence.base import Repeat
from perdure.engine.state.shape import Batch, Role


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
        deciding.decide_if_ready(parts)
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
    picks = parts.search.picks(parts.environments.best)
    repeat = parts.evidence.next_finalist(picks, len(parts.candidates.open))
    return _repeat(parts, "finalist", repeat, count) if repeat else []


def _retry(parts: Parts) -> list[Slice]:
    values = parts.retries.next_point(parts.search.is_published)
    if not values or parts.search.advises_against(values):
        return []
    slices = _repeat(parts, "retry", Repeat(values, 1), 1)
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
    return slices


def _proposed(parts: Parts, room: int, is_idle: bool) -> list[Slice]:
    """First the rest of what the strategy proposed for earlier asks."""
    candidates, space, until = parts.candidates, parts.view.space, _lease_end(parts)
    queue = candidates.unfinished()
    slices: list[Slice] = []
    while room > 0:
        if queue:
            batch = queue.pop(0)
        elif proposal := parts.search.propose(room, is_idle and not slices):
            points = proposal.points.reshape(-1, space.dimension)
            batch = candidates.add_proposed(
                proposal, space.decode(points), parts.search.predict(points)
            )
        else:
            break
        _, start, stop = leased = candidates.lease(batch, room, until)
        slices.append(leased)
        parts.quota.use(stop - start)
        room -= stop - start
    return slices
