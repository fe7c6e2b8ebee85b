"""Runs any contender through one landscape. All pay for evaluations alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perdure_bench.cell import Cell
from perdure_bench.families import Landscape
from perdure_bench.gmpb import Array, Gmpb
from perdure_bench.score import Outcome

# Counting the regions covered is costly, so it is done once in this many environments.
COVERAGE_EVERY = 10


class Deployed(NamedTuple):
    id: int
    point: Array
    expected_survival: float | None = None


class Contender(ABC):
    @abstractmethod
    def ask(self, count: int) -> Array:
        """At most `count` points. None at all ends its turn."""

    @abstractmethod
    def tell(self, fitness: Array) -> None:
        """Of the points last asked for."""

    @abstractmethod
    def change(self) -> None: ...

    @abstractmethod
    def deployed(self) -> Deployed | None:
        """Called once in each environment, when its deadline's evaluations are spent."""

    def regions(self) -> list[Array]:
        return []


def drive(contender: Contender, landscape: Landscape, cell: Cell, seed: int) -> Iterator[Outcome]:
    noise = np.random.default_rng([seed, 1])

    def spend(count: int) -> None:
        while count > 0 and len(points := contender.ask(min(count, cell.batch))):
            fitness = landscape.fitness(points)
            if cell.noise:
                fitness += noise.normal(0, cell.noise, len(points))
            contender.tell(fitness)
            count -= len(points)

    for environment in range(1, cell.environments + 1):
        if environment > 1:
            landscape.change()
            contender.change()
        spend(cell.budget)
        outcome = Outcome(None, None)
        if deployed := contender.deployed():
            fitness = float(landscape.fitness(deployed.point[None])[0])
            outcome = Outcome(deployed.id, fitness, deployed.expected_survival)
        spend(cell.evaluations - cell.budget)
        is_counted = not environment % COVERAGE_EVERY
        if is_counted and isinstance(landscape, Gmpb) and (regions := contender.regions()):
            basins = landscape.peaks.each(np.array(regions)).argmax(axis=0)
            outcome = outcome._replace(covered=len(set(basins.tolist())))
        yield outcome
