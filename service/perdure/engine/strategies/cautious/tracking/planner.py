"""Chooses what to run next: the point whose measure, and the stay that can follow, are worth most.

All worths are in tolerances. A point's *value* is the score that it should have while the plant
stays there, less a penalty if it is too near a limit. The worth of running a point next is

    its score now - the price of the moves - its risk + STAY · the best value after its measure

The last term is a knowledge gradient (Frazier, Powell and Dayanik, 2009), so one sum weighs trying,
switching, going back and staying. The level drops out of it, however it drifts.

That sum alone would chase every small gain. So a plant at rest stays there until some point may be
better by the tolerance, or a limit is near. Arrays are by [point] or [point run, point kept].
"""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.appraisal import chance
from perdure.engine.strategies.cautious.gp import LEAST_VARIANCE, Joint
from perdure.engine.strategies.cautious.tracking.model import Bound, ClockModel

BARRED = 1e6  # the price of a point that may not be run
HERE = 0  # the place of the plant's own point, among the points

# All the figures here were tuned.
STAY, MOVE_PRICE = 30.0, 2.0
NOW_SHARE = 0.0  # of the score now in a value
# A plant at rest moves for this lead, or for a whole tolerance at so many deviations more.
SURE_LEAD, HOPE, HOPED_LEAD = 0.5, 1.0, 1.0
# A fall of more than this is priced again, so many times.
DEEP_FALL, FALL_PRICE = 4.0, 2.0
LIMIT_PENALTY, OVERRUN_PRICE = 6.0, 5.0
GAIN_PENALTY, WORSE_PRICE = 1.0, 3.0
# The share of an outcome's later doubt that is kept in hand. At rest it may use up this much.
DRIFT_SHARE, SLACK = 0.2, 0.5
KEPT, CAUTION, BOLDNESS = 0.7, 1.0, 0.0
URGENCY, SWITCH_DOUBT = 1.0, 0.7
NOW_PENALTY = 0.5
SAMPLES = 12
SWITCH_DEVIATIONS = 1.0
DOUBT = 0.0


class Margin(NamedTuple):
    """Of one bound, at each point."""

    bound: Bound
    now: Array
    later: Array
    variance: Array  # of a measure now
    drift: Array  # the further variance later
    news: Array  # [run, kept]: the deviation of what one measure would teach

    @property
    def kept(self) -> float:
        """From 1, where the plant is well within the bound, to 0 where it is past it."""
        deviations = self.now[HERE] / self.variance[HERE] ** 0.5
        return float(min(max(deviations / max(self.bound.clearance, 0.5) / KEPT, 0.0), 1.0))

    @property
    def least(self) -> Array:
        """The margin that a plant at rest must have."""
        return np.array(max(self.bound.clearance - SLACK, 0.0) * np.sqrt(self.variance))


class Choices(NamedTuple):
    """The points that a plan chooses among."""

    points: Array
    home: int  # the place of the solution
    moves: Array  # [from, to]
    prices: Array  # for staying on each


