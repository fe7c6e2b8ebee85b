"""Strategies with no tuned constants, so that a trace of them shows the session alone."""

from dataclasses import dataclass, field

import numpy as np

from perdure.engine.strategies.base import FAILED, Choice, Proposal, Strategy, steady_outlook
from perdure.engine.strategies.modelled import Belief, ModelStrategy

WAYS = np.array([[1, 0], [0, -1], [-1, 0], [0, 1], [2, -2], [5, -4], [-2, 2]]) / 16
ENOUGH_TRIALS, MOST_TRIALS = 3, 14


@dataclass
class Notes:
    turn: int = 0
    trials: int = 0
    centre: list[float] = field(default_factory=lambda: [0.25, 0.75])
    points: list[list[float]] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)


class Compass(Strategy):
    """It tries each of `WAYS` in turn, from the best point of this environment."""

    core_type = Notes

    @classmethod
    def first_core(cls, seed, dimension):
        return Notes()

    def propose(self, room, idle):
        core = self.core
        core.turn, core.trials = core.turn + 1, core.trials + 1
        point = np.clip(core.centre + WAYS[core.turn % len(WAYS)], 0, 1)
        return Proposal("search", [1], point[None, None])

    def tell(self, told, scores):
        self.observe(told.points[0, 0], float(scores[0, 0]))

    def observe(self, point, score):
        core = self.core
        if score > max(core.scores, default=FAILED):
            core.centre = point.tolist()
        if score > FAILED:
            core.points, core.scores = [*core.points, point.tolist()], [*core.scores, score]

    def suggest(self, point, score, at=None):
        if not self.core.scores:
            self.core.centre = point.clip(0, 1).tolist()

    def change(self, ended):
        self.core.points, self.core.scores, self.core.trials = [], [], 0

    def move(self, move):
        self.core.centre = move.inside(np.array(self.core.centre)).tolist()
        self.change(0)

    def offered_points(self):
        return list(map(np.array, self.core.points))

    def rank(self):
        found = sorted(zip(self.core.scores, self.core.points, strict=True), reverse=True)
        return [Choice(np.array(point), score, "It is the best.", 0) for score, point in found[:3]]

    def outlook(self, point, score):
        return steady_outlook(3)


class ModelledCompass(Compass, ModelStrategy):
    """It believes of any point what it measured at the nearest."""

    def tell(self, told, scores):
        pass

    def learn(self, point, result, count):
        self.observe(point, self.situation.score(result))

    def believe(self, point):
        if not self.core.points:
            return None
        distances = np.abs(self.core.points - point).sum(axis=1).round(9)
        outcomes = {each.outcome: each.bound + each.sign for each in self.situation.limits}
        return Belief(self.core.scores[distances.argmin()], float(distances.min()), outcomes)

    def is_ready(self):
        is_good = max(self.core.scores, default=FAILED) >= self.situation.threshold
        return is_good and self.core.trials >= ENOUGH_TRIALS

    def is_surprised(self, point, result):
        belief = self.believe(point)
        return bool(belief) and abs(belief.score - self.situation.score(result)) > 2

    def has_given_up(self):
        return self.core.trials >= MOST_TRIALS

    def explain_miss(self):
        return "It found nothing."


SCRIPTED = {"survival": Compass, "cautious": ModelledCompass}
