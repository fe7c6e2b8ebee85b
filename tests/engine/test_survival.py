import math

import numpy as np

from perdure import LocalProblem
from support.problems import evaluate, spec


def deployments(fitness, environments, **options):
    problem = LocalProblem(
        spec(strategy={"name": "survival", **options}, budget={"evaluations": 150})
    )
    seen = []
    for environment in range(environments):
        evaluate(problem, 300, lambda params, e=environment: fitness(params["x"], params["y"], e))
        seen.append(problem.deploy())
        problem.change()
    assert {each.status for each in seen} == {"holding"}
    return [each.solution for each in seen]


def test_a_wide_hill_is_preferred_to_a_taller_spike():
    walk = np.random.default_rng(0).normal(0, 0.1, (30, 2)).cumsum(axis=0)

    def fitness(x, y, environment):
        x, y = x - walk[environment, 0], y - walk[environment, 1]
        hill = 9 - 0.7 * math.hypot(x - 2, y + 2) - 3 * (environment < 5)  # it rises later
        return max(hill, 11 - 12 * math.hypot(x - 7, y - 2), 7 - math.hypot(x - 7, y - 2))

    wise, greedy = deployments(fitness, 30)[-1], deployments(fitness, 30, forecast=False)[-1]
    assert wise.params["x"] < 5 < greedy.params["x"]
    assert wise.id < greedy.id
    assert wise.survived > greedy.survived


def test_deploying_ahead_of_a_steady_drift_saves_switches():
    def fitness(x, y, environment):
        return 10 - 2 * math.hypot(x - 0.5 - 0.2 * environment, y)

    ahead, centred = deployments(fitness, 40), deployments(fitness, 40, lead=False)
    assert ahead[-1].id < centred[-1].id
    assert "ahead of the drift" in ahead[-1].reason
