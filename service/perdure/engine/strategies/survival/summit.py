"""Holds what is known of one summit: where it is, its shape, how it has moved, and its forecast.

A `Summit` begins as a climber, which scouts a random sample for a start and then climbs by
stencils. Once it has arrived it is tracked: it is located again after each change, and its moves
are learned. Every array here is one vector of shape [axis].
"""

from dataclasses import dataclass, field
from math import hypot, sqrt
from typing import Literal

from perdure.engine.codec import Array
from perdure.engine.strategies.base import FAILED, Region
from perdure.engine.strategies.survival.estimates import Cone, FadingMean, RegimeVariance

# What a summit's group of points is for: a random sample to start a climb from, a step of local
# search, a check of one archive entry, or a line of points along the drift.
Task = Literal["scout", "stencil", "archive", "lead"]

# Tuned.
DRIFT_ERROR = 0.5  # the share of the drift that counts as an error in a predicted position
SHIFT_PRIOR_WEIGHT = 1.0  # in moves: how much `shift` counts in `shift_from_loss`
MAX_SHIFT_RATIO = 2  # the greatest factor between those two
UNSEEN_SHARE = 0.5  # of the score that is lost over the position error


def length(vector: Array) -> float:
    """The Euclidean norm. For one short vector this is quicker than NumPy's."""
    return hypot(*vector.tolist())


@dataclass(slots=True)
class Sighting:
    """The summit as it was located at the end of an earlier environment."""

    position: Array
    position_error: float
    height: float
    changes_ago: int = 0


@dataclass(slots=True, kw_only=True)
class Summit(Region):
    """Of a region's fields, `best` is a measured centre and `size` the next stencil's radius."""

    # The search.
    centre: Array  # where the summit is thought to be, and so where the next stencil goes
    last_step: Array
    position_error: float  # the likely distance from the centre to the summit
    step_factor: float = 1.0  # multiplies the step that a stencil suggests
    metric: Array | None = None  # None stands for a round summit
    unused_axes: Array | None = None  # of the frame that its partial stencils take their arms from
    cone: Cone = field(default_factory=Cone)
    is_tracked: bool = False  # otherwise it is a climber
    is_scouted: bool = False
    is_urgent: bool = False  # it was started at the most promising place that was told of
    stencils: int = 0  # told during its climb; once it is tracked, in this environment
    reclimbs: int = 0  # how often it was taken to have stalled, and made a climber again
    has_tested_reach: bool = False  # in this environment
    task: Task | None = None  # of the group that is being evaluated

    # How it moves. Velocity, shift, drift and volatility are per change.
    last_sighting: Sighting | None = None
    moves: int = 0  # how many were learned from
    skipped_last_move: bool = False  # because it was implausibly long
    velocity: Array  # the mean of its recent moves
    squared_shifts: RegimeVariance = field(default_factory=RegimeVariance)
    squared_height_changes: RegimeVariance = field(default_factory=RegimeVariance)
    shift: float  # the length of the random part of a move
    drift: float = 0.0  # the length of the predictable part
    trail: list[Array] = field(default_factory=list)  # its last positions, while summits drift
    # The score of the first centre in this environment, before the search followed the change.
    score_after_change: float | None = None
    shifts_from_loss: FadingMean = field(default_factory=FadingMean)
    volatility: float = 0.0  # the root mean square change in height

    # A measured point on the line of the drift, which is offered for deployment instead of `best`.
    lead_point: Array | None = None
    lead_score: float = FAILED
    lead_distance: float = 0.0  # from the centre; negative if the point is behind it
    has_tried_lead: bool = False  # in this environment

    # The forecast.
    expected_survival: float = 0.0  # of the point that it offers
    age_sum: float = 0.0  # the expected sum of that point's ages
    optimistic_age_sum: float = 0.0  # what more search in this environment may make of that
    optimistic_next_age_sum: float = 0.0  # the same, if the next change also raises the height

    @property
    def search_scale(self) -> float:
        """How far a change leaves the summit from its predicted position."""
        return self.shift + DRIFT_ERROR * self.drift

    @property
    def shift_from_loss(self) -> float:
        """The shift that explains the score lost at changes.

        Along a flat axis the summit is hard to place. That inflates `shift`, but costs no score.
        """
        mean = self.shifts_from_loss.mean(self.shift, SHIFT_PRIOR_WEIGHT)
        return min(max(mean, self.shift / MAX_SHIFT_RATIO), MAX_SHIFT_RATIO * self.shift)

    @property
    def height_error(self) -> float:
        """A standard error, which allows for a top that the search has not yet come to."""
        unseen = UNSEEN_SHARE * self.cone.slope * self.position_error
        return sqrt(self.cone.height_variance + unseen**2)

    def reach(self, threshold: float) -> float:
        """How far from the summit scores should stay acceptable, up to a distance of 1."""
        margin = self.cone.height - threshold
        return 0.0 if margin <= 0 else margin / max(self.cone.slope, margin)


def tracked_summits(regions: dict[int, Summit]) -> list[Summit]:
    return [each for each in regions.values() if each.is_tracked]
