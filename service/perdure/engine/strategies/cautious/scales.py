"""Puts a score or an outcome on a scale of its own, so that no constant is in a problem's units.

On that scale most values lie between -1 and 1. Beyond a knee they are compressed by a logarithm,
so that one measure from the foot of a cliff does not flatten all the others.
"""

from math import copysign, exp, expm1, sinh, sqrt
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import MAX_SCORE, bounded
from perdure.engine.strategies.modelled import Plant

# Tuned.
SCORE_KNEE, OUTCOME_KNEE = 2.5, 5.0
# Up to a limit, a score's knee also lies this many times as deep as the floor.
KNEE_IN_DEPTHS, MAX_KNEE = 1.5, 10.0
UNIT_QUANTILE = 0.8  # of the distances from the origin
# The unit of a first score is at least this share of the way from the threshold to the floor.
FIRST_UNIT = 0.35
OUTCOME_UNIT = 1.5  # times the greater of the outcome's spread and its distance from a limit
UNIT_IN_DEVIATIONS = 2.0  # at least
IMPLIED_FLOOR = -2.0  # without `worst_allowed`
MOST_UNDONE = 1.0  # of the compression, on the scale
MOST_BENT = 600  # its sinh is still finite


def bent(values: Array, bend: float) -> Array:
    """Like their logarithms, but straight within `bend` of 0. With no bend, as they are."""
    return np.arcsinh(values / bend) if bend else values


class Scale(NamedTuple):
    origin: float
    unit: float
    knee: float
    bend: float = 0.0  # see `bent`; the origin and the unit are of values that are bent

    def warp(self, values: Array | float) -> Array:
        plain = (bent(np.clip(values, -MAX_SCORE, MAX_SCORE), self.bend) - self.origin) / self.unit
        excess = (np.abs(plain) - self.knee).clip(0.0)
        return np.where(excess > 0, np.sign(plain) * (self.knee + np.log1p(excess)), plain)

    def unwarp(self, warped: float) -> float:
        """Far past the knee it goes on in a straight line, since no model is good out there."""
        if (excess := abs(warped) - self.knee) > 0:
            undone = min(excess, MOST_UNDONE)
            warped = copysign(self.knee + expm1(undone) + exp(undone) * (excess - undone), warped)
        value = float(self.origin + self.unit * warped)
        if self.bend:
            value = self.bend * sinh(min(max(value, -MOST_BENT), MOST_BENT))
        return bounded(value)

    def spread(self, warped: float, deviation: float) -> float:
        """A deviation about this value, in the quantity's own unit."""
        return (self.unwarp(warped + deviation) - self.unwarp(warped - deviation)) / 2


def score_scale(scores: Array, plant: Plant) -> Scale:
    """Its origin is the threshold."""
    origin = bounded(plant.threshold)
    unit = _spread(scores, origin)
    depth = 0.0 if plant.floor is None else origin - bounded(plant.floor)
    if depth:
        unit = min(max(unit, FIRST_UNIT * depth / sqrt(len(scores))), depth)
    unit = _usable(unit, origin, plant.deviation(None))
    return Scale(origin, unit, min(max(SCORE_KNEE, KNEE_IN_DEPTHS * depth / unit), MAX_KNEE))


def outcome_scale(name: str, values: Array, plant: Plant, bend: float = 0.0) -> Scale:
    values, bounds = bent(values, bend), bent(bounds_of(name, plant), bend)
    origin = float(np.median(values))
    unit = OUTCOME_UNIT * max(_spread(values, origin), float(abs(bounds - origin).min()))
    return Scale(origin, _usable(unit, origin, plant.deviation(name)), OUTCOME_KNEE, bend)


def bounds_of(outcome: str, plant: Plant) -> Array:
    return np.array([each.bound for each in plant.limits if each.outcome == outcome])


def _spread(values: Array, origin: float) -> float:
    distances = np.abs(values - origin)
    return float(np.quantile(distances, UNIT_QUANTILE) or distances.max())


def _usable(unit: float, origin: float, deviation: float | None) -> float:
    """If every value so far is the origin itself, any unit will do."""
    unit = max(unit, UNIT_IN_DEVIATIONS * (deviation or 0.0)) or abs(origin) or 1.0
    return max(unit, 1 / MAX_SCORE)
