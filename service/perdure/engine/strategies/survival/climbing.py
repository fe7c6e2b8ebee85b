"""Updates a summit from the scores of a stencil, or of an archive entry.

Each stencil moves the summit's centre uphill, sets the radius of the next stencil, and updates the
cone. This is the same for a climber and for a tracked summit that is following a change. A climber
becomes tracked once it is about as near the top as a change would leave it.

The offset is the estimated distance from a measured point to the summit. A misfit is a standard
deviation of the cone model's error, given as a distance, so that slope · misfit is a score. One
stencil's points have the shape [point, axis], with the centre first.
"""

from math import exp, hypot, pow, sqrt

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies import robustness
from perdure.engine.strategies.base import FAILED, Situation
from perdure.engine.strategies.survival import stalling
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.estimates import Cone
from perdure.engine.strategies.survival.scores import TINY, clipped_noise, clipped_threshold
from perdure.engine.strategies.survival.stencil import MAX_RADIUS, MIN_RADIUS, Survey
from perdure.engine.strategies.survival.summit import DRIFT_ERROR, Summit, length

# Tuned, as are all the groups below. Steps. Their agreement is the cosine between the last two.
STEP_FACTOR_GROWTH = 0.27  # at full agreement
MAX_STEP_FACTOR = 2.3
MOMENTUM = 0.2  # the share of the last step that is added to the next
NO_MOMENTUM_AGREEMENT = -0.7  # the momentum fades in from this agreement up

# The offset of a stencil's centre, and the position error after its step.
RISE_PER_DROP = 1.3  # at an offset of one radius
MAX_SQUARED_OFFSET = 2.0  # in squared radii
ERROR_PER_OFFSET, ERROR_PER_RADIUS = 0.7, 0.05
METRIC_ERROR_POWER = 0.25  # it also grows with this power of the arms' mean squared length

# The next radius is the length of the step, within these multiples of the last radius.
MIN_RADIUS_RATIO, MAX_RADIUS_RATIO = 0.85, 1.5
MIN_RADIUS_RATIO_ON_TOP = 0.4  # on top of the summit there is no need to close in slowly
ON_TOP_OFFSET = 0.25  # in radii
# A climber's ring widens if more than this share of it beat the centre, and narrows if less did.
USUAL_SUCCESS = 0.3
# It also has a floor.
FLOOR_PER_SEARCH_SCALE = 0.15
STENCILS_BEFORE_NO_FLOOR = 3  # then a summit with no acceptable score is searched to its very tip
FLOOR_NOISE_DEVIATIONS = 2.0  # the score should fall by this many over one radius

# The end of a climb.
ARRIVAL_OFFSET = 1.2  # in search scales
MAX_CLIMB_STENCILS = 25
EARLY_ARRIVAL_OFFSET, EARLY_ARRIVAL_GAIN = 8.0, 1.5  # in search scales, and the loss over that

# A fresh cone.
REFIT_BELOW = 0.1  # a cone that predicts less than this share of a stencil's drop is replaced
FRESH_OFFSET_SHARE = 0.5  # the height is the centre's score plus the loss over this much offset
FRESH_HEIGHT_MISFIT = 0.5  # in radii
FRESH_SLOPE_PER_ERROR = 3  # the slope over its standard error

# Misfits, per unit of each length that they are named after.
RING_MISFIT_PER_DISTANCE, RING_MISFIT_PER_OFFSET, RING_MISFIT_PER_GAP = 0.05, 0.2, 0.05
CENTRE_MISFIT_PER_OFFSET, CENTRE_MISFIT_PER_RADIUS = 0.5, 0.05
ARCHIVE_MISFIT_PER_OFFSET = 0.35

# The slope that matters is the one out to the reach, so one stencil is widened to test it.
MAX_USEFUL_REACH = 8  # in search scales
MIN_REACH_TO_TEST = 2.5  # likewise
TEST_RADIUS_PER_REACH = 0.8
MAX_TEST_RADIUS = 0.25


