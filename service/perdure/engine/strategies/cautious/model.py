"""The plant as the strategy believes it to be."""

from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import bounded
from perdure.engine.strategies.cautious import gp
from perdure.engine.strategies.cautious.memory import Entry, Memory
from perdure.engine.strategies.modelled import Plant

HORIZONS = np.array([0.0, 1.0, 3.0, 8.0])
UNIT_QUANTILE = 0.8
KNEE = 2.5
UNIT_OF_FLOOR = 0.35
IMPLIED_FLOOR = 2.0
OUT_UNIT = 1.5


class Scale(NamedTuple):
    origin: float
    unit: float
    knee: float

    def warp(self, values: Array) -> Array:
        plain = (np.clip(values, -1e100, 1e100) - self.origin) / self.unit
        excess = (np.abs(plain) - self.knee).clip(0.0)
        return np.where(excess > 0, np.sign(plain) * (self.knee + np.log1p(excess)), plain)

    def unwarp(self, warped: float) -> float:
        excess = min(max(abs(warped) - self.knee, 0.0), 200)
        plain = np.sign(warped) * (self.knee + np.expm1(excess)) if excess else warped
        return float(self.origin + self.unit * plain)


class Outlook(NamedTuple):
    """[test, horizon, point]"""

    mean: Array
    variance: Array
    covariance: Array


class Model:
    def __init__(self, memory: Memory, plant: Plant, settings: dict[str, Array]) -> None:
        self.entries = entries = memory.entries
        self.plant, self.settings = plant, settings
        counts = plant.geometry.choice_counts
        self._counts = counts
        self.axes = np.repeat(np.eye(len(counts)), [c or 1 for c in counts], axis=0)
        self.points = np.array([e.point for e in entries])
        features = self.features(self.points)
        moments, when = np.unique([e.time for e in entries] + [memory.time], return_inverse=True)
        self.now = len(moments) - 1
        told = {e.time: e.context for e in entries} | {memory.time: dict(plant.context)}
        self.times, self.future = _times(moments.astype(float), [told[t] for t in moments.tolist()])
        first = {}
        for e in entries:
            first.setdefault(e.time, e.score)
        scale = self._scale(None, np.array([e.score for e in entries]))
        shock = np.sqrt((-scale.warp(np.array([first.get(t, plant.threshold) for t in moments.tolist()]))).clip(0))
        self.times = self.times._replace(shock=shock)
        self.future = self.future._replace(shock=np.full(len(HORIZONS), shock[-1]))
        self.names = [None, *dict.fromkeys(each.outcome for each in plant.limits)]
        self.scales, self.data, self.layouts, self.noise, self.rows = {}, {}, {}, {}, {}
        for name in self.names:
            rows = [i for i, e in enumerate(entries) if name is None or name in e.outcomes]
            if not rows:
                continue
            values = np.array([bounded(value(entries[i], name)) for i in rows])
            scale = self.scales[name] = self._scale(name, values)
            deviation = plant.deviation(name)
            weights = np.array([entries[i].count for i in rows], dtype=float)
            self.noise[name] = None if deviation is None else min(deviation / scale.unit, 1e3) ** 2
            noise = None if deviation is None else self.noise[name] / weights
            self.rows[name] = rows
            self.data[name] = gp.Data(
                features[rows],
                self.axes,
                when[rows],
                self.times,
                scale.warp(values),
                noise,
                weights,
                name is None,
                gp.waves(features[rows]),
            )
            self.layouts[name] = gp.Layout(
                len(counts), self.times.context.shape[1], name is None, deviation is None
            )
        self.tests = [(None, 1.0, 0.0)] + [
            (e.outcome, e.sign, float(self.scales[e.outcome].warp(np.array(e.bound))))
            for e in plant.limits
            if e.outcome in self.data
        ]
        self._processes = {}
        self.floor = (
            -IMPLIED_FLOOR
            if plant.floor is None
            else float(self.scales[None].warp(np.array(plant.floor)))
        )

    def _scale(self, name: str | None, values: Array) -> Scale:
        plant = self.plant
        if name is None:
            origin = bounded(plant.threshold)
            unit = float(np.quantile(np.abs(values - origin), UNIT_QUANTILE))
            if plant.floor is not None:
                drop = origin - bounded(plant.floor)
                unit = min(max(unit, UNIT_OF_FLOOR * drop / len(values) ** 0.5), drop)
        else:
            origin = float(np.median(values))
            gap = min(abs(e.bound - origin) for e in plant.limits if e.outcome == name)
            unit = OUT_UNIT * max(float(np.quantile(np.abs(values - origin), UNIT_QUANTILE)), gap)
        unit = max(unit, 2 * (plant.deviation(name) or 0.0)) or abs(origin) or 1.0
        return Scale(origin, max(unit, 1e-100), KNEE if name is None else 2 * KNEE)

    def features(self, points: Array) -> Array:
        if not any(self._counts):
            return points
        columns = [
            np.eye(c)[(points[:, i] * c).astype(int).clip(0, c - 1)] * 0.25
            if c
            else points[:, i : i + 1]
            for i, c in enumerate(self._counts)
        ]
        return np.hstack(columns)

    def _start(self, name):
        size = len(self.layouts[name].mean)
        known = self.settings.get(name or "", np.zeros(size))
        return known if len(known) == size else np.zeros(size)

    def refit(self, evaluations: int) -> None:
        for name in self.data:
            self.settings[name or ""] = gp.fit(
                self.data[name], self.layouts[name], self._start(name), evaluations
            )
        self._processes = {}

    def process(self, name: str | None) -> gp.Process:
        if name not in self._processes:
            self._processes[name] = gp.Process(
                self.data[name], self.layouts[name], self._start(name)
            )
        return self._processes[name]

    def outlook(self, points: Array, bold=None) -> Outlook:
        features = self.features(points)
        found = {
            name: (bold if bold and name is None else self.process(name)).predict(
                features, self.future, self.now
            )
            for name in self.data
        }
        rows = [
            (sign * (found[name][0] - bound), *found[name][1:]) for name, sign, bound in self.tests
        ]
        return Outlook(*(np.array(each) for each in zip(*rows)))

    def noises(self) -> Array:
        return np.array(
            [
                self.process(n).p[self.layouts[n].nugget]
                if self.noise[n] is None
                else self.noise[n]
                for n, *_ in self.tests
            ]
        )


