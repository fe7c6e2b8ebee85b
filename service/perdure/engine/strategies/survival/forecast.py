"""Forecasts how long a point near a summit stays acceptable, under the model in `dynamics.py`.

The forecast is worked out at a few horizons k, which are numbers of changes, in three steps.

1. The loss at k is slope · distance, where distance² = offset² + k · shift² + (k · drift − lead)².
   The offset is the point's present distance from the summit, apart from its lead along the drift.
2. The point passes at k if the height then, less the loss, meets the threshold. The height is
   taken to be normal, and to be turned back at the ceiling. That gives P(k), the chance of passing.
3. The point survives k changes if it passes at every one of them. That chance, S(k), has no closed
   form. It is approximated by the product of P(j) ** trials(j) over the horizons j up to k, where
   trials(j) says how many independent trials the changes since the previous horizon are worth.

The expected survival is the sum of S(k) over all k. The age sum is the sum of k · S(k).

Each summit is forecast in three cases: as it is estimated, optimistically, and optimistically after
one more change. Inputs have the shape [case, 1], with a summit's cases in adjacent rows. Constants
that are arrays have the shape [horizon], and results the shape [case, horizon].
"""

from collections.abc import Sequence
from math import hypot, pow, sqrt
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies import base
from perdure.engine.strategies.base import FAILED, Outlook, Terms, best_stay
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.estimates import FadingMean
from perdure.engine.strategies.survival.scores import TINY
from perdure.engine.strategies.survival.summit import Summit

CASES_PER_SUMMIT = 3
# From 4 on, each is about √2 times the one before.
HORIZONS = base.HORIZONS[1:]
# How many values of k each horizon stands for in a sum.
HORIZON_WIDTHS = np.gradient(np.concatenate([[0], HORIZONS]))[1:]
CHANGES_SINCE_PREVIOUS = np.diff(HORIZONS, prepend=1)
# The logistic curve of this steepness is close to the normal distribution, with heavier tails.
LOGISTIC_STEEPNESS = 1.7
# At a persistence of 1 the height's variance is 0 / 0. These make it that of a random walk, for
# as many changes as their ratio.
NUMERATOR_GUARD, DENOMINATOR_GUARD = 1e-7, 1e-9

# Tuned. A random walk stays above its start for k steps with a chance that falls as 1/√k, so the
# trials that a walk is worth grow with log k.
TRIALS_PER_LOG_HORIZON = 0.68
WALK_TRIALS = np.concatenate([[1.0], TRIALS_PER_LOG_HORIZON * np.diff(np.log(HORIZONS))])
RESHAPING_TRIALS = 0.3  # per change, since a summit's shape changes too
REVERSION_TRIALS = 0.5  # per change, times the share of the height that reverts to the mean
LOSS_DEVIATION = 0.15  # how much the loss varies with direction, as a share of itself
CEILING_REBOUND = 0.8  # in deviations of the height: the least that its mean lies below the ceiling

# Fitted to the survival of true summits. The shift that is used lies between the two estimates.
LOSS_WEIGHT = 0.7
CONTRAST_POWER, MOST_CONTRAST = 0.35, 3.0  # of a summit's own figure over the pooled one

# Fitted to deployments. A forecast rests on estimates, so a long one tends to be too long and a
# short one too short. A life, in environments, is this multiple of this power of its forecast.
LIFE_FACTOR, LIFE_POWER = 1.35, 0.74

# Tuned. The optimistic cases.
HEIGHT_OPTIMISM = 1.5  # in standard errors
MIN_OPTIMISTIC_SLOPE = 0.5  # the slope is lowered by one standard error, but not below this share
NEW_SUMMIT_SLOPE_DISCOUNT = 0.3  # a further share, which shrinks as the summit's moves are seen
OPTIMISTIC_LEAD = 0.7  # as a share of the reach

# Tuned. With a window or a cost, a summit's worth grows e-fold with this many deviations of height.
WORTH_UNIT, MOST_EXPONENT = 0.5, 50.0


class Cases(NamedTuple):
    """The inputs of the forecast. The first four differ between the cases of one summit."""

    above_mean: Array  # the height, less the mean height of all summits
    slope: Array
    offset: Array
    lead: Array
    shift: Array
    drift: Array
    volatility: Array
    persistence: Array