def is_dead_end(summit: Summit, scores: list[float], threshold: float) -> bool:
    """Whether a stencil failed altogether, or found a climber on flat, unacceptable ground."""
    top = max(scores)
    return top == FAILED or (top == min(scores) and top < threshold and not summit.is_tracked)


def take_stencil(
    summit: Summit,
    points: Array,
    scores: list[float],
    survey: Survey,
    dynamics: Dynamics,
    situation: Situation,
    least_radius: float = MIN_RADIUS,
    level: float = FAILED,
) -> None:
    """`scores` are as told, and `survey` was made from the clipped ones. See `stalling.level`."""
    centre, radius = points[0], summit.size
    threshold, noise = situation.threshold, clipped_noise(situation)
    if scores[0] > FAILED:
        _record_centre(summit, centre, scores[0], survey, threshold)
    summit.stencils += 1
    if not summit.is_tracked:
        summit.shift = max(dynamics.shift, MIN_RADIUS)

    _step_uphill(summit, centre, survey.step)
    offset = radius * sqrt(
        min(survey.rise / (RISE_PER_DROP * max(survey.drop, TINY)), MAX_SQUARED_OFFSET)
    )
    summit.position_error = _error_after_step(summit, survey, offset)
    floor = max(_radius_floor(summit, max(scores) >= threshold, noise), least_radius)
    summit.size = _next_radius(summit, survey, offset, floor)

    if not summit.is_tracked or summit.cone.slope * radius < REFIT_BELOW * survey.drop:
        summit.cone = _fresh_cone(survey, radius, offset)
    else:
        _update_cone(summit, survey, radius, offset, clipped_threshold(situation), noise)

    if summit.is_tracked:
        return
    is_far = stalling.is_far(summit, level, summit.shift)
    is_on_top = not is_far and _has_arrived(summit, survey, offset, floor, situation)
    if is_on_top or summit.stencils * survey.coverage >= MAX_CLIMB_STENCILS:
        summit.is_tracked, summit.stencils = True, 1
        dynamics.estimate(summit)
    else:
        stalling.widen(summit, level)


def take_archive_entry(
    summit: Summit, point: Array, score: float, clipped_score: float, situation: Situation
) -> None:
    """The newest entry, if it is the first news since the change, also tells of the height."""
    if not summit.robustness and not summit.stencils and score > FAILED:
        if np.array_equal(summit.archive[0], summit.best):
            summit.best, summit.score = point.copy(), score
        offset = summit.position_error + DRIFT_ERROR * summit.drift
        model_error = ARCHIVE_MISFIT_PER_OFFSET * summit.cone.slope * offset
        summit.cone.update(clipped_score, offset, model_error**2 + clipped_noise(situation) ** 2)
    robustness.take_entry(summit, score, situation.threshold)


def widen_to_test_reach(summit: Summit, reach: float) -> None:
    """Put the next ring near the edge of the acceptable ground, if that is far out."""
    summit.has_tested_reach = True
    scale = summit.search_scale
    if reach > MIN_REACH_TO_TEST * scale:
        summit.size = min(TEST_RADIUS_PER_REACH * reach, MAX_USEFUL_REACH * scale, MAX_TEST_RADIUS)


def _record_centre(
    summit: Summit, centre: Array, score: float, survey: Survey, threshold: float
) -> None:
    if not summit.stencils and summit.last_sighting and summit.last_sighting.changes_ago == 1:
        summit.score_after_change = survey.centre_score
    # The newest centre is the best located, but an unacceptable one must not displace a good one.
    if score >= threshold or summit.score < threshold:
        summit.best, summit.score = centre.copy(), score


def _step_uphill(summit: Summit, centre: Array, suggested: Array) -> None:
    """Steps that turn back are noise or overshoot. Steps that agree are crawling along a ridge."""
    agreement = momentum = 0.0
    if lengths := length(summit.last_step) * length(suggested):
        agreement = float(suggested @ summit.last_step) / lengths
        momentum = MOMENTUM * min(max(agreement - NO_MOMENTUM_AGREEMENT, 0.0), 1.0)
    growth = 1 + STEP_FACTOR_GROWTH * agreement
    summit.step_factor = min(summit.step_factor * growth, MAX_STEP_FACTOR)
    step = suggested * summit.step_factor + summit.last_step * momentum
    summit.centre = np.minimum(np.maximum(centre + step, 0.0), 1.0)
    summit.last_step = summit.centre - centre