@cache
def _samples(quantities: int) -> Array:
    """[quantity, sample]: the same normal quantiles for each, in orders that are unrelated."""
    from scipy.special import ndtri

    half = ndtri(0.5 + (np.arange(SAMPLES // 2) + 0.5) / SAMPLES)
    half /= np.sqrt((half**2).mean())
    random = np.random.default_rng(0)
    rows = [half]
    for _ in range(1, quantities):
        tried = [random.permutation(half) * random.choice([-1, 1], len(half)) for _ in range(20)]
        rows.append(min(tried, key=lambda each: abs(np.array(rows) @ each).max()))
    return np.hstack([rows, np.negative(rows)])


def _news(joint: Joint, noise: float) -> Array:
    return np.array((joint.covariance[1] / np.sqrt(joint.variance[0] + noise)).T)


def _nearness(margin: Array, variance: Array, of: Margin) -> Array:
    """0 where the limit is kept. Its unit is a measure's deviation at the plant's own point.

    Where the limit is not kept anyway, unknown ground is a hope and not a danger.
    """
    unit, clearance = of.variance[HERE] ** 0.5, of.bound.clearance
    caution = of.kept * CAUTION * clearance - (1 - of.kept) * BOLDNESS
    return np.array((clearance - caution + (caution * np.sqrt(variance) - margin) / unit).clip(0.0))


class Planner:
    def __init__(self, model: ClockModel, choices: Choices, needs_approval: bool) -> None:
        self.model, self.choices, self._needs_approval = model, choices, needs_approval
        self.joints = model.jointly(choices.points)
        score, tolerance = self.joints[None], model.tolerance
        self.leads = (score.mean - score.mean[:, :1]) / tolerance  # [moment, point]
        self._news = _news(score, model.noise_variance(None)) / tolerance
        self.margins = [self._margin(each) for each in model.bounds]
        self._nearness = np.zeros(len(choices.points))
        for each in self.margins:
            margin = np.minimum(each.now, each.later)
            self._nearness += _nearness(margin, each.variance + each.drift, each)
        self._gains = NOW_SHARE * self.leads[0] + (1 - NOW_SHARE) * self.leads[1] - choices.prices
        self._nearness -= self._nearness.min()
        self._urgency = 1 - min((each.kept for each in self.margins), default=1.0)
        at_stake = max(self._gains.max(), 0.0) - URGENCY * self._urgency * self.leads[1].min()
        self._penalty = LIMIT_PENALTY + GAIN_PENALTY * at_stake
        self.values = self._gains - self._penalty * self._nearness
        self._shortfall = (model.threshold - score.mean[0, choices.home]) / tolerance
        is_sound = self._shortfall <= 0 and not self.near_limit(choices.home)
        # A person is asked only for a whole tolerance.
        self._asking = (needs_approval and is_sound) * (
            np.arange(len(choices.points)) != choices.home
        )
        self._net = self.values - self._asking - MOVE_PRICE / STAY * choices.moves[HERE]

    def _margin(self, bound: Bound) -> Margin:
        joint, noise = self.joints[bound.quantity], self.model.noise_variance(bound.quantity)
        now, later = bound.sign * (joint.mean - bound.edge)
        variance = (
            joint.variance + self.model.scatter(bound.quantity, self.choices.points[HERE])[:, None]
        )
        drift = DRIFT_SHARE * (variance[1] - variance[0]).clip(0.0)
        news = bound.sign * _news(joint, noise)
        return Margin(bound, now, later, variance[0] + noise, drift, news)

    def doubts(self, other: int) -> Array:
        """The deviation of each point's lead over another."""
        _, variance, covariance = self.joints[None]
        apart = variance[0] + variance[0, other] - 2 * covariance[0, other]
        return np.array(np.sqrt(apart.clip(LEAST_VARIANCE)) / self.model.tolerance)

    def near_limit(self, row: int) -> Bound | None:
        return next((e.bound for e in self.margins if e.now[row] < e.least[row]), None)

    def choose(
        self, is_at_rest: bool, may_try: bool
    ) -> tuple[Literal["keep", "try", "switch"], int]:
        home = self.choices.home
        if is_at_rest and not self._is_worth_moving():
            return "keep", home
        row = int((self._worths() if may_try else self._sure_values()).argmax())
        if row == home or self.choices.prices[row] >= BARRED:
            return "keep", home
        is_sure = self._sure_values()[row] > self._net[home] and self._nearness[row] < 0.3
        is_sure &= self.doubts(home)[row] < SWITCH_DOUBT
        is_as_good = self._net[row] > self._net[home]
        return "switch" if not may_try or (is_as_good if row == HERE else is_sure) else "try", row

    def _sure_values(self) -> Array:
        return np.array(self._net - SWITCH_DEVIATIONS * self.doubts(self.choices.home))

    def _is_worth_moving(self) -> bool:
        if self.near_limit(HERE) or self.choices.prices[HERE] > 1:
            return True
        leads = self.leads.mean(axis=0) - self._penalty * self._nearness - self.choices.prices
        hoped = HOPED_LEAD if self._shortfall <= 0 else min(self._shortfall, HOPED_LEAD)
        is_hopeful = (leads + HOPE * self.doubts(HERE)).max() > hoped
        return bool(is_hopeful or (leads - self._asking).max() > SURE_LEAD)

    def _worths(self) -> Array:
        choices, now = self.choices, self.leads[0]
        moves = choices.moves[HERE].copy()
        if self._needs_approval:  # a trial is no way to run what nobody has approved
            now = np.minimum(now, now[choices.home])
        if self._net[HERE] < self._net[choices.home]:
            moves[HERE] = 0.5  # nor is it a place to linger
        worths = now - MOVE_PRICE * moves - self._risks() - choices.prices
        return np.array(worths + STAY * self._best_after())

    def _risks(self) -> Array:
        doubts = self.doubts(HERE)
        excess = -(self.leads[0] + DEEP_FALL) / doubts
        falls = doubts * (excess * chance(excess) + np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi))
        overruns = sum(chance(-each.now / np.sqrt(each.variance)) for each in self.margins)
        worse = sum(
            ((np.minimum(e.now[HERE], 0.0) - e.now).clip(0.0) / e.variance[HERE] ** 0.5)
            for e in self.margins
        )
        near = sum(_nearness(each.now, each.variance, each) for each in self.margins)
        return np.array(
            NOW_PENALTY * self._penalty * near
            + FALL_PRICE * falls
            + OVERRUN_PRICE * overruns
            + WORSE_PRICE * worse
        )

    def _best_after(self) -> Array:
        """[run]: the value that the best point is expected to have after that measure."""
        names = list(self.joints)
        samples = _samples(len(names))[:, :, None, None]
        values = self._gains - self._asking - MOVE_PRICE / STAY * self.choices.moves
        values = values + self._news * samples[0]
        for each in self.margins:
            margin, variance = np.minimum(each.now, each.later), each.variance + each.drift
            if (margin > (each.bound.clearance + 3) * np.sqrt(variance)).all():
                continue
            left = (variance - each.news**2).clip(1e-3 * variance)
            moved = margin + each.news * samples[names.index(each.bound.quantity)]
            values -= self._penalty * _nearness(moved, left, each)
        return np.array(values.max(axis=2).mean(axis=0))