def forecast(summits: Sequence[Summit], dynamics: Dynamics, threshold: float, noise: float) -> None:
    """Set each summit's `expected_survival` and its three age sums."""
    mean_height = dynamics.heights.mean()
    ceiling = mean_height if dynamics.ceiling is None else dynamics.ceiling
    rows: list[tuple[float, ...]] = []
    for each in summits:
        rows += _cases_of(each, dynamics, mean_height, threshold, noise)
    cases = Cases(*np.array(rows).T[:, :, None])

    log_passing = _log_passing(cases, mean_height - threshold, ceiling - mean_height)
    terms = np.exp(_log_surviving(log_passing, cases.persistence)) * HORIZON_WIDTHS
    survivals = terms[::CASES_PER_SUMMIT].sum(axis=1).tolist()
    age_sums = (terms * HORIZONS).sum(axis=1).reshape(-1, CASES_PER_SUMMIT).tolist()
    for each, survival, sums in zip(summits, survivals, age_sums, strict=True):
        each.expected_survival = survival
        each.age_sum, each.optimistic_age_sum, each.optimistic_next_age_sum = sums


def tempered(changes: float) -> float:
    """What is really survived, where `forecast` expects this many changes."""
    return LIFE_FACTOR * pow(1 + changes, LIFE_POWER) - 1


def forecast_trades(
    summits: Sequence[Summit],
    dynamics: Dynamics,
    threshold: float,
    noise: float,
    terms: Terms,
    is_flat: bool,
) -> None:
    """In place of each age sum, put a figure that grows with what deploying there would earn."""
    unit = sqrt(dynamics.squared_height_changes.mean() + dynamics.squared_height_deviations.mean())
    if not unit or dynamics.ceiling is None:
        return
    mean_height = dynamics.heights.mean()
    rows = [
        row for each in summits for row in _cases_of(each, dynamics, mean_height, threshold, noise)
    ]
    scores, chances = _futures(Cases(*np.array(rows).T[:, :, None]), dynamics, threshold)
    means, lengths = (scores[:, 0], np.inf) if is_flat else best_stay(scores, chances, terms)
    rates = (means - terms.cost / lengths - dynamics.ceiling) / (WORTH_UNIT * unit)
    worths = np.exp(rates.clip(-MOST_EXPONENT, MOST_EXPONENT)).reshape(-1, CASES_PER_SUMMIT)
    for each, sums in zip(summits, worths.tolist(), strict=True):
        each.age_sum, each.optimistic_age_sum, each.optimistic_next_age_sum = sums


def outlook(
    summit: Summit, score: float, lead: float, dynamics: Dynamics, threshold: float
) -> Outlook:
    """Of a point on the summit that has this score."""
    (_, slope, _, _, *movement), *_ = _cases_of(summit, dynamics, 0.0, threshold, 0.0)
    height = max(summit.cone.height, score)
    distance = min((height - score) / (slope + TINY), 1.0)
    lead = min(max(lead, -distance), distance)
    row = (height - dynamics.heights.mean(), slope, sqrt(distance**2 - lead**2), lead, *movement)
    scores, chances = _futures(Cases(*np.array(row)[:, None, None]), dynamics, threshold)
    return Outlook(scores[0] - scores[0, 0], chances[0])


def _futures(cases: Cases, dynamics: Dynamics, threshold: float) -> tuple[Array, Array]:
    """The expected scores, and S(k), with a first column for this environment."""
    mean_height = dynamics.heights.mean()
    above_mean = (mean_height if dynamics.ceiling is None else dynamics.ceiling) - mean_height
    heights, _ = _future_height(cases, np.maximum(above_mean, cases.above_mean))
    now = cases.above_mean - cases.slope * np.hypot(cases.offset, cases.lead)
    scores = mean_height + np.hstack([now, heights - _loss(cases)])
    log_passing = _log_passing(cases, mean_height - threshold, above_mean)
    log_surviving = np.hstack([np.zeros_like(now), _log_surviving(log_passing, cases.persistence)])
    return scores, np.exp(log_surviving)


def _loss(cases: Cases) -> Array:
    along_drift = cases.drift * HORIZONS - cases.lead
    loss: Array = cases.slope * np.sqrt(
        cases.offset**2 + cases.shift**2 * HORIZONS + along_drift**2
    )
    return loss


