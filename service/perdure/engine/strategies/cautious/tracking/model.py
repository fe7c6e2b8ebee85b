"""The model where time is the clock's: each entry is a moment, and the unit of time is a pace.

It is asked about two moments: the next measure, and one a little later that stands for the stay.
"""

from statistics import median
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious import gp
from perdure.engine.strategies.cautious.memory import MOST_MERGED, Memory
from perdure.engine.strategies.cautious.model import Model, Quantity
from perdure.engine.strategies.cautious.priors import (
    BEHAVIOURS,
    SHAPES,
    Figures,
    Pacing,
    Prior,
    prior_for,
)
from perdure.engine.strategies.cautious.timeline import Moments
from perdure.engine.strategies.cautious.tracking.course import Course
from perdure.engine.strategies.cautious.tracking.scales import (
    SCORE_UNIT,
    BentScale,
    outcome_scale,
    score_scale,
)
from perdure.engine.strategies.modelled import Plant

# All the figures here were tuned.
AHEAD = (1, 8)  # in paces
HALF_SHOWN = 40  # entries have shown about half of a condition's variance
PRIOR_SQUARED_STEP, PRIOR_STEPS = 0.003, 3  # of a standardised condition, at one entry
TREND = 1.0
FLOOR_CLEARANCE = 2.5
Z = 0.0
OUTCOME_SLOPES = (3.0, 0.3, 0.5)
WARY = 0.15
STIR, CONTEXT_STIR, LEAST_CURVATURE = 2.0, 2.0, 40.0
STILL_LOSS, WANDERING_LOSS, CONTEXT_LOSS, FALL_LOSS = 3.0, 0.8, 2.0, 1.0
TILT = 2
LATEST = 5
LENGTH_POWER, RECENT_KEPT, TROUBLE = 0.6, 0.8, 0.2

SLOPES = Pacing((400.0, 0.8), (90.0, 0.8), (1.0, 1.5), (3.0, 0.7))
LEVEL = Pacing((250.0, 1.0), (35.0, 1.0), (1.0, 1.5), (3.0, 0.7))
SCORE = Figures(
    ((-1.0, -3.5, -3.0), (-1.5, -3.5, -3.0), (-0.5, -2.0, -1.0), (0.0, -4.0, -2.0)),
    SLOPES,
    LEVEL,
    nugget=(1e-5, 2.0),
    unknown_noise=(2e-4, 2.0),
    spreads=(1.0, 1.0, 1.2, 2.5),
)
OUTCOME = Figures(
    ((-1.0, -5.0, -4.0), (-2.0, -5.0, -4.0), (2.0, -3.0, -2.0), (0.5, -2.0, -0.5)),
    SLOPES,
    LEVEL,
    nugget=(1e-4, 2.0),
    unknown_noise=(3e-3, 2.0),
    spreads=(1.0, 1.0, 1.2, 2.5),
)


class Bound(NamedTuple):
    """A limit of an outcome, or the floor of the score, on the quantity's scale."""

    quantity: str | None
    sign: float
    edge: float
    clearance: float  # in deviations of a measure


def _length(lengths: Array) -> float:
    return float(
        np.exp(np.log(lengths).mean() * LENGTH_POWER)
        * (0.4 * len(lengths) ** 0.25) ** (1 - LENGTH_POWER)
    )


def _least_doubt(prior: Prior, whitened: Array, fall: float) -> Array:
    """Of the score's slopes. A plant at rest shows nothing of them, so a fit takes them as steady.

    But where the best moves off by a loss h, on a bowl of curvature c, the slope is 2·√(c·h). So some
    of whatever the level does is taken to be such a loss, and more of a fall that nothing explains.
    """
    fitted, least = prior.parameters(whitened), np.zeros(prior.size)
    _, wandering, by_context = np.sqrt(fitted[prior.amplitudes][-BEHAVIOURS:]) * SCORE_UNIT
    length = _length(fitted[prior.lengths])
    curvature = fitted[prior.bowl] + LEAST_CURVATURE / SCORE_UNIT * length**2
    losses = [
        STILL_LOSS,
        WANDERING_LOSS * wandering / (1 + wandering / STIR) + FALL_LOSS * fall / (1 + fall / 20),
        CONTEXT_LOSS * by_context / (1 + by_context / CONTEXT_STIR),
    ]
    least[prior.amplitudes].reshape(SHAPES, BEHAVIOURS)[TILT] = (
        4 * curvature * np.array(losses) / SCORE_UNIT
    )
    return least


def _least_outcome_doubt(prior: Prior, whitened: Array) -> Array:
    least, length = np.zeros(prior.size), _length(prior.parameters(whitened)[prior.lengths])
    least[prior.amplitudes].reshape(SHAPES, BEHAVIOURS)[TILT] = (
        np.array(OUTCOME_SLOPES) * length
    ) ** 2
    return least


def _forecast(record: Array) -> tuple[Array, Array]:
    """For each of `AHEAD`, a condition's value and the variance of that.

    Its move is regressed on its last step, and on its distance from its recent mean.
    """
    from scipy.signal import lfilter

    offsets = record - record[0]
    recent = lfilter([1 - RECENT_KEPT], [1, -RECENT_KEPT], offsets)
    signs = np.column_stack([np.diff(record, prepend=record[0]), recent - offsets])
    prior, found = PRIOR_SQUARED_STEP * PRIOR_STEPS, []
    for steps in AHEAD:
        before, moves = signs[:-steps], record[steps:] - record[:-steps]
        weights = TREND * np.linalg.solve(before.T @ before + prior * np.eye(2), before.T @ moves)
        errors = moves - before @ weights
        variance = (errors @ errors + prior * steps) / (len(errors) + PRIOR_STEPS)
        found.append((record[-1] + signs[-1] @ weights, min(variance, 1.0)))
    values, variances = np.array(found).T
    return values, variances


