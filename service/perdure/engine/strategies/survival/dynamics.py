"""Learns how summits move, and predicts where each one is after a change.

At a change, a summit's position and height are taken to behave like this:

    position += steadiness · velocity + a random vector whose length is about `shift`
    height    = mean height + persistence · (height − mean height) + a random number

The drift is the length of steadiness · velocity, and the volatility is the root mean square change
in height. A move is the difference between two sightings of one summit. Each summit learns from its
own moves. `Dynamics` pools the moves of all, and the pooled means are the prior of each summit's.
Every array here is one vector of shape [axis].
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from math import hypot, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.estimates import FadingMean
from perdure.engine.strategies.survival.scores import TINY
from perdure.engine.strategies.survival.summit import Sighting, Summit, length

# Tuned, as are all the groups below. Memories: the share of its weight that a mean keeps.
LONG_MEMORY = 0.98  # a summit's own means at each move, and the pooled heights at each change
SHORT_MEMORY = 0.85  # the pooled moves, at each change
NEW_REGIME_MEMORY = 0.1  # a summit's height changes, when its shift enters a new regime
CEILING_MEMORY, CEILING_FALL = 0.9, 0.1  # the weights of the old ceiling and of a lower top height

# Priors. Their weights are in moves.
FIRST_SHIFT_PER_AXIS = 0.007
FIRST_VOLATILITY = 0.5  # as a share of the score lost over one shift
FIRST_GUESS_WEIGHT = 1e-3  # of those two, so that the first move replaces them
POOLED_WEIGHT = 0.5  # of a pooled mean, in a summit's own
NO_DRIFT_WEIGHT = 0.5  # of an alignment of zero

# Estimates.
MIN_SHIFT, MAX_SHIFT = 1e-7, 0.2
MIN_PERSISTENCE = 0.3
MIN_ALIGNMENT = 0.4  # moves that line up less well are taken for a random walk
STEADINESS_PER_ALIGNMENT = 1.15
VELOCITY_MOVES = 2  # each move brings the velocity 1 / this of the way to itself
MAX_DEGREES_OF_FREEDOM = 3  # of a squared shift in the regime test, however many axes there are
MAX_SHIFT_FROM_LOSS = 3  # in shifts
CEILING_CAUTION = 2  # a height is lowered by the loss over this many position errors
TRAIL_LENGTH = 40

# Which sightings and moves to trust.
MIN_SUMMITS_TO_COMPARE = 4
STALLED_DEPTH = 3.5  # below the top height, in multiples of the range of the top third
MOVES_BEFORE_POOLING_HEIGHT = 2
TRUST_PER_MOVE = 0.3  # the root of a move's weight grows by this with each move, up to 1
POSITION_ERROR_PENALTY = 15.0  # how strongly a move between poorly located positions is discounted
LEAP_OVER_MEDIAN, LEAP_OVER_OWN = 6, 4  # a squared shift beyond both multiples is a leap
MAX_HEIGHT_CHANGE_OVER_MEDIAN = 25  # limits a squared height change before it is pooled

# What a change does to the search and to the cone. The last three are standard deviations.
RADIUS_PER_POSITION_ERROR = 0.75  # of the first stencil after it
HEIGHT_ERROR_PER_LOSS = 0.1  # as a share of the score lost over one search scale
SLOPE_CHANGE = 0.08  # as a share of the slope
MAX_SLOPE_ERROR = 0.3  # likewise


class Move(NamedTuple):
    """How a summit went from one sighting to the next, per change."""

    summit: Summit
    displacement: Array
    squared_shift: float
    squared_height_change: float
    weight: float


@dataclass(slots=True)
class Dynamics:
    """What all summits have in common."""

    dimension: int
    squared_shifts: FadingMean = field(default_factory=FadingMean)
    squared_height_changes: FadingMean = field(default_factory=FadingMean)
    heights: FadingMean = field(default_factory=FadingMean)
    squared_height_deviations: FadingMean = field(default_factory=FadingMean)  # from their mean
    ceiling: float | None = None  # the greatest height seen lately
    # The cosine between each move and the summit's velocity before it.
    alignment: FadingMean = field(default_factory=FadingMean)

    @property
    def has_seen_moves(self) -> bool:
        return self.squared_shifts.weight > 0

    @property
    def shift(self) -> float:
        first_guess = FIRST_SHIFT_PER_AXIS**2 * self.dimension
        return sqrt(self.squared_shifts.mean(first_guess, FIRST_GUESS_WEIGHT))

    @property
    def steadiness(self) -> float:
        """The share of a summit's velocity that carries on into its next move."""
        alignment = self.alignment.mean(0.0, NO_DRIFT_WEIGHT)
        return min(STEADINESS_PER_ALIGNMENT * alignment, 1.0) if alignment > MIN_ALIGNMENT else 0.0

    def persistence(self, summit: Summit) -> float:
        """The share of its height above the mean that a summit keeps through a change.

        In the model above, volatility² = 2 · (1 − persistence) · the variance of heights.
        """
        variance = self.squared_height_deviations.mean()
        if variance > TINY:
            return max(1 - summit.volatility**2 / (2 * variance), MIN_PERSISTENCE)
        return 1.0

    def estimate(self, summit: Summit) -> None:
        """Set a summit's shift, drift and volatility from its own moves and the pooled ones."""
        shift = sqrt(summit.squared_shifts.blended_mean(self.shift**2, POOLED_WEIGHT))
        summit.shift = min(max(shift, MIN_SHIFT), MAX_SHIFT)
        summit.drift = self.steadiness * length(summit.velocity)
        first_guess = (summit.cone.slope * summit.shift * FIRST_VOLATILITY) ** 2
        pooled = self.squared_height_changes.mean(first_guess, FIRST_GUESS_WEIGHT)
        summit.volatility = sqrt(summit.squared_height_changes.blended_mean(pooled, POOLED_WEIGHT))

    def learn(self, summits: Collection[Summit], forgetting: bool) -> None:
        """Take in the summits that were located in the environment that just ended."""
        located = [each for each in summits if each.is_tracked and each.stencils]
        if not located:
            return
        if forgetting:
            self._fade()
        credible = _without_stalled(located)
        self._learn_moves(credible, forgetting)
        for each in located:
            each.last_sighting = None
        for each in credible:
            each.last_sighting = Sighting(each.centre, each.position_error, each.cone.height)
        self._learn_heights(credible)

    def predict(self, summit: Summit) -> None:
        """Carry a summit through a change: move its estimates on, and widen their errors."""
        self.estimate(summit)
        if summit.last_sighting:
            summit.last_sighting.changes_ago += 1
        self._predict_position(summit)
        self._predict_cone(summit)

    def _fade(self) -> None:
        for mean in (self.squared_shifts, self.squared_height_changes, self.alignment):
            mean.fade(SHORT_MEMORY)
        self.heights.fade(LONG_MEMORY)
        self.squared_height_deviations.fade(LONG_MEMORY)

    def _learn_moves(self, summits: list[Summit], forgetting: bool) -> None:
        moves = [self._move(each, each.last_sighting) for each in summits if each.last_sighting]
        if not moves:
            return
        median_shift = median(move.squared_shift for move in moves)
        median_height_change = median(move.squared_height_change for move in moves)
        for move in moves:
            summit = move.summit
            # A leap is most likely the search slipping onto another summit. Two running are real.
            longest = max(LEAP_OVER_MEDIAN * median_shift, LEAP_OVER_OWN * summit.shift**2)
            summit.skipped_last_move = move.squared_shift > longest and not summit.skipped_last_move
            if not summit.skipped_last_move:
                self._pool(move, MAX_HEIGHT_CHANGE_OVER_MEDIAN * median_height_change)
                _learn_own_variances(move, self.dimension, forgetting)
                _learn_shift_from_loss(move, forgetting)
                self._learn_velocity(move)

    def _move(self, summit: Summit, before: Sighting) -> Move:
        changes = before.changes_ago
        displacement = (summit.centre - before.position) / changes
        random_part = length(displacement - self.steadiness * summit.velocity)
        squared_error = summit.position_error**2 + before.position_error**2
        relative_error = squared_error / (changes * max(summit.shift, random_part) ** 2)
        # A young summit's first moves are mostly the end of its climb.
        trust = min(TRUST_PER_MOVE * (1 + summit.moves), 1.0) ** 2
        weight = trust / (1 + POSITION_ERROR_PENALTY * relative_error)
        # The square of a random walk's length grows in proportion to the number of changes.
        squared_shift = random_part**2 * changes
        squared_height_change = (summit.cone.height - before.height) ** 2 / changes
        return Move(summit, displacement, squared_shift, squared_height_change, weight)

    def _pool(self, move: Move, max_squared_height_change: float) -> None:
        velocity, weight = move.summit.velocity, move.weight
        lengths = length(move.displacement) * length(velocity)
        if lengths > 0:
            self.alignment.add(float(move.displacement @ velocity) / lengths, weight)
        self.squared_shifts.add(move.squared_shift, weight)
        limited = min(move.squared_height_change, max_squared_height_change)
        self.squared_height_changes.add(limited, weight)

    def _learn_velocity(self, move: Move) -> None:
        summit = move.summit
        summit.moves += 1
        correction = (move.displacement - summit.velocity) / min(summit.moves, VELOCITY_MOVES)
        summit.velocity = summit.velocity + correction
        if self.steadiness:
            summit.trail = [*summit.trail[1 - TRAIL_LENGTH :], summit.centre]

    def _learn_heights(self, summits: list[Summit]) -> None:
        for each in summits:
            if each.moves >= MOVES_BEFORE_POOLING_HEIGHT or not self.heights.weight:
                self.heights.add(each.cone.height)
                self.squared_height_deviations.add((each.cone.height - self.heights.mean()) ** 2)
        top = max(
            each.cone.height - CEILING_CAUTION * each.cone.slope * each.position_error
            for each in summits
        )
        if self.ceiling is None:
            self.ceiling = top
        else:  # it rises at once, and falls slowly
            self.ceiling = max(top, CEILING_MEMORY * self.ceiling + CEILING_FALL * top)

    def _predict_position(self, summit: Summit) -> None:
        if summit.drift:
            summit.centre = np.clip(summit.centre + self.steadiness * summit.velocity, 0.0, 1.0)
        summit.position_error = hypot(summit.position_error, summit.search_scale)
        radius = RADIUS_PER_POSITION_ERROR * summit.position_error
        summit.size = radius if summit.is_tracked else max(summit.size, radius)
        summit.step_factor, summit.last_step = 1.0, np.zeros(self.dimension)

    def _predict_cone(self, summit: Summit) -> None:
        cone, persistence = summit.cone, self.persistence(summit)
        if summit.last_sighting:
            cone.height += (1 - persistence) * (self.heights.mean() - cone.height)
        cone.height_variance = (
            persistence**2 * cone.height_variance
            + summit.volatility**2
            + (HEIGHT_ERROR_PER_LOSS * cone.slope * summit.search_scale) ** 2
        )
        cone.covariance *= persistence
        cone.slope_variance = min(
            cone.slope_variance + (SLOPE_CHANGE * cone.slope) ** 2,
            (MAX_SLOPE_ERROR * cone.slope) ** 2,
        )


