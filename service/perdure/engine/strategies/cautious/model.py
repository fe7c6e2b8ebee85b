"""The plant as the strategy believes it to be: a Gaussian process for each quantity.

A *quantity* is the score, named None, or an outcome. A *test* is one thing that an acceptable point
must pass: the threshold first, and then each limit. A *margin* is by how much it passes, on the
quantity's scale. The model is a function of the memory, the plant and the stored parameters alone.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious import gp, scales, timeline
from perdure.engine.strategies.cautious.memory import Memory
from perdure.engine.strategies.cautious.priors import OUTCOME, SCORE, Prior, prior_for
from perdure.engine.strategies.modelled import Belief, Plant

# Tuned. The height of the feature that marks a choice, where a range is 1.
CHOICE_HEIGHT = 0.35


class Test(NamedTuple):
    quantity: str | None
    sign: float
    bound: float  # on the quantity's scale


class Quantity:
    def __init__(self, scale: scales.Scale, data: gp.Data, prior: Prior, whitened: Array) -> None:
        self.scale, self.data, self.prior = scale, data, prior
        # Conditions come last in the vector, and their number changes as they are told.
        self.whitened = np.concatenate([whitened, np.zeros(prior.size)])[: prior.size]

    @cached_property
    def process(self) -> gp.Process:
        return gp.Process(self.data, self.prior, self.whitened)


class Model:
    def __init__(self, memory: Memory, plant: Plant, parameters: dict[str, Array]) -> None:
        """`parameters` are by outcome, with the score's under the empty name."""
        self.memory, self.plant = memory, plant
        self._choice_counts = counts = plant.geometry.choice_counts
        self._axes = np.repeat(np.eye(len(counts)), [count or 1 for count in counts], axis=0)
        self.points = np.array([each.point for each in memory.entries])
        self._past, self._ahead = self._lay_out()
        measured = {name for each in memory.entries for name in each.outcomes}
        limits = [each for each in plant.limits if each.outcome in measured]
        self.quantities = {
            name: self._quantity(name, parameters.get(name or "", np.zeros(0)))
            for name in dict.fromkeys([None, *(each.outcome for each in limits)])
        }
        self.scale = self.quantities[None].scale
        self.tests = [Test(None, 1.0, 0.0)] + [
            Test(name, sign, float(self.quantities[name].scale.warp(bound)))
            for name, sign, bound in limits
        ]
        has_floor = plant.floor is not None
        self.floor = (
            float(self.scale.warp(plant.floor or 0.0)) if has_floor else scales.IMPLIED_FLOOR
        )

    def _lay_out(self) -> tuple[timeline.Moments, timeline.Moments]:
        """The moments of the entries, and those that it is asked about."""
        contexts = {each.time: each.context for each in self.memory.entries}
        contexts[self.memory.time] = dict(self.plant.context)
        times = sorted(contexts)
        return timeline.lay_out(np.array(times, dtype=float), [contexts[each] for each in times])

    def _values(self, name: str | None) -> tuple[list[int], Array]:
        """The entries that have the quantity, and its value in each."""
        entries = self.memory.entries
        rows = [row for row, each in enumerate(entries) if name is None or name in each.outcomes]
        return rows, np.array([entries[row].value(name) for row in rows])

    def _quantity(self, name: str | None, whitened: Array) -> Quantity:
        plant, entries = self.plant, self.memory.entries
        rows, values = self._values(name)
        if name is None:
            scale = scales.score_scale(values, plant)
        else:
            scale = scales.outcome_scale(name, values, plant)
        deviation = plant.deviation(name)
        data = gp.Data(
            self.features(self.points[rows]),
            self._axes,
            self._past,
            np.searchsorted(self._past.time, [entries[row].time for row in rows]),
            scale.warp(values),
            np.array([entries[row].count for row in rows], dtype=float),
            ((deviation or 0.0) / scale.unit) ** 2,
            is_score=name is None,
        )
        conditions = self._past.context.shape[1]
        prior = prior_for(
            SCORE if name is None else OUTCOME, plant.dimension, conditions, deviation is not None
        )
        return Quantity(scale, data, prior, whitened)

    def features(self, points: Array) -> Array:
        if not any(self._choice_counts):
            return points
        columns = [
            CHOICE_HEIGHT * np.eye(count)[(shares * count).astype(int).clip(0, count - 1)]
            if count
            else shares[:, None]
            for shares, count in zip(points.T, self._choice_counts, strict=True)
        ]
        return np.hstack(columns)

    def fitted(self, evaluations: int) -> dict[str, Array]:
        """Better parameters, for a new model."""
        return {
            name or "": gp.fit(each.data, each.prior, each.whitened, evaluations)
            for name, each in self.quantities.items()
        }

    def predict(self, points: Array, looks_ahead: bool = False) -> dict[str | None, gp.Prediction]:
        features = self.features(points)
        moments = timeline.Moments(*(each[: None if looks_ahead else 1] for each in self._ahead))
        return {
            name: each.process.predict(features, moments) for name, each in self.quantities.items()
        }

    def jointly(self, points: Array) -> dict[str | None, gp.Joint]:
        features, now = self.features(points), timeline.Moments(*(e[:1] for e in self._ahead))
        return {
            name: e.process.predict_jointly(features, now) for name, e in self.quantities.items()
        }

    def margins(self, points: Array, looks_ahead: bool = False) -> gp.Prediction:
        """Each array is [test, horizon, point]. The only horizon is now, unless it looks ahead."""
        found = self.predict(points, looks_ahead)
        rows = [
            (sign * (found[name].mean - bound), found[name].variance, found[name].covariance)
            for name, sign, bound in self.tests
        ]
        return gp.Prediction(*map(np.array, zip(*rows, strict=True)))

    def noise_variances(self) -> Array:
        """[test, 1]: of one measure. Where the noise is not known, the nugget has fitted it."""
        variances: Iterable[float] = (
            self.quantities[name].process.nugget
            if self.plant.deviation(name) is None
            else self.quantities[name].data.noise
            for name, _, _ in self.tests
        )
        return np.array(list(variances))[:, None]

    def believe(self, point: Array) -> Belief:
        found = self.predict(point[None])
        score, spread = float(found[None].mean[0, 0]), float(found[None].variance[0, 0]) ** 0.5
        return Belief(
            self.scale.unwarp(score),
            self.scale.spread(score, spread),
            {
                name: self.quantities[name].scale.unwarp(float(each.mean[0, 0]))
                for name, each in found.items()
                if name is not None
            },
        )
