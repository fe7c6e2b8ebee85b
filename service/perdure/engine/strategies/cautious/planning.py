"""Chooses the next trial."""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from perdure.engine.strategies.cautious import gp
from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.model import Model, Outlook

WEIGHTS = np.array([0.4, 0.4, 0.2])
HARM_COST, LIMIT_COST, POWER = 12.0, 10.0, 0.7
TAIL = 1.15
RELIEF = 0.7
ENOUGH = 0.05
CLIMB, CLIMB2, LEAST = 0.3, 1.0, 6
SURE = 1.3
FIRST, LATER, ROUNDS = 200, 80, 2
LEVELS = np.array([0.03, 0.1, 0.2, 0.35, 0.55, 0.8, 1.2, 1.8, 2.7])
SOFT = 0.5
W0, W1, W2, W3, WIDE = 0.1, 0.4, 0.4, 0.2, 1.0
HOPELESS = -6.5
FAR = -3.5
FAR_DISCOUNT = 1.0
OUT_WEIGHT = 1.0
AWAY, FAR_COST, DECAY, VETO = 10.0, 1.0, 0.1, 0.0


def expected_survival(outlook: Outlook) -> Array:
    """[point]"""
    passing = ndtr(outlook.mean[:, 1:] / np.sqrt(outlook.variance[:, 1:])).prod(axis=0)
    passing = np.minimum.accumulate(passing)
    first, third, eighth = passing
    third = third * first**0.5
    eighth = eighth * third**0.5
    return 1.5 * first + 3.5 * third + eighth * (3 + 6 * eighth)


class Judge:
    def __init__(self, model: Model, options, failures, pending) -> None:
        self.model, self.options = model, options
        self.avoid = np.array(failures + pending).reshape(-1, model.points.shape[1])
        now = max(e.time for e in model.entries)
        self.current = [i for i, e in enumerate(model.entries) if e.time == model.times.time[-1]]
        self.weights = (
            np.array([W0, W1, W2, W3]) / (W0 + W1 + W2 + W3)
            if options.forecast
            else np.array([1.0, 0, 0, 0])
        )
        rows = self.current or [len(model.entries) - 1]
        self.known = model.points[rows]
        self.outlook = o = model.outlook(self.known)
        self.noise = model.noises()[:, None]
        change = (o.variance[:, 2] + o.variance[:, 0] - 2 * o.covariance[:, 2]).clip(1e-12)
        self.volatility = np.sqrt(change.mean(axis=1, keepdims=True))
        self.volatility[1:] *= OUT_WEIGHT
        margin = o.mean[:, 0] - np.where(self.noise > 0, SURE * np.sqrt(o.variance[:, 0]), 0)
        plant = model.plant
        for t, (name, *_) in enumerate(model.tests):
            if not self.noise[t, 0]:
                for j, i in enumerate(rows):
                    e = model.entries[i]
                    ok = (
                        e.score >= plant.threshold
                        if name is None
                        else name in e.outcomes
                        and all(
                            l.margin(e.outcomes) >= 0 for l in plant.limits if l.outcome == name
                        )
                    )
                    margin[t, j] = (
                        max(margin[t, j], 0)
                        if ok
                        else margin[t, j]
                        if name is not None and margin[t, j] > 0.05
                        else min(margin[t, j], -1e-9)
                    )
        self.now = (margin / self.volatility).min(axis=0)
        self.lasting = (np.tensordot(self.weights, o.mean, (0, 1)) / self.volatility).min(axis=0)
        is_good = (self.now >= 0) & bool(self.current)
        self.has_good = bool(is_good.any())
        self.order = np.lexsort((np.where(is_good, self.lasting, self.now), is_good))[::-1]
        self.best = self.known[self.order[0]]

    def gain(self, o: Outlook) -> Array:
        variance = o.variance[:, 0]
        measured = np.sqrt(variance + self.noise)
        now_spread = variance / measured
        spread = (np.tensordot(self.weights, o.covariance, (0, 1)) / measured).clip(1e-9)
        lasting = np.tensordot(self.weights, o.mean, (0, 1))
        left = SURE * np.sqrt(variance * self.noise) / measured
        passes = (o.mean[:, 0] - left) / now_spread
        base = self.lasting[self.order[0]] if self.has_good else -0.3
        edges = base + np.concatenate([[0], LEVELS]) * max(1, base)
        levels, worth = (edges[1:] + edges[:-1]) / 2, np.diff(np.log(np.logaddexp(0, edges / SOFT)))
        z = np.minimum((lasting - levels[:, None, None] * self.volatility) / spread, passes)
        if not self.has_good:
            below = min(self.now[self.order[0]], 0) * np.array([0.97, 0.88, 0.7, 0.4, 0.0])
            z = np.concatenate(
                [z, (o.mean[:, 0] - left - below[:, None, None] * self.volatility) / now_spread]
            )
            worth = np.concatenate([worth * CLIMB, CLIMB2 * min(-below[0], 1) * np.array([0.07, 0.14, 0.24, 0.35]), [1.0]])
        return logsumexp(log_ndtr(z / WIDE).sum(axis=1) + np.log(worth)[:, None], axis=0)

    def cost(self, o: Outlook) -> Array:
        if not self.options.safety:
            return np.zeros(o.mean.shape[2])
        spread = TAIL * np.sqrt(o.variance[:, 0])
        harm = ndtr((self.model.floor - o.mean[0, 0]) / spread[0])
        past = 1 - ndtr(o.mean[1:, 0] / spread[1:]).prod(axis=0)
        return HARM_COST * harm**POWER + LIMIT_COST * past**POWER

    def veto(self, o):
        z = (o.mean[0, 0] - self.model.floor) / np.sqrt(o.variance[0, 0])
        zo = (o.mean[1:, 0] / np.sqrt(o.variance[1:, 0])).min(axis=0, initial=9)
        return 30 * (VETO - np.minimum(z, zo - 1.5)).clip(0)

    def merit(self, points: Array) -> Array:
        o = self.model.outlook(points)
        merit = self.gain(o) - self.cost(o)
        return merit + self.shun(points)

    def shun(self, points):
        if not len(self.avoid):
            return 0.0
        squared = ((points[:, None] - self.avoid) ** 2).sum(axis=2)
        return np.log1p(-0.999 * np.exp(-squared / (2 * 0.05**2))).sum(axis=1)