def value(entry: Entry, name: str | None) -> float:
    return entry.score if name is None else entry.outcomes[name]


def _times(moments: Array, contexts: list[dict[str, float]]) -> tuple[gp.Times, gp.Times]:
    names = sorted({name for each in contexts for name in each})
    mean, doubt = np.zeros((2, len(moments) + len(HORIZONS), len(names)))
    every = np.concatenate([moments, moments[-1] + HORIZONS])
    for column, name in enumerate(names):
        known = np.array([name in each for each in contexts])
        at = moments[known]
        told = np.array([bounded(each[name]) for each in contexts if name in each])
        told = (told - told.mean()) / (told.std() or 1.0)
        # A short record has not yet shown its range.
        told *= (len(told) / (len(told) + 5)) ** 0.5
        pairs = np.diff(at) == 1
        steps = np.diff(told)[pairs]
        keep = np.clip(1 - 0.5 * ((steps**2).sum() + 0.6) / (len(steps) + 2), 0.0, 0.99)
        last = (np.searchsorted(at, every, side="right") - 1).clip(0)
        kept = keep ** np.abs(every - at[last])
        mean[:, column], doubt[:, column] = told[last] * kept, 1 - kept**2
    n = len(moments)
    return gp.Times(moments, mean[:n], doubt[:n], None), gp.Times(every[n:], mean[n:], doubt[n:], None)
