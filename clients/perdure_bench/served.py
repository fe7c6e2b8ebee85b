"""Perdure as a contender, in this process or on a server."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from perdure import LocalProblem
from perdure_bench.driver import Contender, Deployed
from perdure_bench.gmpb import Array
from perdure_client import Problem


class Served(Contender):
    def __init__(self, problem: LocalProblem | Problem) -> None:
        self._problem = problem
        self._ids: list[int] = []

    def _point(self, values: Array) -> Array:
        return values

    def _located(self, params: Mapping[str, float]) -> Array:
        return self._point(np.array(list(params.values())))

    def ask(self, count: int) -> Array:
        if isinstance(self._problem, LocalProblem):
            self._ids, values = self._problem.ask_array(count)
            return self._point(values)
        candidates = self._problem.ask(count)
        self._ids = [each.id for each in candidates]
        return np.array([self._located(each.params) for each in candidates])

    def tell(self, fitness: Array) -> None:
        self._problem.tell(dict(zip(self._ids, fitness.tolist(), strict=True)))

    def change(self) -> None:
        self._problem.change()

    def deployed(self) -> Deployed | None:
        solution = self._problem.deploy().solution
        if solution is None:
            return None
        return Deployed(solution.id, self._located(solution.params), solution.expected_survival)

    def regions(self) -> list[Array]:
        return [self._located(each.params) for each in self._problem.regions()]


class Rescaled(Served):
    """Sees each variable in other units, and a shifted, shrunken fitness to be minimized."""

    @staticmethod
    def _units(dimension: int) -> Array:
        return np.geomspace(1e-4, 1e5, dimension)

    @staticmethod
    def _cost(fitness: Any) -> Any:
        return 7 - fitness / 1000

    @classmethod
    def restate(cls, spec: dict[str, Any]) -> dict[str, Any]:
        variables = [
            each | {end: (each[end] + 300) * unit for end in ("low", "high")}
            for each, unit in zip(
                spec["variables"], cls._units(len(spec["variables"])).tolist(), strict=True
            )
        ]
        threshold = cls._cost(spec["threshold"])
        return spec | {"variables": variables, "threshold": threshold, "direction": "minimize"}

    def _point(self, values: Array) -> Array:
        return values / self._units(values.shape[-1]) - 300

    def tell(self, fitness: Array) -> None:
        super().tell(self._cost(fitness))