def _cases_of(
    summit: Summit, dynamics: Dynamics, mean_height: float, threshold: float, noise: float
) -> tuple[tuple[float, ...], ...]:
    """The summit's three rows, each in the order of the fields of `Cases`."""
    cone = summit.cone
    persistence = dynamics.persistence(summit) if summit.last_sighting else 1.0
    shift, volatility = _shift_and_volatility(summit, dynamics)
    movement = (shift, summit.drift, volatility, persistence)
    above_mean = cone.height - mean_height

    # The less is known of a summit, the better it may be.
    optimism = HEIGHT_OPTIMISM * sqrt(cone.height_variance)
    next_optimism = HEIGHT_OPTIMISM * sqrt(cone.height_variance + summit.volatility**2)
    gentle_slope = max(cone.slope - sqrt(cone.slope_variance), MIN_OPTIMISTIC_SLOPE * cone.slope)
    gentle_slope *= 1 - NEW_SUMMIT_SLOPE_DISCOUNT / sqrt(1 + summit.squared_shifts.weight)
    good_lead = OPTIMISTIC_LEAD * summit.reach(threshold) if summit.drift else 0.0
    return (
        (above_mean, cone.slope, _offset(summit, noise), summit.lead_distance, *movement),
        (above_mean + optimism, gentle_slope, 0.0, good_lead, *movement),
        (above_mean + next_optimism, gentle_slope, 0.0, good_lead, *movement),
    )


def _shift_and_volatility(summit: Summit, dynamics: Dynamics) -> tuple[float, float]:
    """Errors of measurement and the pooled prior make summits look more alike than they are."""
    shift = pow(summit.shift_from_loss, LOSS_WEIGHT) * pow(summit.shift, 1 - LOSS_WEIGHT)
    return (
        shift * _contrast(summit.shift, dynamics.squared_shifts),
        summit.volatility * _contrast(summit.volatility, dynamics.squared_height_changes),
    )


def _contrast(own: float, pooled_squares: FadingMean) -> float:
    pooled = sqrt(pooled_squares.mean(own * own))
    return pow(min(max(own / (pooled + TINY), 1 / MOST_CONTRAST), MOST_CONTRAST), CONTRAST_POWER)


def _offset(summit: Summit, noise: float) -> float:
    """How far `best` is from the summit. Its score tells that, unless noise drowns the loss."""
    cone, from_search = summit.cone, summit.position_error
    if summit.score == FAILED:
        return from_search
    from_score = min(max(cone.height - summit.score, 0.0) / (cone.slope + TINY), 1.0)
    noise_share = (noise / (hypot(noise, cone.slope * from_search) + TINY)) ** 2
    return from_score + noise_share * (from_search - from_score)


def _log_passing(cases: Cases, mean_margin: float, ceiling_above_mean: float) -> Array:
    """log P(k). `mean_margin` is the mean height less the threshold."""
    loss = _loss(cases)
    loss_deviation = LOSS_DEVIATION * loss

    highest = np.maximum(ceiling_above_mean, cases.above_mean)
    above_mean, height_deviation = _future_height(cases, highest)

    # By how many deviations the score beats the threshold, and would if the height were highest.
    z = (mean_margin + above_mean - loss) / (np.hypot(height_deviation, loss_deviation) + TINY)
    z_at_highest = (mean_margin + highest - loss) / (loss_deviation + TINY)
    log_passing: Array = -np.logaddexp(0.0, -LOGISTIC_STEEPNESS * np.minimum(z, z_at_highest))
    return log_passing


def _future_height(cases: Cases, highest: Array) -> tuple[Array, Array]:
    """The expected height at k and its deviation. It and `highest` count from the mean height."""
    kept = cases.persistence**HORIZONS
    # A mean-reverting walk's variance after k changes, in units of volatility².
    variance = (1 - kept * kept + NUMERATOR_GUARD) / (2 - 2 * cases.persistence + DENOMINATOR_GUARD)
    deviation = cases.volatility * np.sqrt(np.minimum(variance, HORIZONS))
    # A height near the ceiling has little room to rise, so it mostly falls.
    limit = np.maximum(highest - CEILING_REBOUND * deviation, 0.0)
    return np.minimum(cases.above_mean * kept, limit), deviation


def _log_surviving(log_passing: Array, persistence: Array) -> Array:
    """log S(k), which cannot exceed log P(k)."""
    trials_per_change = RESHAPING_TRIALS + REVERSION_TRIALS * (1 - persistence)
    trials = WALK_TRIALS + trials_per_change * CHANGES_SINCE_PREVIOUS
    log_surviving: Array = np.minimum((log_passing * trials).cumsum(axis=1), log_passing)
    return log_surviving