def plan(judge: Judge, anchors: Array, random: np.random.Generator):
    model = judge.model
    geometry = model.plant.geometry
    low, high = geometry.step_box(anchors)
    d = anchors.shape[1]
    counts = np.array(geometry.choice_counts)

    def reachable(points):
        inside = (points[:, None] >= low) & (points[:, None] <= high)
        return inside.all(axis=2).any(axis=1)

    def around(centres, radii):
        n = len(centres)
        steps = random.standard_normal((n, d)) * radii[:, None] / d**0.5
        steps *= random.random((n, d)) < random.choice([1.0, 1.0, min(2 / d, 1)], (n, 1))
        jumps = random.random((n, d)) < 0.5 / d
        steps = steps + jumps * geometry.grid * random.choice([-1, 1], (n, d))
        moved = centres + steps
        return np.where(counts > 0, np.where(jumps, random.random((n, d)), centres), moved)

    def pull(points):
        excess = np.maximum(low - points[:, None], points[:, None] - high).clip(0)
        nearest = (excess**2).sum(axis=2).argmin(axis=1)
        points = geometry.snap(points.clip(low[nearest], high[nearest]))
        return points[reachable(points)]

    def radii(n, a, b):
        return np.exp(random.uniform(np.log(a), np.log(b), n))

    old = np.unique(anchors, axis=0)
    low, high = geometry.step_box(old)

    def maximise(worth, points):
        merits = worth(points)
        for r in range(ROUNDS):
            top = points[np.argsort(-merits)[:6]]
            centres = top[random.integers(len(top), size=LATER)]
            mixed = centres + random.uniform(-0.3, 0.8, (LATER, 1)) * (
                top[random.integers(len(top), size=LATER)] - judge.best
            ) * (random.random((LATER, 1)) < 0.4) * (counts == 0)
            more = pull(around(mixed, radii(LATER, 0.01, 0.12)))
            points, merits = np.concatenate([points, more]), np.concatenate([merits, worth(more)])
        return points[merits.argmax()], float(merits.max())

    centres = np.concatenate(
        [
            np.tile(judge.best, (FIRST // 2 - 30, 1)),
            np.tile(anchors[-1], (30, 1)),
            old[random.integers(len(old), size=FIRST // 2)],
        ]
    )
    first = np.concatenate(
        [old[random.permutation(len(old))[:60]], around(centres, radii(len(centres), 0.02, 0.4))]
    )
    point, merit = maximise(judge.merit, pull(first))
    if not judge.has_good:
        merit += judge.cost(model.outlook(point[None]))[0] * RELIEF
    return point, merit
