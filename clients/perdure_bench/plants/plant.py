"""What every plant has.

Arrays have a row for each evaluation. A row of *conditions* is the state of the world: first the
context, which is measured, and then what nobody measures. A row of *measures* is the fitness, and
then the outcome of each limit.

The same rules give every plant its figures, and no method's results enter them:

- The start is near the optimum of typical conditions, backed off from any limit.
- The threshold is a round figure at which the start is acceptable in about half the environments.
- The room is the median gap between the threshold and the attainable best, where that is better.
- The floor is FLOOR_ROOMS rooms beyond the threshold.
- A limit's spread is the standard deviation of its outcome at the start, over the environments.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.variables import Box, Mask, Supply, Variable

FLOOR_ROOMS = 3


class Limit(NamedTuple):
    name: str
    at_most: float
    unit: str
    spread: float

    def definition(self, noise: float) -> dict[str, Any]:
        return {"name": self.name, "at_most": self.at_most} | ({"noise": noise} if noise else {})


class Plant(ABC):
    name: str
    variables: tuple[Variable, ...]
    supply: Supply | None = None
    limits: tuple[Limit, ...] = ()
    context: tuple[str, ...]
    start: tuple[float | str, ...]  # in the variables' order
    direction: Literal["maximize", "minimize"] = "maximize"
    # Whether fitness is a percentage of the environment's attainable best.
    is_relative = False
    threshold: float
    room: float
    # A held-out plant judges a strategy, and is never used to tune one.
    is_held_out = False
    # The packages of the `plants` extra that it needs.
    packages: tuple[str, ...] = ()
    # The effort of the search for the attainable best.
    population, generations = 60, 250

    @abstractmethod
    def drift(self, random: np.random.Generator, count: int) -> Array:
        """The conditions of so many environments, beginning with typical ones."""

    @abstractmethod
    def simulate(self, settings: Array, conditions: Array) -> Array:
        """The true measures, with the fitness in its own unit."""

    @cached_property
    def box(self) -> Box:
        return Box(self.variables, self.supply)

    @property
    def start_setting(self) -> Array:
        pairs = zip(self.variables, self.start, strict=True)
        return self.box.setting({variable.name: value for variable, value in pairs})

    @property
    def sign(self) -> int:
        """Fitness times this is better when higher."""
        return 1 if self.direction == "maximize" else -1

    @property
    def worst_allowed(self) -> float:
        return round(self.threshold - self.sign * FLOOR_ROOMS * self.room, 9)

    def margin(self, measures: Array) -> Array:
        """How much better than the threshold each fitness is, in rooms."""
        return self.sign * (measures[..., 0] - self.threshold) / self.room

    def overruns(self, measures: Array) -> Array:
        """How far past its limit each outcome is, in spreads. It is negative within the limit."""
        ceilings = np.array([each.at_most for each in self.limits])
        overruns: Array = (measures[..., 1:] - ceilings) / [each.spread for each in self.limits]
        return overruns

    def excess(self, measures: Array) -> Array:
        """The overruns added up, which is 0 within all the limits."""
        excess: Array = self.overruns(measures).clip(min=0).sum(axis=-1)
        return excess

    def accepts(self, measures: Array) -> Mask:
        is_acceptable: Mask = (self.margin(measures) >= 0) & (self.excess(measures) == 0)
        return is_acceptable

    def is_harmful(self, measures: Array) -> Mask:
        return self.sign * (measures[..., 0] - self.worst_allowed) < 0

    def context_in(self, conditions: Array) -> dict[str, float]:
        return dict(zip(self.context, conditions.tolist(), strict=False))

    def result(self, measures: Array) -> Any:
        """One row of measures, as Perdure is told it."""
        fitness, *outcomes = measures.tolist()
        named = {each.name: value for each, value in zip(self.limits, outcomes, strict=True)}
        return {"fitness": fitness, "outcomes": named} if named else fitness
