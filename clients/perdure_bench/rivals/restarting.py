"""What rivals share: check the deployed point at each change, and search afresh if it fails."""

from abc import abstractmethod
from collections.abc import Generator

import numpy as np

from perdure_bench.cell import Cell
from perdure_bench.driver import Contender, Deployed
from perdure_bench.families import Landscape
from perdure_bench.gmpb import Array

# Yields points, and is sent their merits.
Search = Generator[Array, Array, None]


class Restarting(Contender):
    def __init__(self, cell: Cell, landscape: Landscape, seed: int) -> None:
        self.cell, self.landscape = cell, landscape
        self.random = np.random.default_rng(seed)
        self.solution: Deployed | None = None
        self._begin(self.search())

    @abstractmethod
    def search(self) -> Search: ...

    def merits(self, points: Array, fitness: Array) -> Array:
        return fitness

    def _begin(self, search: Search) -> None:
        self._search: Search | None = search
        self._best: tuple[bool, float, Array] | None = None
        self._hand_out(next(search))

    def _hand_out(self, points: Array) -> None:
        self._points, self._merits = points, np.empty(0)

    def _check_then_search(self, point: Array) -> Search:
        yield point[None]
        assert self._best
        if not self._best[0]:
            yield from self.search()

    def ask(self, count: int) -> Array:
        start = len(self._merits)
        return self._points[start : start + count] if self._search else np.empty(0)

    def tell(self, fitness: Array) -> None:
        assert self._search
        points = self.ask(len(fitness))
        merits = self.merits(points, fitness)
        verdicts = zip((fitness >= self.cell.threshold).tolist(), merits.tolist(), strict=True)
        verdict, index = max((each, index) for index, each in enumerate(verdicts))
        if not self._best or verdict > self._best[:2]:
            self._best = (*verdict, points[index].copy())
        self._merits = np.concatenate([self._merits, merits])
        if len(self._merits) == len(self._points):
            try:
                self._hand_out(self._search.send(self._merits))
            except StopIteration:
                self._search = None

    def change(self) -> None:
        assert self.solution
        self._begin(self._check_then_search(self.solution.point))

    def deployed(self) -> Deployed | None:
        assert self._best
        self._search, point = None, self._best[2]
        if not self.solution or not np.array_equal(point, self.solution.point):
            self.solution = Deployed(self.solution.id + 1 if self.solution else 1, point)
        return self.solution