def _radius_floor(summit: Summit, found_acceptable: bool, noise: float) -> float:
    """A narrower stencil would find detail that the next change undoes, or only noise."""
    floor = FLOOR_PER_SEARCH_SCALE * summit.search_scale
    if summit.is_tracked and summit.stencils > STENCILS_BEFORE_NO_FLOOR and not found_acceptable:
        floor = 0.0
    if summit.cone.slope > 0:
        floor = max(floor, min(FLOOR_NOISE_DEVIATIONS * noise / summit.cone.slope, summit.size))
    return floor


def _error_after_step(summit: Summit, survey: Survey, offset: float) -> float:
    error = ERROR_PER_OFFSET**survey.coverage * offset + ERROR_PER_RADIUS * summit.size
    if summit.metric is not None:
        error *= (np.vdot(summit.metric, summit.metric) / len(summit.metric)) ** METRIC_ERROR_POWER
    return float(error)


def _next_radius(summit: Summit, survey: Survey, offset: float, floor: float) -> float:
    """A partial stencil changes it by its share of what a full one would."""
    radius = summit.size
    stride = survey.step_in_arms * length(summit.last_step) / (length(survey.step) + TINY)
    least = MIN_RADIUS_RATIO if offset > ON_TOP_OFFSET * radius else MIN_RADIUS_RATIO_ON_TOP
    ratio = pow(min(max(stride, least), MAX_RADIUS_RATIO), survey.coverage)
    if not summit.is_tracked:
        ratio *= exp(survey.success - USUAL_SUCCESS)
    return min(max(ratio * radius, floor, MIN_RADIUS), MAX_RADIUS)


def _fresh_cone(survey: Survey, radius: float, offset: float) -> Cone:
    """The slope shows as a rise on a flank, and as a drop on the top."""
    slope = (survey.rise + max(survey.drop, 0.0)) / radius
    return Cone(
        height=survey.centre_score + slope * offset * FRESH_OFFSET_SHARE,
        slope=slope,
        height_variance=(slope * radius * FRESH_HEIGHT_MISFIT) ** 2,
        slope_variance=(slope / FRESH_SLOPE_PER_ERROR) ** 2,
    )


def _update_cone(
    summit: Summit, survey: Survey, radius: float, offset: float, threshold: float, noise: float
) -> None:
    """Give the filter two scores: the ring's mean, and the centre's."""
    cone, ring_points = summit.cone, 2 * len(survey.drops)
    distance = hypot(radius, offset)  # the ring's root mean square distance from the summit
    gap = abs(min(summit.reach(threshold), MAX_USEFUL_REACH * summit.search_scale) - distance)
    misfit = (
        RING_MISFIT_PER_DISTANCE * distance
        + RING_MISFIT_PER_OFFSET * offset
        + RING_MISFIT_PER_GAP * gap
    )
    cone.update(survey.ring_score, distance, (cone.slope * misfit) ** 2 + noise**2 / ring_points)
    misfit = CENTRE_MISFIT_PER_OFFSET * offset + CENTRE_MISFIT_PER_RADIUS * radius
    cone.update(survey.centre_score, offset, (cone.slope * misfit) ** 2 + noise**2)


def _has_arrived(
    climber: Summit, survey: Survey, offset: float, floor: float, situation: Situation
) -> bool:
    """Where evaluations are scarce, one that is nearly acceptable is needed at once."""
    scale = climber.search_scale
    hoped_for = survey.centre_score + EARLY_ARRIVAL_GAIN * climber.cone.slope * scale
    is_needed = survey.coverage < 1 and hoped_for >= clipped_threshold(situation)
    return offset < max((EARLY_ARRIVAL_OFFSET if is_needed else ARRIVAL_OFFSET) * scale, floor)
