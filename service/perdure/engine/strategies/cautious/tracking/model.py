"""The model where time is the clock's: each entry is a moment, and the unit of time is a pace.

It is asked about two moments: the next measure, and one a little later that stands for the stay.
"""

from math import asinh, hypot, sinh
from statistics import median
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import MAX_SCORE, bounded
from perdure.engine.strategies.cautious import gp, scales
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
from perdure.engine.strategies.modelled import Plant

# All the figures here were tuned.
AHEAD = (1, 8)  # in paces
SCORE_UNIT = 25.0  # in tolerances
HALF_SHOWN = 40  # entries have shown about half of a condition's variance
PRIOR_SQUARED_STEP, PRIOR_STEPS = 0.003, 3  # of a standardised condition, at one entry
TREND = 1.0
BEND = 1.0
FLOOR_CLEARANCE = 2.5
Z = 0.0
OUTCOME_BEND, LEAST_UNIT = 0.2, 0.02
OUTCOME_SLOPES = (3.0, 0.3, 0.5)
WARY = 0.15
STIR, STILL_SLOPE, WANDERING_SLOPE, CONTEXT_SLOPE = 0.2, 20.0, 10.0, 25.0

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


class BentScale(NamedTuple):
    """Conditions often multiply a fitness, so one that is far from 0 is taken by its logarithm."""

    bend: float  # within this of 0, the scale is straight
    inner: scales.Scale
    unit: float  # of the score, about the origin

    def warp(self, values: Array | float) -> Array:
        return self.inner.warp(np.arcsinh(np.clip(values, -MAX_SCORE, MAX_SCORE) / self.bend))

    def unwarp(self, warped: float) -> float:
        return bounded(self.bend * sinh(min(max(self.inner.unwarp(warped), -600), 600)))


def _middle_and_spread(values: Array) -> tuple[float, float]:
    """The median, and the distance from it that most values are within."""
    middle = median(values.tolist())
    return middle, float(np.sort(abs(values - middle))[int(scales.UNIT_QUANTILE * len(values))])


def _score_scale(scores: Array, plant: Plant) -> BentScale:
    assert plant.tolerance
    middle, spread = _middle_and_spread(scores)
    unit = SCORE_UNIT * max(plant.tolerance.at(max(abs(middle), spread)), 1 / MAX_SCORE)
    bend = BEND * max(spread, unit / 8)
    knee = scales.SCORE_KNEE * max(spread / unit, 1.0)
    inner = scales.Scale(asinh(middle / bend), unit / hypot(bend, middle), knee)
    return BentScale(bend, inner, unit)


def _outcome_scale(name: str, values: Array, plant: Plant) -> BentScale:
    """Its origin is the nearer limit. Values of the other sign show that 0 is nothing special."""
    middle = median(values.tolist())
    bounds = [each.bound for each in plant.limits if each.outcome == name]
    limit = min(bounds, key=lambda each: abs(each - middle))
    beyond = max(-np.sign(limit) * each for each in (values.min(), values.max(), *bounds))
    bend = max(OUTCOME_BEND * abs(limit), 10 * beyond if limit else 10 * abs(values).max()) or 1.0
    origin, spread = _middle_and_spread(np.arcsinh(values / bend))
    spread = max(spread, abs(asinh(limit / bend) - origin))
    slope = hypot(bend, limit)
    unit = max(scales.OUTCOME_UNIT * spread, 2 * (plant.deviation(name) or 0.0) / slope, LEAST_UNIT)
    return BentScale(bend, scales.Scale(origin, unit, scales.OUTCOME_KNEE), unit * slope)


def _least_doubt(prior: Prior, whitened: Array, is_score: bool) -> Array:
    """A plant at rest shows nothing of its slopes, and a fit would take them to be steady."""
    fitted, least = prior.parameters(whitened), np.zeros(prior.size)
    level_wandering = fitted[prior.amplitudes].reshape(SHAPES, BEHAVIOURS)[-1, 1] * SCORE_UNIT**2
    drift = level_wandering / (level_wandering + STIR)
    length = np.exp(np.log(fitted[prior.lengths]).mean())
    slopes = np.array([STILL_SLOPE, WANDERING_SLOPE * drift**0.5, CONTEXT_SLOPE]) / SCORE_UNIT
    slopes = slopes if is_score else np.array(OUTCOME_SLOPES)
    least[prior.amplitudes].reshape(SHAPES, BEHAVIOURS)[2] = (slopes * length) ** 2
    return least


def _forecast(record: Array, steps: int) -> tuple[float, float]:
    """How far a condition will move, by how much of its last step such moves have shown."""
    last = np.diff(record)
    before, moves = last[:-steps], record[steps + 1 :] - record[1:-steps]
    prior = PRIOR_SQUARED_STEP * PRIOR_STEPS
    kept = TREND * before @ moves / (before @ before + prior)
    errors = moves - kept * before
    variance = (errors @ errors + prior * steps) / (len(errors) + PRIOR_STEPS)
    return kept * last[-1:].sum(), min(variance, 1.0)


class ClockModel(Model):
    def __init__(
        self, memory: Memory, plant: Plant, parameters: dict[str, Array], course: Course
    ) -> None:
        self._course = course
        super().__init__(memory, plant, parameters)
        assert plant.tolerance
        level, warp = memory.entries[-1].score, self.scale.warp
        # The tolerance at the plant's present level: in the score's unit, and on its scale.
        self.allowed = max(plant.tolerance.at(level), 1e-3 * self.scale.unit / SCORE_UNIT)
        self.tolerance = float(warp(level + self.allowed / 2) - warp(level - self.allowed / 2))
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
            for row, steps in enumerate(AHEAD, len(times)):
                move, variance[row, column] = _forecast(record, steps)
                context[row, column] = record[-1] + move
        past, ahead = slice(len(times)), slice(len(times), None)
        return (
            Moments(times, context[past], variance[past]),
            Moments(np.array(AHEAD, dtype=float), context[ahead], variance[ahead]),
        )

    def _quantity(self, name: str | None, whitened: Array) -> Quantity:
        plant, entries = self.plant, self.memory.entries
        rows, values = self._values(name)
        scale = _score_scale(values, plant) if name is None else _outcome_scale(name, values, plant)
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
        quantity.data = data._replace(least=_least_doubt(prior, quantity.whitened, name is None))
        return quantity

    def age(self, time: float) -> float:
        clock = self._course.clock
        return max((clock.now or 0.0) - time, 0.0) / clock.pace

    def noise_variance(self, name: str | None) -> float:
        quantity = self.quantities[name]
        return quantity.process.nugget + quantity.data.noise

    def jointly(self, points: Array) -> dict[str | None, gp.Joint]:
        """No trial of the score can teach what the context will be, so that doubt is left out."""
        features, sure = (
            self.features(points),
            self._ahead._replace(variance=0 * self._ahead.variance),
        )
        return {
            name: each.process.predict_jointly(features, self._ahead if name else sure)
            for name, each in self.quantities.items()
        }

    def later(self, points: Array) -> dict[str | None, gp.Prediction]:
        features, moment = self.features(points), Moments(*(each[-1:] for each in self._ahead))
        return {name: e.process.predict(features, moment) for name, e in self.quantities.items()}
