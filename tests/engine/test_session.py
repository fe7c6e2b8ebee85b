import math

import pytest

from perdure import LocalProblem
from perdure_client import InvalidInputError
from support.problems import evaluate, every_strategy, hills, spec


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


def holding(clock=None, **changes):
    problem = LocalProblem(spec(**changes), clock or Clock())
    evaluate(problem, 80)
    problem.decide()
    assert problem.deploy().status == "holding"
    return problem


@every_strategy
def test_the_five_statuses(strategy):
    problem = LocalProblem(spec(strategy=strategy))
    assert problem.deploy().status == "searching"
    evaluate(problem, 80)
    first = problem.deploy()
    assert (first.status, first.solution.fitness) == ("holding", hills(first.solution.params))
    problem.change()
    assert problem.deploy().status == "checking"
    (check,) = problem.ask()
    assert (check.purpose, check.params) == ("deployed", first.solution.params)
    problem.tell({check.id: 0})
    failed = problem.deploy()
    assert (failed.status, failed.deadline.evaluations_left) == ("recovering", 79)
    evaluate(problem, 79, lambda params: hills(params) - 9)
    assert problem.deploy().status == "degraded"
    problem.tell({problem.ask()[0].id: 9})
    assert (problem.deploy().status, problem.deploy().solution.fitness) == ("holding", 9)


def test_a_result_past_the_deadline_in_the_same_tell_does_not_decide():
    problem = LocalProblem(spec(budget={"evaluations": 2}, late_switch=False))
    problem.tell(dict(zip([c.id for c in problem.ask(3)], [1, 2, 9], strict=True)))
    assert (problem.deploy().status, problem.deploy().solution.fitness) == ("degraded", 2)


def test_a_change_during_recovery_restarts_the_count_and_not_the_clock():
    clock = Clock()
    problem = holding(clock, budget={"evaluations": 80, "seconds": 30})
    problem.change(deployed_fitness=0)
    before = problem.deploy().deadline
    clock.now += 10
    problem.change()
    after = problem.deploy().deadline
    assert (after.at, before.evaluations_left, after.evaluations_left) == (before.at, 79, 80)


def test_with_nothing_measured_by_the_deadline_the_first_measure_is_deployed():
    clock = Clock()
    problem = LocalProblem(spec(budget={"seconds": 5}), clock)
    (candidate,) = problem.ask()
    clock.now += 6
    assert problem.deploy().status == "searching"
    problem.tell({candidate.id: 9})
    assert problem.deploy().solution.params == candidate.params


def test_a_lapsed_lease_is_offered_again_and_the_first_answer_stands():
    clock = Clock()
    problem = LocalProblem(spec(), clock)
    (lost,) = problem.ask()
    assert problem.ask() != [lost]
    clock.now += 61
    assert problem.ask() == [lost]
    statuses = [problem.tell({lost.id: fitness})[lost.id] for fitness in (1, 1, 2, 1)]
    assert statuses == ["accepted", "duplicate", "conflict", "duplicate"]


@every_strategy
def test_a_slow_candidate_holds_up_only_its_own_subpopulation(strategy):
    problem = LocalProblem(spec(strategy=strategy, budget={"evaluations": 200}), Clock())
    problem.ask()
    evaluate(problem, 200)
    assert problem.deploy().status == "holding"


@pytest.mark.parametrize("strategy", ["paper", "survival"])
def test_a_burst_of_changes_neither_erases_regions_nor_inflates_robustness(strategy):
    problem = holding(strategy=strategy)
    for _ in range(3):
        problem.change()
        evaluate(problem, 200)
    before = {region.id: len(region.archive) for region in problem.regions()}
    assert max(before.values()) > 0
    for _ in range(20):
        problem.change()
    assert {region.id for region in problem.regions()} == before.keys()
    evaluate(problem, 200)
    most = max(region.robustness for region in problem.regions())
    assert 0 < most <= max(before.values()) + 1


def test_a_failed_check_says_nothing_and_is_offered_again():
    problem = holding()
    problem.change()
    problem.tell({problem.ask()[0].id: None})
    assert problem.deploy().status == "checking"
    assert [c.purpose == "deployed" for c in evaluate(problem, 2, batch=1)] == [False, True]
    assert problem.deploy().solution.survived == 1


