"""Runs one problem, local or on a server, through the environments of one landscape."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from perdure import LocalProblem
from perdure_bench.gmpb import HIGH, LOW, Array, Gmpb
from perdure_bench.score import Outcome
from perdure_client import Problem


class Cell(NamedTuple):
    """The settings of the paper's Table I."""

    dimension: int = 5
    threshold: float = 45
    peaks: int = 25
    max_shift: float = 3
    evaluations: int = 2500  # ϑ, in each environment
    budget: int = 1250  # δ
    environments: int = 100
    batch: int = 128  # the most candidates asked for at once

    def landscape(self, seed: int) -> Gmpb:
        """Each cell has landscapes of its own, so that one lucky set cannot tilt them all."""
        stream = [seed, self.dimension, round(abs(self.threshold)), self.peaks]
        return Gmpb(self.dimension, self.peaks, self.max_shift, stream)

    def spec(self, name: str, strategy: Mapping[str, Any], seed: int) -> dict[str, Any]:
        return {
            "name": name,
            "variables": [
                {"name": f"x{i}", "low": LOW, "high": HIGH} for i in range(self.dimension)
            ],
            "threshold": self.threshold,
            "budget": {"evaluations": self.budget},
            "strategy": dict(strategy),
            "seed": seed,
            "late_switch": False,
        }


def _ask(problem: LocalProblem | Problem, count: int) -> tuple[list[int], Array]:
    if isinstance(problem, LocalProblem):
        return problem.ask_array(count)
    candidates = problem.ask(count)
    return [c.id for c in candidates], np.array([list(c.params.values()) for c in candidates])


def spend(problem: LocalProblem | Problem, landscape: Gmpb, count: int, batch: int) -> None:
    while count > 0:
        ids, points = _ask(problem, min(count, batch))
        if not ids:
            return
        problem.tell(dict(zip(ids, landscape.fitness(points).tolist(), strict=True)))
        count -= len(ids)


def drive(problem: LocalProblem | Problem, landscape: Gmpb, cell: Cell) -> Iterator[Outcome]:
    for environment in range(cell.environments):
        if environment:
            landscape.change()
            problem.change()
        spend(problem, landscape, cell.budget, cell.batch)
        outcome = Outcome(None, None)
        if solution := problem.deploy().solution:
            point = np.array([list(solution.params.values())])
            outcome = Outcome(solution.id, float(landscape.fitness(point)[0]))
        spend(problem, landscape, cell.evaluations - cell.budget, cell.batch)
        yield outcome
