"""Learns how summits move. Each one's estimates are shrunk toward those of all, and fade."""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import hypot, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.estimates import TINY, FadingMean
from perdure.engine.strategies.survival.summit import Fix, Summit

OWN_MEMORY = 0.98
POOLED_MEMORY = 0.85
# A height's habits show slowly, so they are doubted once the summit moves in a new way.
AFTER_BREAK = 0.1
# How many of its own observations the pooled estimate is worth to a summit.
POOL_WEIGHT = 0.5
# How strongly a move between poorly located positions is discounted.
BLUR = 3.0
# Per axis, until a change has been seen.
FIRST_SHIFT = 0.007
MIN_SHIFT = 1e-7
MAX_SHIFT = 0.2
# How much a slope may change from one environment to the next, as a share of itself.
SLOPE_CHANGE = 0.08
# Successive moves that correlate by less than this are taken for a random walk.
MIN_STEADINESS = 0.4
TRAIL = 40


class Move(NamedTuple):
    """How a summit went from one fix to the next, per change."""

    summit: Summit
    step: Array
    squared_shift: float
    squared_rise: float
    weight: float


@dataclass(slots=True)
class Dynamics:
    dimension: int
    squared_shifts: FadingMean = field(default_factory=FadingMean)
    squared_rises: FadingMean = field(default_factory=FadingMean)
    heights: FadingMean = field(default_factory=FadingMean)
    height_spread: FadingMean = field(default_factory=FadingMean)
    ceiling: float | None = None  # the greatest height seen lately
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
        shift = sqrt(summit.squared_shifts.likely(self.shift**2, POOL_WEIGHT))
        summit.shift = min(max(shift, MIN_SHIFT), MAX_SHIFT)
        summit.drift = self.steadiness * hypot(*summit.velocity.tolist())
        pooled = self.squared_rises.mean((summit.cone.slope * summit.shift / 2) ** 2, 1e-3)
        summit.volatility = sqrt(summit.squared_rises.likely(pooled, POOL_WEIGHT))

    def learn(self, summits: Collection[Summit], forgets: bool) -> None:
        """Take in the summits that were located in the environment that just ended."""
        located = [each for each in summits if each.is_settled and each.steps]
        if not located:
            return
        memory, pooled_memory = (OWN_MEMORY, POOLED_MEMORY) if forgets else (1.0, 1.0)
        for mean in (self.squared_shifts, self.squared_rises, self.alignment):
            mean.fade(pooled_memory)
        self.heights.fade(memory)
        self.height_spread.fade(memory)
        # A climb that stalled on a flank leaps and soars at the next change, and teaches nothing.
        heights = sorted(each.cone.height for each in located)
        lowest = heights[-1] - 3.5 * (heights[-1] - heights[(2 * len(heights) - 2) // 3])
        if len(heights) < 4:  # too few to tell
            lowest = heights[0]
        credible = [each for each in located if each.cone.height >= lowest]
        moves = [self._measure(each, each.fix) for each in credible if each.fix]
        if moves:
            usual_shift = median(move.squared_shift for move in moves)
            usual_rise = median(move.squared_rise for move in moves)
            for move in moves:
                self._learn_move(move, 6 * usual_shift, 25 * usual_rise, memory)
        for each in located:
            each.fix = None
        for each in credible:
            height = each.cone.height
            each.fix = Fix(each.centre, each.error, height)
            if each.moves > 1 or not self.heights.weight:
                self.heights.add(height)
                self.height_spread.add((height - self.heights.mean()) ** 2)
        top = max(each.cone.height - 2 * each.cone.slope * each.error for each in credible)
        self.ceiling = top if self.ceiling is None else max(top, 0.9 * self.ceiling + 0.1 * top)

    def _measure(self, summit: Summit, fix: Fix) -> Move:
        changes = fix.changes_ago
        step = (summit.centre - fix.position) / changes
        residual = hypot(*(step - self.steadiness * summit.velocity).tolist())
        blur = (summit.error**2 + fix.error**2) / (changes * max(summit.shift, residual) ** 2)
        # A young summit's first moves are mostly the end of its climb.
        weight = min(0.3 * (1 + summit.moves), 1.0) ** 2 / (1 + BLUR * blur)
        squared_rise = (summit.cone.height - fix.height) ** 2 / changes
        return Move(summit, step, residual**2 * changes, squared_rise, weight)

    def _learn_move(self, move: Move, most_shift: float, most_rise: float, memory: float) -> None:
        summit, weight = move.summit, move.weight
        if move.squared_shift > max(most_shift, 4 * summit.shift**2) and not summit.has_leapt:
            summit.has_leapt = True
            return  # to another summit; but twice running is its own new pace
        summit.has_leapt = False
        lengths = hypot(*move.step.tolist()) * hypot(*summit.velocity.tolist())
        if lengths > 0:
            self.alignment.add(float(move.step @ summit.velocity) / lengths, weight)
        summit.squared_shifts.follow(move.squared_shift, weight, memory)
        summit.squared_rises.follow(move.squared_rise, weight, memory)
        if memory < 1:
            summit.squared_rises.restart_if_broken(move.squared_rise, weight, 1)
            if summit.squared_shifts.restart_if_broken(
                move.squared_shift, weight, min(self.dimension, 3)
            ):
                summit.felt_shifts.fade(0.0)
                summit.squared_rises.fade(AFTER_BREAK)
        self.squared_shifts.add(move.squared_shift, weight)
        self.squared_rises.add(min(move.squared_rise, most_rise), weight)
        cone = summit.cone
        if summit.carried_score is not None and cone.slope > 0 and not summit.drift:
            felt = (cone.height - summit.carried_score) / cone.slope
            summit.felt_shifts.follow(min(max(felt, 0.0), 3 * summit.shift), weight, memory)
        summit.moves += 1
        summit.velocity = summit.velocity + (move.step - summit.velocity) / min(summit.moves, 2)
        if self.steadiness:
            summit.trail = [*summit.trail[1 - TRAIL :], summit.centre]

    def predict(self, summit: Summit) -> None:
        """Carry a summit through a change."""
        self.estimate(summit)
        summit.error = hypot(summit.error, summit.stride)
        summit.size = max(summit.size if not summit.is_settled else 0.0, 0.9 * summit.error)
        summit.gain, summit.last_step = 1.0, np.zeros(self.dimension)
        if summit.drift:
            summit.centre = np.clip(summit.centre + self.steadiness * summit.velocity, 0.0, 1.0)
        if summit.fix:
            summit.fix.changes_ago += 1
        cone, keep = summit.cone, self.persistence(summit)
        if summit.fix:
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