@every_strategy
def test_units_and_direction_do_not_matter(strategy):
    # Powers of two, so that both problems round alike.
    variables = [
        {"name": "x", "low": 0, "high": 10240},
        {"name": "y", "low": -5 / 64, "high": 5 / 64},
    ]
    scaled = spec(strategy=strategy, variables=variables, direction="minimize", threshold=-8 * 256)
    plain, other = LocalProblem(spec(strategy=strategy)), LocalProblem(scaled)

    def unscaled(params):
        return {"x": params["x"] / 1024, "y": params["y"] * 64}

    for environment in range(1, 5):
        one = evaluate(plain, 120, lambda p, e=environment: hills(p, e))
        two = evaluate(other, 120, lambda p, e=environment: -256 * hills(unscaled(p), e))
        assert [c.params for c in one] == [unscaled(c.params) for c in two]
        assert other.deploy().solution.fitness == -256 * plain.deploy().solution.fitness
        plain.change()
        other.change()


@every_strategy
@pytest.mark.parametrize("dimension", [1, 200])
def test_the_fewest_and_the_most_variables(strategy, dimension):
    variables = [{"name": f"v{i}", "low": -1, "high": 1} for i in range(dimension)]
    threshold = -0.01 if dimension == 1 else -50  # a random point scores −67 on average
    budget = {"evaluations": 600}
    problem = LocalProblem(
        spec(strategy=strategy, variables=variables, threshold=threshold, budget=budget)
    )
    evaluate(problem, 600, lambda params: -sum(v * v for v in params.values()))
    assert problem.deploy().status == "holding"


@every_strategy
def test_candidates_keep_to_their_kinds_of_variable(strategy):
    variables = [
        {"name": "count", "low": 1, "high": 9, "type": "int"},
        {"name": "notch", "low": 0.1, "high": 0.45, "step": 0.1},
        {"name": "rate", "low": 1e-7, "high": 0.3, "log": True},
        {"name": "fixed", "low": 2.5, "high": 2.5},
    ]
    problem = LocalProblem(spec(strategy=strategy, variables=variables))
    seen = [c.params for c in evaluate(problem, 300, lambda p: p["count"] + math.log(p["rate"]))]
    assert {type(p["count"]) for p in seen} == {int}
    assert {p["count"] for p in seen} <= set(range(1, 10))
    assert {p["notch"] for p in seen} <= {0.1, 0.2, 0.3, 0.4}
    assert all(1e-7 <= p["rate"] <= 0.3 and p["fixed"] == 2.5 for p in seen)


def test_a_starting_solution_is_held_while_it_is_acceptable():
    problem = LocalProblem(spec(start={"x": 2.5, "y": 2}))
    evaluate(problem, 200)
    assert (problem.deploy().status, problem.deploy().solution.id) == ("holding", 1)


def test_a_failing_reading_starts_recovery_with_nothing_stale_to_decide_on():
    problem = holding()
    assert problem.reading(1).status == "recovering"
    assert (problem.decide().status, problem.deploy().solution.id) == ("degraded", 1)


def test_a_reading_of_an_earlier_deployment_decides_nothing():
    problem = holding()
    problem.set_deployment({"x": 2, "y": 2})
    assert problem.reading(1, deployment=1).status == "checking"


def test_raising_the_threshold_starts_recovery():
    problem = holding()
    problem.update(threshold=11)
    assert problem.deploy().status == "recovering"


def test_the_cap_empties_ask_unless_a_deployment_is_due():
    problem = holding(evaluations_per_environment=10)
    assert problem.ask() == []
    assert problem.retry_after > 0
    problem.change(deployed_fitness=0)
    evaluate(problem, 30)


def test_scheduled_changes():
    clock = Clock()
    problem = holding(clock, change_every_seconds=10)
    clock.now += 35
    assert (problem.deploy().status, problem.deploy().environment) == ("checking", 4)


@pytest.mark.parametrize("bad", [math.nan, math.inf, "3", True])
def test_one_bad_fitness_refuses_the_whole_tell(bad):
    problem = LocalProblem(spec())
    first, second = problem.ask(2)
    with pytest.raises(InvalidInputError, match="failed"):
        problem.tell({first.id: 1.0, second.id: bad})
    assert problem.tell({first.id: 2.0}) == {first.id: "accepted"}
