import uuid

import pytest

every_strategy = pytest.mark.parametrize(
    "strategy",
    [
        "paper",
        "survival",
        pytest.param(
            {
                "name": "paper",
                "optimizer": "de",
                "allocation": "round_robin",
                "decision": "stability",
            },
            id="mDE_Rsh",
        ),
        pytest.param(
            {
                "name": "paper",
                "deploy_at": "recovery_end",
                "exclusion": "inherit",
                "shift": "pooled",
            },
            id="other-variants",
        ),
    ],
)


def spec(**changes):
    return {
        "name": f"test-{uuid.uuid4().hex[:12]}",
        "variables": [{"name": "x", "low": 0, "high": 10}, {"name": "y", "low": -5, "high": 5}],
        "threshold": 8,
        "budget": {"evaluations": 80},
        "seed": 3,
    } | changes


def hills(params, environment=1):
    """Two cones that move, and in turn sink below the threshold."""
    x, y = params["x"], params["y"]
    first, second = (10, 7) if environment % 4 < 2 else (7, 10)
    return max(
        first - 2 * abs(complex(x - 2 - 0.1 * environment, y - 2)),
        second - 2 * abs(complex(x - 8, y + 3 - 0.1 * environment)),
    )


def evaluate(problem, count, fitness=hills, batch=8):
    """Ask and tell `count` candidates, and return them."""
    seen = []
    while len(seen) < count:
        candidates = problem.ask(min(batch, count - len(seen)))
        assert candidates
        problem.tell({c.id: fitness(c.params) for c in candidates})
        seen += candidates
    return seen


def story(problem, environments=6):
    """Every candidate, deployment and region through some changes."""
    told = []
    for environment in range(1, environments + 1):
        told += evaluate(problem, 120, lambda params, e=environment: hills(params, e), batch=13)
        told += [problem.deploy(), problem.regions()]
        problem.change()
    return told


def limited(noise=None, **changes):
    """For `pressed`. Its limit cuts off the summit, and leaves acceptable points beside it."""
    return spec(outcomes=[{"name": "pressure", "at_most": 12, "noise": noise}]) | changes


def pressed(params, shift=0.0):
    x, y = params["x"] - shift, params["y"]
    return {"fitness": 10 - 0.5 * abs(complex(x - 6, y)), "outcomes": {"pressure": 7 + x}}


def boiler(**changes):
    """A live problem with every kind of field, for `burn`."""
    return (
        spec(
            live=True,
            variables=[
                {"name": "air", "low": 6, "high": 14, "max_step": 0.5, "unit": "m³/s"},
                {"name": "fuel", "choices": ["gas", "oil"]},
            ],
            start={"air": 9, "fuel": "gas"},
            threshold=89,
            worst_allowed=70,
            outcomes=[{"name": "pressure", "at_most": 12, "unit": "bar"}],
            context=["ambient", "load"],
            budget={"evaluations": 4},
        )
        | changes
    )


def burn(params, best_air=9.0):
    fitness = 92 - 4 * abs(params["air"] - best_air) - (params["fuel"] == "oil")
    return {"fitness": fitness, "outcomes": {"pressure": params["air"] + 1}}
