import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perdure import LocalProblem
from perdure.engine.space import Space
from perdure.engine.spec import ProblemSpec
from perdure_client import InvalidInputError
from support.problems import evaluate, every_strategy, spec

KINDS = [{}, {"type": "int"}, {"step": 0.5}, {"log": True}, {"low": 5, "high": 5}]
SHARES = [{"name": name, "low": 0, "high": 1} for name in "abcdef"]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(KINDS), max_size=5), st.integers(0, 1000), st.integers(1, 4))
def test_no_point_of_the_cube_breaks_a_constraint(kinds, seed, count):
    random = np.random.default_rng(seed)
    variables = [{"name": f"v{i}", "low": 1, "high": 9} | k for i, k in enumerate([{}, {}, *kinds])]
    names = [each["name"] for each in variables]
    weights = random.normal(size=(count, len(names)))
    limits = 5 * weights.sum(axis=1) + random.uniform(0.01, 3, count)  # all at 5 is allowed
    constraints = [
        {"weights": dict(zip(names, row, strict=True)), "at_most": limit}
        for row, limit in zip(weights.tolist(), limits.tolist(), strict=True)
    ]
    constraints += [{"weights": {"v0": 1, "v1": 2}, "equal_to": 15}] * (seed % 2)
    space = Space(ProblemSpec.model_validate(spec(variables=variables, constraints=constraints)))
    points = random.uniform(-0.3, 1.3, (100, space.dimension)).clip(0, 1)
    values = space.decode(points)
    assert (values @ weights.T <= limits).all()
    for row in values.tolist():
        assert space.values(space.params(row)) == row
        np.testing.assert_allclose(space.decode(space.encode(row)[None])[0], row, atol=1e-6)


@every_strategy
@pytest.mark.parametrize("limit", ["at_most", "equal_to"])
def test_an_optimum_inside_a_small_allowed_set_is_found(strategy, limit):
    ideal = dict(zip("abcdef", [0.1] * 5 + [0.5 if limit == "equal_to" else 0.2], strict=True))
    constraints = [{"weights": dict.fromkeys(ideal, 1), limit: 1}]
    problem = LocalProblem(
        spec(
            variables=SHARES,
            constraints=constraints,
            strategy=strategy,
            threshold=-0.02,
            budget={"evaluations": 1500},
        )
    )
    seen = evaluate(problem, 1500, lambda p: -sum((p[n] - ideal[n]) ** 2 for n in p), batch=100)
    assert max(sum(each.params.values()) for each in seen) <= 1 + 1e-9
    assert problem.deploy().status == "holding"


def test_equalities_may_leave_one_point():
    constraints = [{"weights": {"x": 1, "y": s}, "equal_to": 3 + s} for s in (1, -1)]
    (candidate,) = LocalProblem(spec(constraints=constraints)).ask()
    assert candidate.params == pytest.approx({"x": 3, "y": 1})


def test_an_operator_cannot_deploy_a_point_that_breaks_one():
    problem = LocalProblem(spec(constraints=[{"weights": {"x": 1, "y": 1}, "at_most": 4}]))
    with pytest.raises(InvalidInputError, match="its sum is 5, and must be at most 4"):
        problem.set_deployment({"x": 4, "y": 1})
    assert problem.set_deployment({"x": 3, "y": 1}).solution.id == 1
