"""What more a strategy may see and do when it keeps a model of the system.

Such a strategy hears of every measure, with its outcomes and true score, and weighs the noise
itself.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import Result
from perdure.engine.strategies.base import (
    FAILED,
    Belief,
    Choice,
    Core,
    Heard,
    Options,
    Proposal,
    Region,
    Situation,
    Strategy,
)

__all__ = ["Belief", "ModelStrategy", "Plant", "Position"]


class Position(NamedTuple):
    """Where a live plant is, and the box that one move can reach.

    A trial beyond the box is walked to, and each setting on the way is a trial too.
    """

    point: Array
    low: Array
    high: Array


class Tolerance(NamedTuple):
    amount: float
    is_share: bool  # of the fitness, or else it is in the fitness's unit

    def at(self, score: float) -> float:
        return self.amount * abs(score) if self.is_share else self.amount


class Plant(Situation, Protocol):
    @property
    def tolerance(self) -> Tolerance | None: ...

    @property
    def conditions(self) -> Sequence[str]:
        """The names that a context may have."""

    @property
    def floor(self) -> float | None:
        """The score below which a trial does harm."""

    @property
    def context(self) -> Mapping[str, float]:
        """What was told of this environment's conditions."""

    @property
    def deployed_point(self) -> Array | None: ...

    @property
    def position(self) -> Position | None:
        """None unless the plant is live."""

    @property
    def started_at(self) -> float:
        """When this environment began, by the clock."""

    @property
    def is_retry(self) -> bool:
        """Whether this environment began only so that it may look again."""

    @property
    def is_reviewing(self) -> bool:
        """Whether the decision that is due is on a solution that still holds."""

    @property
    def budget(self) -> int | None:
        """The evaluations of a whole budget."""

    @property
    def offered(self) -> int:
        """How many candidates were handed out in this environment."""

    def clearance(self, outcome: str) -> float:
        """How many deviations of a measure its mean is to keep from its limits."""

    def accepts(self, score: float, outcomes: dict[str, float]) -> bool: ...

    def deviation(self, outcome: str | None) -> float | None:
        """The noise of an outcome, or with None of the score. It is 0 if exact, None if unknown."""


class ModelStrategy(Strategy[Options, Core, Region]):
    """`tell` says only that a proposal is back. `learn` has had its result by then."""

    situation: Plant
    hears_all = has_model = True

    @abstractmethod
    def learn(self, point: Array, result: Result, count: int) -> None:
        """Any result of this environment. `count` is how many measures it is the mean of."""

    def offer(self, room: int, idle: bool) -> Proposal | None:
        return self.propose(room, idle)

    def take(self, asked: Proposal, heard: Sequence[Heard]) -> None:
        scores = np.array([each.measure.score for each in heard])
        self.tell(asked, scores.reshape(len(asked.owners), -1))

    def hear(self, heard: Heard) -> bool:
        if heard.source == "history":
            return super().hear(heard)
        self.learn(heard.point, self.situation.result(heard.measure), heard.measures)
        return heard.measure.score > FAILED

    def choices(self) -> Iterator[Choice]:
        for each in self.rank():
            belief = self.believe(each.point) if self.situation.is_noisy else None
            yield each._replace(score=None, belief=belief)

    @property
    def is_model_leading(self) -> bool:
        return True

    def advises_against(self, point: Array) -> bool:
        """If it is expected to do harm or to pass a limit, and to be worse in that than staying."""
        plant, deployed = self.situation, self.situation.deployed_point
        there, here = self.believe(point), None if deployed is None else self.believe(deployed)
        if not (there and here):
            return False
        floor = -inf if plant.floor is None else plant.floor
        return (
            there.score - there.spread < floor and there.score + there.spread < here.score
        ) or any(
            each.margin(there.outcomes) < min(each.margin(here.outcomes), 0.0)
            for each in plant.limits
            if each.outcome in there.outcomes
        )