def _without_stalled(summits: list[Summit]) -> list[Summit]:
    """Leave out those so low that their climbs probably stalled on the flank of another summit.

    They go on climbing after the next change, which would look like a huge move.
    """
    if len(summits) < MIN_SUMMITS_TO_COMPARE:
        return summits
    heights = sorted(each.cone.height for each in summits)
    top, two_thirds_up = heights[-1], heights[2 * (len(heights) - 1) // 3]
    lowest = top - STALLED_DEPTH * (top - two_thirds_up)
    return [each for each in summits if each.cone.height >= lowest]


def _learn_own_variances(move: Move, dimension: int, forgetting: bool) -> None:
    summit, weight = move.summit, move.weight
    shifts, height_changes = summit.squared_shifts, summit.squared_height_changes
    memory = LONG_MEMORY if forgetting else 1.0
    shifts.fade_and_add(move.squared_shift, weight, memory)
    height_changes.fade_and_add(move.squared_height_change, weight, memory)
    if not forgetting:
        return
    height_changes.restart_if_new_regime(move.squared_height_change, weight, degrees_of_freedom=1)
    degrees_of_freedom = min(dimension, MAX_DEGREES_OF_FREEDOM)
    if shifts.restart_if_new_regime(move.squared_shift, weight, degrees_of_freedom):
        summit.shifts_from_loss.clear()
        # The height has probably entered a new regime too, but its own test is slower to tell.
        height_changes.fade(NEW_REGIME_MEMORY)


def _learn_shift_from_loss(move: Move, forgetting: bool) -> None:
    """Turn the score that the change cost at the old position into a distance down the cone."""
    summit, cone = move.summit, move.summit.cone
    if summit.score_after_change is not None and cone.slope > 0 and not summit.drift:
        distance = (cone.height - summit.score_after_change) / cone.slope
        distance = min(max(distance, 0.0), MAX_SHIFT_FROM_LOSS * summit.shift)
        memory = LONG_MEMORY if forgetting else 1.0
        summit.shifts_from_loss.fade_and_add(distance, move.weight, memory)
