"""A strategy needs few methods and no regions, and cannot write to the session."""

from dataclasses import dataclass

import numpy as np
import pytest

from perdure import LocalProblem
from perdure.engine.strategies import STRATEGIES
from perdure.engine.strategies.base import Proposal, Strategy
from support.problems import evaluate, spec


@dataclass
class Place:
    share: float = 0.0


class Diagonal(Strategy):
    core_type = Place

    @classmethod
    def first_core(cls, seed, dimension):
        return Place()

    def propose(self, room, idle):
        with pytest.raises(AttributeError):
            self.situation.threshold = 0
        assert not hasattr(self.situation, "spec")
        self.core.share += 0.125
        return Proposal("search", [0], np.full((1, 1, self.situation.dimension), self.core.share))

    def tell(self, told, scores):
        pass

    def observe(self, point, score):
        self.core.share = float(point[0]) if score > 0 else 0.0

    def rank(self):
        return []


def test_a_strategy_without_regions_runs_a_problem(monkeypatch):
    monkeypatch.setitem(STRATEGIES, "survival", Diagonal)
    problem = LocalProblem(spec(direction="minimize", threshold=-7, budget={"evaluations": 2}))
    problem.observe([({"x": 5, "y": 0}, -1)])
    evaluate(problem, 2, lambda params: -params["x"])
    assert (problem.deploy().status, problem.deploy().solution.params["x"]) == ("holding", 7.5)
    assert problem.regions() == []