class ClockModel(Model):
    scale: BentScale

    def __init__(
        self, memory: Memory, plant: Plant, parameters: dict[str, Array], course: Course
    ) -> None:
        self._course = course
        super().__init__(memory, plant, parameters)
        assert plant.tolerance
        level, warp = median(each.score for each in memory.entries[-LATEST:]), self.scale.warp
        # The tolerance at the plant's present level: in the score's unit, and on its scale.
        self.allowed = max(plant.tolerance.at(level), 1e-3 * self.scale.unit / SCORE_UNIT)
        self.tolerance = self.allowed * self.scale.slope(level)
        self.threshold = float(warp(plant.threshold))
        self.bounds = [
            Bound(
                *each,
                plant.clearance(each[0] or "") + Z + WARY * course.overruns.get(each[0] or "", 0.0),
            )
            for each in self.tests[1:]
        ]
        if plant.floor is not None:
            self.bounds.append(Bound(None, 1.0, self.floor, FLOOR_CLEARANCE))

    def _lay_out(self) -> tuple[Moments, Moments]:
        entries, course = self.memory.entries, self._course
        times = np.array([each.time for each in entries])
        now = times[-1] if course.clock.now is None else max(course.clock.now, times[-1])
        # Entries of history may share a time, and are moments of their own all the same.
        times = (times - now) / course.clock.pace + 1e-6 * np.arange(1 - len(times), 1)
        names = [e for e in self.plant.conditions if any(e in each.context for each in entries)]
        context, variance = np.zeros((2, len(times) + len(AHEAD), len(names)))
        for column, name in enumerate(names):
            told = np.array([each.context.get(name, np.nan) for each in entries])
            is_told = ~np.isnan(told)
            mean, count = told[is_told].mean(), is_told.sum()
            unit = (told[is_told].std() or 1.0) * (1 + HALF_SHOWN / count) ** 0.5
            context[: len(times), column] = np.where(is_told, (told - mean) / unit, 0.0)
            variance[: len(times), column] = ~is_told
            record = (np.array(course.contexts.get(name, [mean])) - mean) / unit
            context[len(times) :, column], variance[len(times) :, column] = _forecast(record)
        past, ahead = slice(len(times)), slice(len(times), None)
        return (
            Moments(times, context[past], variance[past]),
            Moments(np.array(AHEAD, dtype=float), context[ahead], variance[ahead]),
        )

    def _quantity(self, name: str | None, whitened: Array) -> Quantity:
        plant, entries = self.plant, self.memory.entries
        rows, values = self._values(name)
        scale = score_scale(values, plant) if name is None else outcome_scale(name, values, plant)
        deviation = plant.deviation(name)
        data = gp.Data(
            self.features(self.points[rows]),
            self._axes,
            Moments(*(each[rows] for each in self._past)),
            None,
            scale.warp(values),
            np.array([min(entries[row].count, MOST_MERGED) for row in rows], dtype=float),
            ((deviation or 0.0) / scale.unit) ** 2,
            is_score=name is None,
        )
        figures, conditions = SCORE if name is None else OUTCOME, self._past.context.shape[1]
        prior = prior_for(figures, plant.dimension, conditions, deviation is not None)
        quantity = Quantity(scale, data, prior, whitened)
        least = (
            _least_outcome_doubt(prior, quantity.whitened)
            * (1 + TROUBLE * self._course.overruns.get(name, 0.0)) ** 2
            if name
            else _least_doubt(prior, quantity.whitened, self._course.fall)
        )
        quantity.data = data._replace(least=least)
        return quantity

    def age(self, time: float) -> float:
        clock = self._course.clock
        return max((clock.now or 0.0) - time, 0.0) / clock.pace

    def fall(self, point: Array, since: float) -> float:
        """In tolerances: by how much the score there has fallen since, for no cause in the context."""
        ages = np.linspace(0.0, self.age(since), 4)
        context = self._ahead.context[:1].repeat(len(ages), axis=0)
        moments = Moments(1e-3 - ages, context, 0 * context)
        scores = (
            self.quantities[None].process.predict(self.features(point[None]), moments).mean[:, 0]
        )
        return float(scores.max() - scores[0]) / self.tolerance

    def noise_variance(self, name: str | None) -> float:
        quantity = self.quantities[name]
        return quantity.process.nugget + quantity.data.noise

    def jointly(self, points: Array) -> dict[str | None, gp.Joint]:
        """In the contexts that are forecast. A measure comes with its own, so that is no noise."""
        features, sure = self.features(points), self._sure(self._ahead)
        return {
            name: e.process.predict_jointly(features, sure) for name, e in self.quantities.items()
        }

    def scatter(self, name: str | None, point: Array) -> Array:
        """[moment]: the variance that the context adds at the point, by not being known yet."""
        process, features = self.quantities[name].process, self.features(point[None])
        both = Moments(*map(np.concatenate, zip(self._ahead, self._sure(self._ahead), strict=True)))
        unsure, sure = process.predict(features, both).variance.reshape(2, -1)
        return np.array((unsure - sure).clip(0.0))

    @staticmethod
    def _sure(moments: Moments) -> Moments:
        return moments._replace(variance=0 * moments.variance)

    def later(self, points: Array) -> dict[str | None, gp.Prediction]:
        features, moment = self.features(points), Moments(*(each[-1:] for each in self._ahead))
        return {name: e.process.predict(features, moment) for name, e in self.quantities.items()}
