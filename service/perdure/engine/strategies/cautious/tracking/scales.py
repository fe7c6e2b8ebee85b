"""Scales for a model with a tolerance. Conditions often multiply a quantity, and its scatter grows
with it, so one that keeps clear of 0 is taken by its logarithm.
"""

from math import asinh, hypot, sinh
from statistics import median
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import MAX_SCORE, bounded
from perdure.engine.strategies.cautious import scales
from perdure.engine.strategies.modelled import Plant

# All the figures here were tuned.
SCORE_UNIT = 25.0  # in tolerances
SCORE_BEND = 1 / 8  # of that unit, at least
OUTCOME_BEND = 0.2  # of the limit, at least
LEAST_UNIT = 0.02  # of an outcome's logarithm
NEAR_ZERO = 0.5  # of that unit
FINEST = 1e-12  # of the score: the least tolerance that rounding leaves a meaning
MOST_BENT = 600  # its sinh is still finite


class BentScale(NamedTuple):
    bend: float  # within this of 0, the scale is straight
    inner: scales.Scale
    unit: float  # in the quantity's own, where it matters most

    def warp(self, values: Array | float) -> Array:
        return self.inner.warp(np.arcsinh(np.clip(values, -MAX_SCORE, MAX_SCORE) / self.bend))

    def slope(self, value: float) -> float:
        """As it would be with no knee."""
        return 1 / (self.inner.unit * hypot(self.bend, value))

    def unwarp(self, warped: float) -> float:
        return bounded(self.bend * sinh(min(max(self.inner.unwarp(warped), -MOST_BENT), MOST_BENT)))


def _middle_and_spread(values: Array) -> tuple[float, float]:
    """The median, and the distance from it that most values are within."""
    middle: float = median(values.tolist())
    return middle, float(np.sort(abs(values - middle))[int(scales.UNIT_QUANTILE * len(values))])


def score_scale(scores: Array, plant: Plant) -> BentScale:
    assert plant.tolerance
    middle, spread = _middle_and_spread(scores)
    size = max(abs(middle), spread)
    unit = SCORE_UNIT * max(plant.tolerance.at(size), FINEST * size, 1 / MAX_SCORE)
    # Near 0, or across it, a ratio means nothing.
    bend = max(spread, SCORE_BEND * unit, NEAR_ZERO * unit - abs(middle) + spread)
    knee = scales.SCORE_KNEE * max(spread / unit, 1.0)
    inner = scales.Scale(asinh(middle / bend), unit / hypot(bend, middle), knee)
    return BentScale(bend, inner, unit)


def outcome_scale(name: str, values: Array, plant: Plant) -> BentScale:
    """Its origin is the nearer limit. Values of the other sign show that 0 is nothing special."""
    middle = median(values.tolist())
    bounds = [each.bound for each in plant.limits if each.outcome == name]
    limit = min(bounds, key=lambda each: abs(each - middle))
    beyond = float((-np.sign(limit) * np.append(values, bounds)).max())
    bend = max(OUTCOME_BEND * abs(limit), 10 * beyond if limit else 10 * abs(values).max()) or 1.0
    origin, spread = _middle_and_spread(np.arcsinh(values / bend))
    spread = max(spread, abs(asinh(limit / bend) - origin))
    slope = hypot(bend, limit)
    unit = max(scales.OUTCOME_UNIT * spread, 2 * (plant.deviation(name) or 0.0) / slope, LEAST_UNIT)
    return BentScale(bend, scales.Scale(origin, unit, scales.OUTCOME_KNEE), unit * slope)
