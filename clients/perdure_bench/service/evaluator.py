"""The load for timings: one problem on GMPB with the default strategy."""

import uuid

import numpy as np

from perdure_bench.cell import Cell
from perdure_client import Client

CELL = Cell()


class Evaluator:
    """Tells and asks in one round trip."""

    def __init__(self, client: Client, batch: int) -> None:
        self.problem = client.create(CELL.spec(uuid.uuid4().hex, 0))
        self.batch, self.told = batch, 0
        self._landscape, self._results = CELL.landscape(0), dict[int, float]()

    def exchange(self, results: dict[int, float]) -> dict[int, list[float]]:
        candidates = self.problem.tell_and_ask(results, self.batch)
        return {each.id: [*each.params.values()] for each in candidates}

    def step(self) -> int:
        before = self.told
        self.told += len(self._results)
        if self.told // CELL.evaluations > before // CELL.evaluations:
            self._landscape.change()
            self.problem.change()
        points = self.exchange(self._results)
        fitness = self._landscape.fitness(np.array([*points.values()])).tolist()
        self._results = dict(zip(points, fitness, strict=True))
        return self.told - before

    def reach(self, evaluations: int) -> None:
        batch, self.batch = self.batch, 1000
        while self.told < evaluations:
            self.step()
        self.batch = batch
        self.step()
