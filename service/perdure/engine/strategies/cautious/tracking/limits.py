"""How near each point of a plan is to the limits, and to the floor. Arrays are by [point].

A point's *nearness* is by how much it lacks its clearance, in deviations of a measure at the
plant's own point.
"""

from functools import cached_property

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.appraisal import chance
from perdure.engine.strategies.cautious.gp import Joint
from perdure.engine.strategies.cautious.tracking.model import Bound, ClockModel
from perdure.engine.strategies.cautious.tracking.nearby import HERE

# All the figures here were tuned.
DRIFT_SHARE = 0.2  # of an outcome's further doubt at the later moment, which is kept in hand
SLACK = 0.5  # deviations of the clearance, which a plant at rest may use up
KEPT = 0.7  # of its clearance: a limit that some point keeps by this much can be kept
LEAST_CLEARANCE = 0.5  # in judging that
# In tolerances at a whole range. A fit to short steps misses it, and the floor allows no mistake.
UNSEEN_CURVATURE = 200.0
OUT_OF_SIGHT = 3.0  # deviations beyond the clearance, from where no measure brings a limit near


class Margin:
    """By how much each point is within one bound, on the quantity's scale."""

    def __init__(self, bound: Bound, joint: Joint, model: ClockModel, points: Array) -> None:
        self.bound, noise = bound, model.noise_variance(bound.quantity)
        self.now, later = bound.sign * (joint.mean - bound.edge)
        doubt, later_doubt = joint.variance + model.scatter(bound.quantity, points[HERE])[:, None]
        if bound.quantity is None:
            unseen = (UNSEEN_CURVATURE * model.tolerance * model.squared_distances(points)) ** 2
            doubt, later_doubt = doubt + unseen, later_doubt + unseen
        scatter = noise / (1 + model.lag(bound.quantity)) ** 2  # before the lag is undone
        self.deviation = np.sqrt(doubt + scatter)  # of a measure now
        self.least = max(bound.clearance - SLACK, 0.0) * self.deviation  # for a plant at rest
        self._lasting = np.minimum(self.now, later)
        self._variance = doubt + scatter + DRIFT_SHARE * (later_doubt - doubt).clip(0.0)
        self._news = bound.sign * joint.news(noise)

    @cached_property
    def keepable(self) -> float:
        """From 1, where some point is well within the bound, to 0 where all are past it."""
        needed = KEPT * max(self.bound.clearance, LEAST_CLEARANCE)
        return float(np.clip((self.now / self.deviation).max() / needed, 0.0, 1.0))

    def _nearness(self, margin: Array, deviation: Array) -> Array:
        """Where the limit is not kept anyway, unknown ground is a hope and not a danger."""
        clearance, unit = self.bound.clearance, self.deviation[HERE]
        caution = self.keepable * clearance
        return np.array((clearance - caution + (caution * deviation - margin) / unit).clip(0.0))

    def worsening(self) -> Array:
        return np.array((min(self.now[HERE], 0.0) - self.now).clip(0.0) / self.deviation[HERE])

    def nearness_now(self) -> Array:
        return self._nearness(self.now, self.deviation)

    def nearness(self, closer: float = 0.0) -> Array:
        """During a stay."""
        margin = self._lasting - closer * self.deviation[HERE]
        return self._nearness(margin, np.sqrt(self._variance))

    def nearness_after(self, surprises: Array) -> Array | float:
        """[surprise, point run, point kept]: during a stay, once a measure has come."""
        margin, variance = self._lasting, self._variance
        if (margin > (self.bound.clearance + OUT_OF_SIGHT) * np.sqrt(variance)).all():
            return 0.0
        left = (variance - self._news**2).clip(1e-3 * variance)
        return self._nearness(margin + self._news * surprises, np.sqrt(left))


class Limits:
    def __init__(self, model: ClockModel, joints: dict[str | None, Joint], points: Array) -> None:
        self.margins = [Margin(e, joints[e.quantity], model, points) for e in model.bounds]
        nearness = sum((each.nearness() for each in self.margins), np.zeros(len(points)))
        # Where no point is clear, the clearest is as good as one that is.
        self.nearness: Array = nearness - nearness.min()
        self.urgency = 1 - min((each.keepable for each in self.margins), default=1.0)

    def too_near(self, row: int) -> Bound | None:
        """For a plant to rest there."""
        return next((e.bound for e in self.margins if e.now[row] < e.least[row]), None)

    def eased(self, row: int, by: int) -> Bound | None:
        """One that is less near at the second point than at the first."""
        return next((e.bound for e in self.margins if e.nearness()[by] < e.nearness()[row]), None)

    def tightness(self) -> Array | float:
        """How much nearer each point would be, were every limit closer by the slack."""
        return sum(each.nearness(SLACK) - each.nearness() for each in self.margins)

    def nearness_now(self) -> Array | float:
        return sum(each.nearness_now() for each in self.margins)

    def overruns(self) -> Array | float:
        """The number that one measure is expected to show."""
        return sum(chance(-each.now / each.deviation) for each in self.margins)

    def worsening(self) -> Array | float:
        """How much further past the bounds each point is than the plant's own, in deviations."""
        return sum(each.worsening() for each in self.margins)
