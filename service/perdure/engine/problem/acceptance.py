"""What is acceptable, and how a fitness becomes a score, which is always better when higher."""

from collections.abc import Iterable

from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Result
from perdure.engine.strategies.base import FAILED


class Criterion:
    def __init__(self, spec: ProblemSpec) -> None:
        self._sign = 1.0 if spec.direction == "maximize" else -1.0
        self.threshold = self.score(spec.threshold)

    def score(self, fitness: float) -> float:
        return self._sign * fitness

    def fitness(self, score: float) -> float:
        return self._sign * score

    def scores(self, results: Iterable[Result]) -> list[float]:
        sign = self._sign
        return [FAILED if each.fitness is None else sign * each.fitness for each in results]

    def accepts(self, score: float) -> bool:
        """The one test of whether a measure is good enough."""
        return score >= self.threshold
