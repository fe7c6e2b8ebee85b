"""Ranks the points measured in this environment, and puts a worth on any further trial.

Margins of different tests are compared in *volatilities*: how much each moves in three changes. A
point's *room* is its least margin in that unit. A point lasts about in
proportion to its room, so a trial's *gain* is the expected rise in the logarithm of the best room.
While nothing is acceptable, closing the gap gains a little, and passing every test gains 1.

A trial's *risk* is a price on its chances of harm and of passing a limit. Its *worth* is the
logarithm of its gain, less its risk. Arrays have the shape [test, horizon, point], or part of it.
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.gp import LEAST_VARIANCE, Prediction
from perdure.engine.strategies.cautious.hazards import hazards
from perdure.engine.strategies.cautious.model import Model
from perdure.engine.strategies.cautious.options import CautiousOptions

# All the figures here were tuned.
VOLATILITY_HORIZON = 2  # its place among the horizons
# Under noise a point counts as acceptable only at this many deviations of the model's belief.
SURE = 1.65
# A first measure this many deviations above the model's prediction may be a sensor's lie.
SUSPECT = 3.0

# The gain is summed over steps of room above the best so far, which end at these.
ROOM_STEPS = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.55, 0.8, 1.2, 1.8, 2.7])
LEAST_NOVEL = 0.01  # as a share of a variance
NEWS_POWER = 3.0  # of the share of a noisy trial's variance that is not noise
SOFT_ROOM = 0.4  # below about this, survival no longer falls in proportion
ROOM_OF_NOTHING = -0.3  # from where the steps count while nothing is acceptable
ROOM_WHILE_FAILING = 0.3  # the share of their usual gain that they then have
# The shares of the gap that a climb may leave open, and the gain of getting to each from the last.
GAP_LEFT = np.array([0.97, 0.88, 0.7, 0.4])
GAP_GAINS = np.array([0.01, 0.08, 0.24, 0.5])

# The price of certain harm, and of certainly passing a limit. Small chances cost more than their
# share, and the model's deviations are widened, since it is never quite right.
HARM_PRICE, LIMIT_PRICE = 12.0, 26.0
CHANCE_POWER, WIDENING = 0.7, 1.15
# Once the plant is this share of the way to the floor, falling as far again is priced too.
# So is going further past a limit than it is.
DEEP = 0.5
# A trial is futile if it is this many deviations past a limit, with this share of the excess left.
FUTILE_DEVIATIONS, FUTILE_SHARE = 1.0, 0.8

# How far a failed trial or one under way puts others off, and the price of being sure to fail.
NEIGHBOURHOOD, FAILURE_PRICE = 0.06, 4.0
FAILURE_KEPT = 0.9  # at each change
TRIP_PRICE, TRIP_MEMORY = 8.0, 10.0  # the second in changes
PRIOR_SUCCESSES = 0.3
# A choice that has only ever failed, more than so many times lately, is left alone.
REFUSALS, OUT_OF_THE_QUESTION = 1.5, 1e12


def chance(deviations: Array) -> Array:
    from scipy.special import ndtr

    chances: Array = ndtr(deviations)
    return chances


class Appraisal:
    def __init__(self, model: Model, options: CautiousOptions, pending: list[list[float]]) -> None:
        self.model, self._is_safe = model, options.safety
        self.pending = np.array(pending).reshape(-1, model.plant.dimension)
        # With nothing measured in this environment, the last point measured is the place to start.
        self.entries = model.memory.current or model.memory.entries[-1:]
        self.points = np.array([each.point for each in self.entries])
        self.margins = margins = model.margins(self.points, looks_ahead=True)
        self._noise = model.noise_variances()
        later = (slice(None), VOLATILITY_HORIZON)
        change = margins.variance[later] + margins.variance[:, 0] - 2 * margins.covariance[later]
        self._volatility = np.sqrt(change.clip(LEAST_VARIANCE).mean(axis=1, keepdims=True))
        self._sure_room = (self._sure_margins() / self._volatility).min(axis=0)
        self._room = (margins.mean[:, 0] / self._volatility).min(axis=0)
        is_whole = [
            len(e.outcomes) == len({x.outcome for x in model.plant.limits}) for e in self.entries
        ]
        is_good = (self._sure_room >= 0) & is_whole & bool(model.memory.current)
        self.order = np.lexsort((np.where(is_good, self._room, self._sure_room), is_good))[::-1]
        self.has_acceptable = bool(is_good.any())
        self.best = self.points[self.order[0]]

    def _sure_margins(self) -> Array:
        """[test, point]: as measured where that is exact, and else what the model is sure of."""
        model, margins = self.model, self.margins
        sure = margins.mean[:, 0] - SURE * np.sqrt(margins.variance[:, 0])
        for row, (name, sign, bound) in enumerate(model.tests):
            if model.plant.deviation(name) == 0:
                scale = model.quantities[name].scale
                columns = [
                    i for i, e in enumerate(self.entries) if name is None or name in e.outcomes
                ]
                values = np.array([self.entries[column].value(name) for column in columns])
                sure[row, columns] = sign * (scale.warp(values) - bound)
        return sure

    @property
    def is_best_suspect(self) -> bool:
        model, entry = self.model, self.entries[self.order[0]]
        if not self.has_acceptable or entry.count > 1 or model.plant.deviation(None) == 0:
            return False
        surprises = model.quantities[None].process.surprises()
        return bool(surprises[model.memory.entries.index(entry)] > SUSPECT)

    def worth(self, points: Array) -> Array:
        margins = self.model.margins(points)
        return (
            self.log_gain(margins)
            - self.risk(margins)
            - self._crowding(points)
            - self._trips(points)
        )

    def _trips(self, points: Array) -> Array | float:
        """A model's failure costs an evaluation, and a plant's may stop it."""
        memory = self.model.memory
        if not (self.model.plant.position and memory.failures):
            return 0.0
        ages = np.array([memory.time - each.time for each in memory.failures])
        return TRIP_PRICE * hazards(self.model, points, ages / TRIP_MEMORY).sizes

    def log_gain(self, margins: Prediction) -> Array:
        from scipy.special import log_ndtr, logsumexp

        mean, variance = margins.mean[:, 0], margins.variance[:, 0]
        measure_spread = np.sqrt(variance + self._noise)
        # One measure moves the belief by this deviation, and leaves some doubt.
        spread = variance / measure_spread
        sure = mean - SURE * np.sqrt(variance * self._noise) / measure_spread
        # As much of that as measuring the best point again would bring is no gain over it.
        at_best = self.margins.variance[:, 0, self.order[:1]]
        novel = np.sqrt(
            (spread**2 - at_best**2 / (at_best + self._noise)).clip(LEAST_NOVEL * spread**2)
        )
        best_room = self._room[self.order[0]] if self.has_acceptable else ROOM_OF_NOTHING
        edges = max(best_room, ROOM_OF_NOTHING) + ROOM_STEPS * max(1.0, best_room)
        gains = np.diff(np.log(np.logaddexp(0.0, edges / SOFT_ROOM)))
        rooms = (edges[1:] + edges[:-1])[:, None, None] / 2 * self._volatility
        # [step, test, point]: by how many deviations the trial is expected to pass each step.
        passing = np.minimum((mean - rooms) / novel, sure / spread)
        if not self.has_acceptable:
            gap = max(-self._room.max(), LEAST_VARIANCE)
            climbs = mean + gap * GAP_LEFT[:, None, None] * self._volatility
            passing = np.concatenate([passing, climbs / novel, [sure / spread]])
            gains = np.concatenate([gains * ROOM_WHILE_FAILING, GAP_GAINS * min(gap, 1.0), [1.0]])
        log_chances = log_ndtr(passing).sum(axis=1)
        # Without this, noisy trials creep along in steps too short to teach anything.
        news = np.log((variance / measure_spread**2).max(axis=0))
        log_chances[: None if self.has_acceptable else -1] += NEWS_POWER * news
        total: Array = logsumexp(log_chances + np.log(gains)[:, None], axis=0)
        return total

    def risk(self, margins: Prediction) -> Array:
        mean, spread = margins.mean[:, 0], WIDENING * np.sqrt(margins.variance[:, 0])
        if not self._is_safe:
            return np.zeros(mean.shape[1])
        floor, level = self.model.floor, self.margins.mean[0, 0].max()
        if self.has_acceptable and not self.model.plant.is_due:
            floor = 0.0  # a plant that is running well should go on doing so
        harm = chance((floor - mean[0]) / spread[0])
        if level < DEEP * floor:
            harm = (harm + chance((level + DEEP * floor - mean[0]) / spread[0])) * 0.75
        past_limit = 1 - chance(mean[1:] / spread[1:]).prod(axis=0)
        if (excess := self.margins.mean[1:, 0, self.order[:1]].clip(max=0.0)).any():
            past_limit += 1 - chance((mean[1:] - excess) / spread[1:]).prod(axis=0)
        risk: Array = HARM_PRICE * harm**CHANCE_POWER + LIMIT_PRICE * past_limit**CHANCE_POWER
        return risk

    def is_futile(self, margins: Prediction) -> bool:
        """Whether one trial would surely pass a limit, and by about as much as the best point."""
        mean, spread = margins.mean[1:, 0, 0], np.sqrt(margins.variance[1:, 0, 0])
        excess = self.margins.mean[1:, 0, self.order[0]].clip(max=0.0)
        return bool(((mean < -FUTILE_DEVIATIONS * spread) & (mean < FUTILE_SHARE * excess)).any())

    def _crowding(self, points: Array) -> Array:
        """A price for being near trials that failed or are under way, and not near good ones."""
        memory = self.model.memory
        if not memory.failures and not len(self.pending):
            return np.zeros(len(points))

        def nearness(others: Array) -> Array:
            squared = (points**2).sum(1)[:, None] + (others**2).sum(1) - 2 * points @ others.T
            near: Array = np.exp(-squared.clip(0.0) / (2 * NEIGHBOURHOOD**2))
            return near

        failed = np.array([each.point for each in memory.failures]).reshape(-1, points.shape[1])
        kept = FAILURE_KEPT ** np.array([memory.time - each.time for each in memory.failures])
        failures = nearness(failed) @ kept
        successes = nearness(self.points).sum(axis=1) + PRIOR_SUCCESSES
        crowding = np.log1p(failures / successes) + nearness(self.pending).sum(axis=1)
        for axis in np.flatnonzero(self.model.plant.geometry.choice_counts):
            failures = np.isclose(points[:, axis, None], failed[:, axis]) @ kept
            successes = np.isclose(points[:, axis, None], self.model.points[:, axis]).sum(axis=1)
            crowding += OUT_OF_THE_QUESTION * ((failures > REFUSALS) & (successes == 0))
        price: Array = FAILURE_PRICE * crowding
        return price
