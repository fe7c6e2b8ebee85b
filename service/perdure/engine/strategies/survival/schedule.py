"""Chooses which summits get the next evaluations, and the task of each.

Archive checks come first, within their allowance. Then each of these gets a group of points, in
this order and as long as there is room:

1. Contenders, while a deployment is due. They are summits that may yet prove the best to deploy.
2. Summits that are not yet located in this environment, within the allowance for tracking.
3. Now and then the highest summit, while a deployment is due and no summit is acceptable.
4. Climbers that are under way: those from an urgent seed, and then the most advanced.
5. New climbers.

A summit has one group out at a time, so one that has a task is passed over.
"""

from collections.abc import Collection
from math import inf, sqrt

from perdure.engine.strategies import robustness
from perdure.engine.strategies.base import Situation
from perdure.engine.strategies.survival import climbing, exploring, stencil
from perdure.engine.strategies.survival.scores import clipped_threshold
from perdure.engine.strategies.survival.spending import Spending
from perdure.engine.strategies.survival.state import SurvivalState
from perdure.engine.strategies.survival.summit import Summit

# Tuned, as are all the groups below. Stencils are counted per summit and environment, and position
# errors are in search scales. Contenders:
CONTENDER_SHARE = 0.8  # its optimistic age sum is at least this share of the best age sum on offer
MIN_CONTENDER_STENCILS, MAX_CONTENDER_STENCILS = 5, 28
CONTENDER_ERROR = 0.04  # between those two, it is searched until its error is this small
CONTENDER_PRIORITY_DECAY = 0.75  # with each stencil

# Tracking. A minor summit has at most this share of the best optimistic next age sum.
MINOR_SHARE = 0.03
LOCATED_ERROR, MINOR_LOCATED_ERROR = 0.17, 0.8
MAX_TRACKING_STENCILS = 8
TRACKING_PRIORITY_DECAY = 0.4  # with each stencil

# After one stencil, a summit gets more only if it is within this many errors of the threshold.
HOPE_NOW, HOPE_AFTER_CHANGE = 1.0, 0.7

# While a deployment is due.
HIGHEST_SUMMIT_CHANCE = 0.5  # of a turn, at each proposal
STENCILS_BEFORE_REACH_TEST = 2
STENCILS_BEFORE_LEAD = 4


def to_check(tracked: Collection[Summit], spending: Spending, situation: Situation) -> list[Summit]:
    """Those whose archives to check. Newest entries come first, since they tell of the height."""
    count = spending.archive_checks_left(situation)
    if count <= 0:
        return []
    unchecked = [each for each in tracked if not each.task and robustness.is_unchecked(each)]
    unchecked.sort(key=lambda each: (each.robustness > 0, -each.optimistic_age_sum))
    return unchecked[:count]


def to_search(
    regions: dict[int, Summit],
    tracked: list[Summit],
    count: int,
    group_size: int,
    state: SurvivalState,
    situation: Situation,
) -> list[Summit]:
    """At most `count` summits. It charges the tracked ones to tracking, and starts new climbers."""
    wanted = _wanted(tracked, group_size, state, situation)
    chosen = list({each.id: each for each in wanted if not each.task}.values())[:count]
    state.spending.on_tracking += len(chosen) * group_size
    exploring.start_urgent(regions, state, situation)
    climbers = [each for each in regions.values() if not (each.is_tracked or each.task)]
    climbers.sort(key=lambda each: (not each.is_urgent, -each.stencils))
    chosen += climbers[: count - len(chosen)]
    while len(chosen) < count and (climber := exploring.start_next(regions, state, situation)):
        chosen.append(climber)
    return chosen


def assign_task(summit: Summit, situation: Situation, may_lead: bool) -> None:
    """Before a deployment, a tracked summit has its reach tested once, and then one lead tried."""
    summit.task = "stencil" if summit.is_scouted else "scout"
    if not (summit.is_tracked and summit.stencils >= STENCILS_BEFORE_REACH_TEST):
        return
    if not situation.is_due:
        return
    reach = summit.reach(clipped_threshold(situation))
    if not summit.has_tested_reach:
        climbing.widen_to_test_reach(summit, reach)
    elif (
        may_lead
        and summit.drift
        and reach
        and summit.stencils >= STENCILS_BEFORE_LEAD
        and not summit.has_tried_lead
    ):
        summit.task, summit.has_tried_lead = "lead", True


def contenders(tracked: Collection[Summit], threshold: float) -> list[Summit]:
    """Those that may yet prove the best to deploy and are not known well enough, by priority."""
    on_offer = [each.age_sum for each in tracked if each.stencils and each.score >= threshold]
    best = max(on_offer, default=0.0)
    needed = CONTENDER_SHARE * best
    found = [
        each
        for each in tracked
        if each.optimistic_age_sum >= needed
        and _may_be_acceptable(each, threshold)
        and each.stencils < MAX_CONTENDER_STENCILS
        and (
            each.stencils < MIN_CONTENDER_STENCILS
            or each.position_error > CONTENDER_ERROR * each.search_scale
        )
    ]
    return sorted(
        found, key=lambda each: -each.optimistic_age_sum * CONTENDER_PRIORITY_DECAY**each.stencils
    )


def _may_be_acceptable(summit: Summit, threshold: float) -> bool:
    return not summit.stencils or summit.cone.height + HOPE_NOW * summit.height_error >= threshold


def _may_become_acceptable(summit: Summit, threshold: float) -> bool:
    rise = HOPE_AFTER_CHANGE * sqrt(summit.cone.height_variance + summit.volatility**2)
    return not summit.stencils or summit.cone.height + rise >= threshold


def _wanted(
    tracked: list[Summit], group_size: int, state: SurvivalState, situation: Situation
) -> list[Summit]:
    """Items 1 to 3 of the list above. A summit may appear more than once."""
    is_due, threshold, spending = situation.is_due, situation.threshold, state.spending
    # With a window, an unacceptable summit may still be the one to choose.
    least = -inf if situation.terms and situation.terms.window else threshold
    wanted: list[Summit] = []
    if is_due and spending.mean_per_environment is not None:
        wanted += contenders(tracked, least)
    if spending.may_track:
        wanted += [each for each in _to_track(tracked) if _may_become_acceptable(each, least)]
    if is_due and tracked and all(each.score < threshold for each in tracked):
        highest = max(tracked, key=lambda each: each.cone.height)
        may_narrow = highest.size > stencil.least_radius(situation.geometry)
        is_worth_it = _may_be_acceptable(highest, threshold) or spending.may_polish(
            highest.stencils * group_size
        )
        if may_narrow and is_worth_it and state.random.random() < HIGHEST_SUMMIT_CHANCE:
            wanted.append(highest)
    return wanted


def _to_track(tracked: Collection[Summit]) -> list[Summit]:
    """Those that are not yet located well enough in this environment, by priority."""
    minor = MINOR_SHARE * max((each.optimistic_next_age_sum for each in tracked), default=0.0)
    found = []
    for each in tracked:
        allowed = LOCATED_ERROR if each.optimistic_next_age_sum > minor else MINOR_LOCATED_ERROR
        if not each.stencils or (
            each.stencils < MAX_TRACKING_STENCILS
            and each.position_error > allowed * each.search_scale
        ):
            found.append(each)
    return sorted(
        found,
        key=lambda each: -each.optimistic_next_age_sum * TRACKING_PRIORITY_DECAY**each.stencils,
    )
