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

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.appraisal import chance
from perdure.engine.strategies.cautious.gp import LEAST_VARIANCE
from perdure.engine.strategies.cautious.tracking.limits import Limits
from perdure.engine.strategies.cautious.tracking.model import ClockModel
from perdure.engine.strategies.cautious.tracking.nearby import HERE, Choices
from perdure.engine.strategies.tolerant import Action

BARRED = 1e12  # the price of a point that may not be run
SAMPLES = 12  # of what a measure may show

# All the figures here were tuned.
STAY, MOVE_PRICE = 24.0, 2.3
LINGERING = 0.5  # of a move's price, for staying on a trial that is worse than the solution
# A plant at rest moves for this lead, or for a whole tolerance at one deviation more.
SURE_LEAD = 0.5
# A switch with no trial needs less doubt and nearness than these.
SWITCH_DOUBT, SWITCH_NEARNESS = 0.7, 0.3
DEEP_FALL, FALL_PRICE = 4.0, 2.0  # a fall of more than this is priced again, so many times
# The penalty for nearness is this much, and all that is at stake, so that no gain outbids it.
LIMIT_PENALTY = 5.0
TRIAL_PENALTY = 0.5  # the share of that for the one measure of a trial
OVERRUN_PRICE, WORSENING_PRICE = 5.0, 3.0
HAZARD_PRICE, STAKE_HAZARD = 10.0, 3.0  # this much, and so many times what is at stake


@cache
def _surprises(quantities: int) -> Array:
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


class Planner:
    def __init__(self, model: ClockModel, choices: Choices, needs_approval: bool) -> None:
        self.model, self.choices, self._needs_approval = model, choices, needs_approval
        self.joints = model.jointly(choices.points)
        self.limits = limits = Limits(model, self.joints, choices.points)
        scores, home = self.joints[None].mean, choices.home
        self.leads = (scores - scores[:, :1]) / model.tolerance  # [moment, point], over `HERE`
        # Not even a limit is worth going past the floor for.
        has_floor = model.plant.floor is not None and scores[0, home] >= model.floor
        is_deeper = scores[0] < min(model.floor, scores[0, HERE])
        self._is_barred = choices.is_barred | (is_deeper & has_floor)
        hazard_price = HAZARD_PRICE + STAKE_HAZARD * self.leads.max()
        self._prices = hazard_price * choices.hazards.sizes + BARRED * self._is_barred
        self._gains = self.leads[1] - self._prices
        at_stake = max(self._gains.max(), 0.0) - limits.urgency * self.leads[1].min()
        self._penalty = LIMIT_PENALTY + at_stake
        self.values = self._gains - self._penalty * limits.nearness
        # The solution is judged by what it loses from now on, and not only later.
        self._merits = self.leads.mean(axis=0) - self._prices - self._penalty * limits.nearness
        # Where a limit binds, the best is known only as well as that limit's place.
        sure = self._merits - self._penalty * limits.tightness()
        self.shortfall = float(max(sure.max(), self._merits[home]) - self.leads[:, home].mean())
        self._under_threshold = (model.threshold - scores[0, home]) / model.tolerance
        is_sound = self._under_threshold <= 0 and not limits.too_near(home)
        # A person is asked only for a whole tolerance.
        self._asking = (needs_approval and is_sound) * (np.arange(len(choices.points)) != home)
        origin = home if needs_approval else HERE
        self._net = self.values - self._asking - MOVE_PRICE / STAY * choices.moves[origin]

    def doubts(self, other: int) -> Array:
        """The deviation of each point's lead over another."""
        _, variance, covariance = self.joints[None]
        apart = variance[0] + variance[0, other] - 2 * covariance[0, other]
        return np.array(np.sqrt(apart.clip(LEAST_VARIANCE)) / self.model.tolerance)

    def choose(self, is_at_rest: bool, may_try: bool) -> tuple[Action, int]:
        home, moves = self.choices.home, self.choices.moves
        if is_at_rest and not self._is_worth_moving():
            return "keep", home
        row = int((self._worths() if may_try else self._sure_values()).argmax())
        if row == home and self._needs_approval:  # no trial pays, yet a proposal may
            row = int(self._sure_values().argmax())
        if row == home or self._is_barred[row]:
            return "keep", home
        if may_try and self._needs_trial(row):
            is_past_home = moves[HERE, row] >= max(moves[HERE, home], moves[home, row] + 1, 2)
            return (
                ("keep", home)
                if is_past_home and self.values[home] > self.values[HERE]
                else ("try", row)
            )
        if self._needs_approval:  # the plant goes back meanwhile, so its own point is no nearer
            row = int(self._sure_values().argmax())
        return "keep" if row == home else "switch", row

    def _needs_trial(self, row: int) -> bool:
        home = self.choices.home
        if row == HERE:
            return bool(self._net[row] <= self._net[home])
        return bool(
            self._sure_values()[row] <= self._net[home]
            or self.doubts(home)[row] >= SWITCH_DOUBT
            or self.limits.nearness[row] >= SWITCH_NEARNESS
        )

    def _sure_values(self) -> Array:
        is_hazardous = ~self.choices.hazards.is_clear
        return np.array(self._net - self.doubts(self.choices.home) - BARRED / 2 * is_hazardous)

    def _is_worth_moving(self) -> bool:
        if self.limits.too_near(HERE) or self._prices[HERE] > 1:
            return True
        needed = min(self._under_threshold, 1.0) if self._under_threshold > 0 else 1.0
        is_hopeful = (self._merits + self.doubts(HERE)).max() > needed
        return bool(is_hopeful or (self._merits - self._asking).max() > SURE_LEAD)

    def _worths(self) -> Array:
        choices, now = self.choices, self.leads[0]
        moves = choices.moves[HERE].copy()
        if self._needs_approval:  # a trial is no way to run what nobody has approved
            now = np.minimum(now, now[choices.home])
        if self._net[HERE] < self._net[choices.home]:
            moves[HERE] = LINGERING
        worths = now - MOVE_PRICE * moves - self._risks() - self._prices
        return np.array(worths + STAY * self._best_after())

    def _risks(self) -> Array:
        limits, doubts = self.limits, self.doubts(HERE)
        excess = -(self.leads[0] + DEEP_FALL) / doubts
        falls = doubts * (excess * chance(excess) + np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi))
        return np.array(
            FALL_PRICE * falls
            + TRIAL_PENALTY * self._penalty * limits.nearness_now()
            + OVERRUN_PRICE * limits.overruns()
            + WORSENING_PRICE * limits.worsening()
        )

    def _best_after(self) -> Array:
        """[run]: the value that the best point is expected to have after that measure."""
        model, samples = self.model, _surprises(len(self.joints))[:, :, None, None]
        surprises = dict(zip(self.joints, samples, strict=True))
        news = self.joints[None].news(model.noise_variance(None)) / model.tolerance
        values = self._gains - self._asking - MOVE_PRICE / STAY * self.choices.moves
        values = values + news * surprises[None]
        for each in self.limits.margins:
            values -= self._penalty * each.nearness_after(surprises[each.bound.quantity])
        return np.array(values.max(axis=2).mean(axis=0))
