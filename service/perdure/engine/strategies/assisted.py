"""Wraps a strategy whose own steps are too long for the budget.

The model of `cautious`, with no price on risk, then leads each recovery: it steps after every
evaluation, and remembers earlier environments. The strategy gets what is left of the budget once
the model is done, and all evaluations while nothing is due. Each hears of what the other finds.
A strategy that is given evaluations between deadlines keeps up with the changes, and needs no help.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import Forgetting, Result
from perdure.engine.strategies.base import (
    FAILED,
    Choice,
    Heard,
    Move,
    Outlook,
    Proposal,
    Strategy,
)
from perdure.engine.strategies.cautious.memory import CAPACITY
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.cautious.state import CautiousState
from perdure.engine.strategies.cautious.strategy import CautiousStrategy
from perdure.engine.strategies.modelled import Plant
from perdure.engine.strategies.wrapper import Wrapper

MOST_VARIABLES = 12
# Tuned. A budget is short if it has at most this many steps of 2d + 1 evaluations for each choice.
SHORT_STEPS = 6
MOST_BUDGET = 400  # the model takes some hundredths of a second for each evaluation
ENOUGH_SPARE = 0.5  # in budgets, for each environment
MODEL_OWNERS = [0]  # regions are numbered from 1
OPTIONS = CautiousOptions(name="cautious", safety=False)


@dataclass(slots=True)
class Assistant:
    model: CautiousState
    has_start: bool = False  # it was told of a point that nobody asked for
    # The strategy's evaluations outside any deadline, in this environment and in the last.
    spare: int = 0
    spare_before: int = 0


class Assisted(Wrapper[Assistant]):
    name, core_type = "assisted", Assistant
    has_model = True

    def __init__(self, inner: Strategy[Any, Any, Any], core: Assistant) -> None:
        super().__init__(inner, core)
        self._model = CautiousStrategy(OPTIONS, inner.situation, core.model, {})

    @classmethod
    def suits(cls, inner: Strategy[Any, Any, Any], plant: Plant) -> bool:
        geometry, budget = plant.geometry, plant.budget
        is_possible = inner.takes_help and plant.dimension <= MOST_VARIABLES
        if not (budget and is_possible) or geometry.is_stretched:
            return False
        choices = 1 + sum(count - 1 for count in geometry.choice_counts if count)
        return budget <= min(SHORT_STEPS * (2 * plant.dimension + 1) * choices, MOST_BUDGET)

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> Assistant:
        return Assistant(CautiousStrategy.first_core(seed, dimension))

    @property
    def is_model_leading(self) -> bool:
        """The model searches near what it knows, so a first search of the box is the strategy's."""
        if not (self._is_recovering and self._is_needed):
            return False
        has_start = self.core.has_start or self.situation.deployed_point is not None
        if not (has_start or any(self.geometry.choice_counts)):
            return False
        return not (self._model.is_ready() or self._model.has_given_up())

    @property
    def _is_recovering(self) -> bool:
        return self.situation.is_due and not self.situation.is_reviewing

    @property
    def _is_needed(self) -> bool:
        return self.core.spare_before < ENOUGH_SPARE * (self.situation.budget or 0)

    @property
    def _has_led(self) -> bool:
        return self._is_needed and self.core.model.trials > 0

    def offer(self, room: int, idle: bool) -> Proposal | None:
        leading = self._model.offer(room, idle) if self.is_model_leading else None
        return leading or self.inner.offer(room, idle)

    def take(self, asked: Proposal, heard: Sequence[Heard]) -> None:
        if asked.owners == MODEL_OWNERS:
            self._model.take(asked, heard)
            self.inner.hear(heard[0]._replace(source="trial"))
            self.also_altered.update(self.regions)
            return
        if self.situation.evaluations_left is None:
            self.core.spare += len(heard)
        self.inner.take(asked, heard)

    def hear(self, heard: Heard) -> bool:
        is_unasked = heard.source in ("observation", "history")
        self.core.has_start |= is_unasked and heard.measure.score > FAILED
        is_modelled = self._has_room_for(heard) and self._model.hear(heard)
        return self.inner.hear(heard) or is_modelled

    def _has_room_for(self, heard: Heard) -> bool:
        """Of a long search while nothing is due, the model has room for only the beginning."""
        plant = self.situation
        if heard.source == "history" or not self._is_needed:
            return heard.source == "history"
        if self._is_recovering or plant.offered < CAPACITY // 4:
            return True
        return (point := plant.deployed_point) is not None and np.array_equal(heard.point, point)

    def change(self, ended: int) -> None:
        self.core.spare_before, self.core.spare = self.core.spare, 0
        self._model.change(ended)
        self.inner.change(ended)

    def move(self, move: Move) -> None:
        self._model.move(move)
        self.inner.move(move)

    def reconsider(self) -> None:
        self._model.reconsider()
        self.inner.reconsider()

    def doubts(self, point: Array, result: Result) -> dict[str, float]:
        return self._model.doubts(point, result) if self._is_needed else {}

    def forget(self, forgetting: Forgetting) -> None:
        self._model.forget(forgetting)
        self.inner.forget(forgetting)

    def outlook(self, point: Array, score: float) -> Outlook:
        return (self._model if self._has_led else self.inner).outlook(point, score)

    def choices(self) -> Iterator[Choice]:
        yield from self._model.choices() if self._has_led else ()
        yield from self.inner.choices()

    def offered_points(self) -> list[Array]:
        return self._model.offered_points() + self.inner.offered_points()
