"""Learns how summits move. Each one's estimates are shrunk toward those of all, and fade."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import hypot, sqrt

import numpy as np

from perdure.engine.strategies.survival.estimates import TINY, FadingMean
from perdure.engine.strategies.survival.summit import Fix, Summit

OWN_MEMORY = 0.96
POOLED_MEMORY = 0.85
# How many of its own observations the pooled estimate is worth to a summit.
POOL_WEIGHT = 1.0
# Per axis, until a change has been seen.
FIRST_SHIFT = 0.007
MIN_SHIFT = 1e-7
MAX_SHIFT = 0.2
# How much a slope may change from one environment to the next, as a share of itself.
SLOPE_CHANGE = 0.08
# Successive moves that correlate by less than this are taken for a random walk.
MIN_STEADINESS = 0.4


@dataclass(slots=True)
class Dynamics:
    dimension: int
    squared_shifts: FadingMean = field(default_factory=FadingMean)
    squared_rises: FadingMean = field(default_factory=FadingMean)
    heights: FadingMean = field(default_factory=FadingMean)
    height_spread: FadingMean = field(default_factory=FadingMean)
    alignment: FadingMean = field(default_factory=FadingMean)  # of each move with the velocity

    @property
    def shift(self) -> float:
        return sqrt(self.squared_shifts.mean(FIRST_SHIFT**2 * self.dimension, 1e-3))

    @property
    def steadiness(self) -> float:
        """The share of a summit's velocity that carries on."""
        alignment = self.alignment.mean(0.0, 0.5)
        return min(1.15 * alignment, 1.0) if alignment > MIN_STEADINESS else 0.0

    def persistence(self, summit: Summit) -> float:
        """The share of its height above the mean that a summit keeps through a change."""
        spread = self.height_spread.mean()
        return max(1 - summit.volatility**2 / (2 * spread), 0.3) if spread > TINY else 1.0

    def estimate(self, summit: Summit) -> None:
        shift = sqrt(summit.squared_shifts.mean(self.shift**2, POOL_WEIGHT))
        summit.shift = min(max(shift, MIN_SHIFT), MAX_SHIFT)
        summit.drift = self.steadiness * hypot(*summit.velocity.tolist())
        pooled = self.squared_rises.mean((summit.cone.slope * summit.shift / 2) ** 2, 1e-3)
        summit.volatility = sqrt(summit.squared_rises.mean(pooled, POOL_WEIGHT))

    def learn(self, summits: Collection[Summit]) -> None:
        """Take in the summits that were located in the environment that just ended."""
        located = [each for each in summits if each.is_settled and each.steps]
        if not located:
            return
        for mean in (self.squared_shifts, self.squared_rises, self.alignment):
            mean.fade(POOLED_MEMORY)
        self.heights.fade(OWN_MEMORY)
        self.height_spread.fade(OWN_MEMORY)
        for each in located:
            if each.fix:
                self._learn_move(each, each.fix)
            height = each.cone.height
            each.fix = Fix(each.centre, each.error, height, each.cone.height_variance)
            self.heights.add(height)
            self.height_spread.add((height - self.heights.mean()) ** 2)

    def _learn_move(self, summit: Summit, fix: Fix) -> None:
        changes = fix.changes_ago
        move = (summit.centre - fix.position) / changes
        length, speed = hypot(*move.tolist()), hypot(*summit.velocity.tolist())
        residual = hypot(*(move - self.steadiness * summit.velocity).tolist())
        # A young summit's first moves are mostly the end of its climb.
        weight = min(0.25 * (1 + summit.moves), 1.0)
        if summit.moves and length * speed > 0:
            self.alignment.add(float(move @ summit.velocity) / (length * speed), weight)
        blur = (summit.error**2 + fix.error**2) / (changes * max(summit.shift, residual) ** 2)
        weight /= 1 + 4 * blur
        squared_shift = residual**2 * changes
        if summit.squared_shifts.weight > 1:  # a leap to another summit is no shift
            squared_shift = min(squared_shift, 4 * summit.shift**2)
        squared_rise = (summit.cone.height - fix.height) ** 2 / changes
        summit.squared_shifts.fade(OWN_MEMORY)
        summit.squared_shifts.add(squared_shift, weight)
        summit.squared_rises.fade(OWN_MEMORY)
        summit.squared_rises.add(squared_rise, weight)
        if self.squared_shifts.weight > 1:
            squared_shift = min(squared_shift, 4 * self.shift**2)
        self.squared_shifts.add(squared_shift, weight)
        self.squared_rises.add(squared_rise, weight)
        summit.moves += 1
        summit.velocity = summit.velocity + (move - summit.velocity) / min(summit.moves, 2)

    def predict(self, summit: Summit) -> None:
        """Carry a summit through a change."""
        self.estimate(summit)
        summit.error = hypot(summit.error, summit.stride)
        summit.size = max(summit.size if not summit.is_settled else 0.0, 1.2 * summit.error)
        summit.gain, summit.last_step = 1.0, np.zeros(self.dimension)
        if summit.drift:
            summit.centre = np.clip(summit.centre + self.steadiness * summit.velocity, 0.0, 1.0)
        if summit.fix:
            summit.fix.changes_ago += 1
        cone, keep = summit.cone, self.persistence(summit)
        cone.height += (1 - keep) * (self.heights.mean() - cone.height)
        cone.height_variance = (
            keep**2 * cone.height_variance
            + summit.volatility**2
            + (0.1 * cone.slope * summit.stride) ** 2
        )
        cone.covariance *= keep
        cone.slope_variance = min(
            cone.slope_variance + (SLOPE_CHANGE * cone.slope) ** 2, (0.3 * cone.slope) ** 2
        )
