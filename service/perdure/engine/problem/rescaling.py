"""Carries points of the unit cube to where the same values lie once the bounds have changed."""

from math import log
from statistics import fmean

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.problem.space import Space

# Keeps every length, and every point's distance from the cube, within what arithmetic can take.
MOST_FACTOR = 1e6
ROUNDING = 1e-9


class Rescaling:
    """It is the `Move` of `strategies/base.py`."""

    def __init__(self, old: Space, new: Space) -> None:
        self._old, self._new = old, new
        self.dimension = new.dimension
        factors = [
            log(before.end - before.start) - log(after.end - after.start)
            for before, after in zip(old.axes, new.axes, strict=True)
            if before.low < before.high and after.low < after.high
        ]
        limit = log(MOST_FACTOR)
        self.stretch = float(np.exp(np.clip(fmean(factors or [0.0]), -limit, limit)))

    def point(self, point: Array) -> Array:
        moved: Array = self._new.encode(self._old.unrounded(point))
        within = moved.clip(0.0, 1.0)
        # Rounding must not put a point that is on a wall outside it.
        return np.where(
            abs(moved - within) < ROUNDING, within, moved.clip(-MOST_FACTOR, MOST_FACTOR)
        )

    def inside(self, point: Array) -> Array:
        return self.point(point).clip(0.0, 1.0)

    def vector(self, start: Array, vector: Array) -> Array:
        moved: Array = self.point((start + vector).clip(0.0, 1.0)) - self.point(start)
        return moved.clip(-1.0, 1.0)

    def keeps(self, point: Array) -> bool:
        return self._new.allows(self._old.decode(point[None])[0].tolist())

    def has_place_for(self, point: Array) -> bool:
        values = zip(self._old.unrounded(point), self._new.axes, strict=True)
        return all(
            abs(value - axis.low) <= (axis.step / 2 or ROUNDING * abs(axis.low))
            for value, axis in values
            if axis.low == axis.high
        )
