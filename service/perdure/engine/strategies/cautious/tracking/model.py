"""The model where time is the clock's, and each entry is a moment.

It is asked about two moments: the next measure, and one a little later that stands for the stay.
"""

from statistics import median
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious import gp
from perdure.engine.strategies.cautious.memory import MOST_MERGED, Entry, Memory
from perdure.engine.strategies.cautious.model import Model, Quantity
from perdure.engine.strategies.cautious.priors import prior_for
from perdure.engine.strategies.cautious.timeline import Moments
from perdure.engine.strategies.cautious.tracking import doubt, forecast, lag, scales
from perdure.engine.strategies.cautious.tracking.course import Course
from perdure.engine.strategies.modelled import Plant

LATEST = 5  # entries give the level that a percentage is taken of
LEAST_TOLERANCE = 1e-3  # of the usual one, since a percentage vanishes with the level
# Tuned, and in deviations of a measure. Each recent overrun adds to a limit's clearance.
FLOOR_CLEARANCE, OVERRUN_CLEARANCE = 2.5, 0.08
JUMP_VARIANCE = 4.0  # on any scale


class Bound(NamedTuple):
    """A limit of an outcome, or the floor of the score, on the quantity's scale."""

    quantity: str | None
    sign: float
    edge: float
    clearance: float  # in deviations of a measure


class ClockModel(Model):
    def __init__(
        self,
        memory: Memory,
        plant: Plant,
        parameters: dict[str, Array],
        course: Course,
        coming: Entry | None = None,
    ) -> None:
        self._course, self._coming = course, coming
        self.entries: dict[str | None, list[Entry]] = {}  # those that have each quantity
        self.rises: dict[str | None, Array] = {}  # see `lag.py`
        super().__init__(memory, plant, parameters)
        assert plant.tolerance
        level = median(each.score for each in memory.entries[-LATEST:])
        least = LEAST_TOLERANCE * self.scale.unit / scales.SCORE_UNIT
        # The tolerance at the plant's present level: in the score's unit, and on its scale.
        self.allowed = max(plant.tolerance.at(level), least)
        self.tolerance = self.allowed / self.scale.unit
        self.threshold = float(self.scale.warp(plant.threshold))
        self.bounds = [Bound(*each, self._clearance(each[0] or "")) for each in self.tests[1:]]
        if plant.floor is not None:
            self.bounds.append(Bound(None, 1.0, self.floor, FLOOR_CLEARANCE))

    def _clearance(self, outcome: str) -> float:
        overruns = self._course.overruns.get(outcome, 0.0)
        return self.plant.clearance(outcome) + OVERRUN_CLEARANCE * overruns

    def _lay_out(self) -> tuple[Moments, Moments]:
        return forecast.lay_out(
            self.memory.entries, self._course, self.plant.conditions, self._coming
        )

    def _quantity(self, name: str | None, whitened: Array) -> Quantity:
        plant, course, (rows, values) = self.plant, self._course, self._values(name)
        entries, deviation = [self.memory.entries[row] for row in rows], plant.deviation(name)
        scale = (
            scales.outcome_scale(name, values, plant) if name else scales.score_scale(values, plant)
        )
        self.entries[name], self.rises[name] = entries, lag.rises(entries, name, scale)
        data = gp.Data(
            self.features(self.points[rows]),
            self._axes,
            Moments(*(each[rows] for each in self._past)),
            None,
            scale.warp(values) + self.lag(name) * self.rises[name],
            np.array([min(each.count, MOST_MERGED) for each in entries], dtype=float),
            ((deviation or 0.0) / scale.unit) ** 2,
            is_score=name is None,
            errors=self._errors(entries, name or ""),
        )
        figures, conditions = doubt.OUTCOME if name else doubt.SCORE, self._past.context.shape[1]
        prior = prior_for(figures, plant.dimension, conditions, deviation is not None)
        quantity = Quantity(scale, data, prior, whitened)
        if name:
            least = doubt.of_outcome(prior, quantity.whitened, course.overruns.get(name, 0.0))
        else:
            least = doubt.of_score(prior, quantity.whitened, course.fall)
        quantity.data = data._replace(least=least)
        return quantity

    def _errors(self, entries: list[Entry], quantity: str) -> Array:
        """All that came before a jump is off by one unknown amount."""
        times = np.array([[each.time] for each in entries])
        is_before = 1.0 * (times < self._course.jumps.get(quantity, []))
        distrust = [each.distrust.get(quantity, 0.0) for each in entries]
        return np.array(JUMP_VARIANCE * is_before @ is_before.T + np.diag(distrust))

    def age(self, time: float) -> float:
        """In paces."""
        clock = self._course.clock
        return max((clock.now or 0.0) - time, 0.0) / clock.pace

    def fall(self, point: Array, since: float) -> float:
        """In tolerances: how far the score there has fallen since, for no cause in the context."""
        ages = np.linspace(0.0, self.age(since), 4)
        context = self._ahead.context[:1].repeat(len(ages), axis=0)
        # A little off the entries' times, at which a moment would be taken for theirs.
        moments = Moments(1e-3 - ages, context, 0 * context)
        found = self.quantities[None].process.predict(self.features(point[None]), moments)
        return float(found.mean.max() - found.mean[0, 0]) / self.tolerance

    def squared_distances(self, points: Array) -> Array:
        """From each point to the nearest that was measured."""
        from scipy.spatial.distance import cdist

        return np.array(
            cdist(self.features(points), self.features(self.points), "sqeuclidean").min(axis=1)
        )

    def lag(self, name: str | None) -> float:
        return self._course.lags.get(name or "", 0.0)

    def noise_variance(self, name: str | None) -> float:
        quantity = self.quantities[name]
        return quantity.process.nugget + quantity.data.noise

    def jointly(self, points: Array) -> dict[str | None, gp.Joint]:
        """In the contexts that are forecast. A measure comes with its own, so that is no noise."""
        features, sure = self.features(points), _sure(self._ahead)
        return {
            name: e.process.predict_jointly(features, sure) for name, e in self.quantities.items()
        }

    def scatter(self, name: str | None, point: Array) -> Array:
        """[moment]: the variance that the context adds at the point, by not being known yet."""
        process, features = self.quantities[name].process, self.features(point[None])
        both = Moments(*map(np.concatenate, zip(self._ahead, _sure(self._ahead), strict=True)))
        unsure, sure = process.predict(features, both).variance.reshape(2, -1)
        return np.array((unsure - sure).clip(0.0))

    def later(self, points: Array) -> dict[str | None, gp.Prediction]:
        features, moment = self.features(points), Moments(*(each[-1:] for each in self._ahead))
        return {name: e.process.predict(features, moment) for name, e in self.quantities.items()}


def _sure(moments: Moments) -> Moments:
    return moments._replace(variance=0 * moments.variance)
