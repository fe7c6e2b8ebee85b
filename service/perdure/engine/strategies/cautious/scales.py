"""Puts a score or an outcome on a scale of its own, so that no constant is in a problem's units.

On that scale most values lie between -1 and 1. Beyond a knee they are compressed by a logarithm,
so that one measure from the foot of a cliff does not flatten all the others.
"""

from math import copysign, expm1, sqrt
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import MAX_SCORE, bounded
from perdure.engine.strategies.modelled import Plant

# Tuned.
SCORE_KNEE, OUTCOME_KNEE = 2.5, 5.0
UNIT_QUANTILE = 0.8  # of the distances from the origin
# The unit of a first score is at least this share of the way from the threshold to the floor.
FIRST_UNIT = 0.35
OUTCOME_UNIT = 1.5  # times the greater of the outcome's spread and its distance from a limit
UNIT_IN_DEVIATIONS = 2.0  # at least
IMPLIED_FLOOR = -2.0  # without `worst_allowed`
# Keeps `expm1` finite.
MAX_EXCESS = 200.0


def compressed(values: Array, knee: float) -> Array:
    excess = (np.abs(values) - knee).clip(0.0)
    return np.where(excess > 0, np.sign(values) * (knee + np.log1p(excess)), values)


class Scale(NamedTuple):
    origin: float
    unit: float
    knee: float

    def warp(self, values: Array | float) -> Array:
        plain = (np.clip(values, -MAX_SCORE, MAX_SCORE) - self.origin) / self.unit
        return compressed(plain, self.knee)

    def unwarp(self, warped: float) -> float:
        if (excess := min(abs(warped) - self.knee, MAX_EXCESS)) > 0:
            warped = copysign(self.knee + expm1(excess), warped)
        return bounded(float(self.origin + self.unit * warped))


def score_scale(scores: Array, plant: Plant) -> Scale:
    """Its origin is the threshold."""
    origin = bounded(plant.threshold)
    unit = _spread(scores, origin)
    if plant.floor is not None:
        depth = origin - bounded(plant.floor)
        unit = min(max(unit, FIRST_UNIT * depth / sqrt(len(scores))), depth)
    return Scale(origin, _usable(unit, origin, plant.deviation(None)), SCORE_KNEE)


def outcome_scale(name: str, values: Array, plant: Plant) -> Scale:
    origin = float(np.median(values))
    gap = min(abs(each.bound - origin) for each in plant.limits if each.outcome == name)
    unit = OUTCOME_UNIT * max(_spread(values, origin), gap)
    return Scale(origin, _usable(unit, origin, plant.deviation(name)), OUTCOME_KNEE)


def _spread(values: Array, origin: float) -> float:
    distances = np.abs(values - origin)
    return float(np.quantile(distances, UNIT_QUANTILE) or distances.max())


def _usable(unit: float, origin: float, deviation: float | None) -> float:
    """If every value so far is the origin itself, any unit will do."""
    unit = max(unit, UNIT_IN_DEVIATIONS * (deviation or 0.0)) or abs(origin) or 1.0
    return max(unit, 1 / MAX_SCORE)
