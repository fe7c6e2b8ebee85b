"""`cautious` on small plants whose best settings are known."""

import math
import random

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from perdure import LocalProblem
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.engine.strategies.cautious.memory import CAPACITY
from support.problems import evaluate, spec

START = {"x": 5, "y": 0}


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def plant(**changes):
    return spec(live=True, start=START, worst_allowed=2, budget={"evaluations": 20}) | changes


def bowl(x=5.0, y=0.0, top=10.0):
    """Acceptable within 1.4 of its top, and harmful beyond 2.8."""
    return lambda params: top - (params["x"] - x) ** 2 - (params["y"] - y) ** 2


def circling(environment):
    return bowl(3.5 + 1.5 * math.cos(environment / 2), 1.5 * math.sin(environment / 2))


def settle(problem, measure):
    """Evaluates until ask is empty, and returns the trials."""
    trials = []
    while candidates := problem.ask():
        problem.tell({each.id: measure(each.params) for each in candidates})
        trials += [each for each in candidates if each.purpose == "search"]
    return trials


def follow(problem, environments, landscape=circling, sensor=lambda fitness: fitness):
    """The true fitness of each trial, and of each environment's solution."""
    tried, held = [], []
    for environment in range(environments):
        truth = landscape(environment)
        trials = settle(problem, lambda params, truth=truth: sensor(truth(params)))
        tried += [truth(each.params) for each in trials]
        held.append(truth(problem.deploy().solution.params))
        problem.change()
    return tried, held


def test_it_follows_a_drift_in_few_trials_and_does_no_harm():
    problem = LocalProblem(plant())
    tried, held = follow(problem, 20)
    assert min(held) >= 8
    assert min(tried) >= 2
    assert 0 < len(tried) <= 5 * (problem.deploy().solution.id - 1)


@pytest.mark.parametrize("noise", [0.3, "auto"])
def test_it_follows_a_drift_through_noise(noise):
    sensor = random.Random(0)
    tried, held = follow(
        LocalProblem(plant(noise=noise)), 14, sensor=lambda f: sensor.gauss(f, 0.3)
    )
    assert sum(each >= 8 for each in held) >= 13
    assert sum(each < 2 for each in tried) <= 1  # a first guess at the way may be wrong


def test_it_follows_a_drift_though_trials_fail_at_random():
    sensor = random.Random(0)
    _, held = follow(
        LocalProblem(plant()), 12, sensor=lambda f: f if sensor.random() > 0.25 else None
    )
    assert min(held) >= 8


def test_it_learns_to_keep_out_of_where_trials_fail():
    problem = LocalProblem(plant())
    trials = settle(problem, lambda params: bowl(6.2, 1.2)(params) if params["y"] < 0.6 else None)
    assert problem.deploy().status == "holding"
    assert sum(each.params["y"] >= 0.6 for each in trials) <= len(trials) / 2


def test_one_lucky_measure_is_measured_again_and_not_deployed():
    problem = LocalProblem(plant(noise=0.1))
    settle(problem, bowl())
    problem.change()
    truth = bowl(7)
    evaluate(problem, 2, truth)
    (lucky,) = evaluate(problem, 1, lambda _: 1000)
    assert truth(lucky.params) < 8
    settle(problem, truth)
    assert truth(problem.deploy().solution.params) >= 8


def test_the_spread_of_a_prediction_is_about_its_error():
    problem, errors = LocalProblem(plant()), []
    for truth in map(circling, range(24)):
        errors += [abs(truth(e.params) - e.predicted) / e.spread for e in settle(problem, truth)]
        problem.change()
    within = {most: sum(each < most for each in errors) / len(errors) for most in (1, 2, 4)}
    assert 0.4 < within[1] < 0.85  # 0.68 for a normal distribution
    assert within[2] > 0.75
    assert within[4] > 0.9


def test_a_decision_has_a_reason_and_a_forecast():
    problem = LocalProblem(plant())
    follow(problem, 8)
    settle(problem, circling(10))
    solution = problem.deploy().solution
    assert solution.deployed_in == 9
    assert f"likeliest to last: about {solution.expected_survival:.1f} changes" in solution.reason


def test_context_leads_it_straight_to_what_worked_under_like_conditions():
    def trials(is_told):
        problem, loads, counts = LocalProblem(plant(context=["load"])), random.Random(1), []
        for _ in range(14):
            load = loads.choice([-1.2, 0, 1.2])
            problem.change(context={"load": 500 + 100 * load} if is_told else None)
            counts.append(len(settle(problem, bowl(5 + load, load))))
        return sum(counts[5:])

    assert trials(is_told=True) < trials(is_told=False)


def test_trials_keep_within_a_limit_that_binds():
    problem = LocalProblem(
        plant(outcomes=[{"name": "pressure", "at_most": 12}], start={"x": 4.5, "y": 0})
    )
    pressures = []
    for environment in range(16):
        truth = bowl(5.6, 1.6 * math.sin(environment / 2))
        trials = settle(
            problem, lambda p, f=truth: {"fitness": f(p), "outcomes": {"pressure": 7 + p["x"]}}
        )
        pressures += [7 + each.params["x"] for each in trials]
        assert problem.deploy().status == "holding"
        problem.change()
    assert len(pressures) > 10
    assert sum(each > 12 for each in pressures) <= 1


def two_basins(sunk):
    """The valley between them is at 0."""
    return lambda p: max(bowl(1.5, -3.5, 10 - sunk)(p), bowl(8.5, 3.5)(p), 0.0)


@pytest.mark.parametrize(
    ("crossing", "worst", "status"),
    [
        ("bold", 2, "holding"),
        ("safe", -30, "holding"),
        ("safe", 2, "degraded"),
        ("none", -30, "degraded"),
    ],
)
def test_it_crosses_to_another_basin_as_far_as_it_is_allowed(crossing, worst, status):
    strategy = {"name": "cautious", "crossing": crossing}
    problem = LocalProblem(
        plant(start={"x": 1.5, "y": -3.5}, worst_allowed=worst, strategy=strategy)
    )
    settle(problem, two_basins(sunk=0))
    problem.change()
    trials = settle(problem, two_basins(sunk=3))
    assert problem.deploy().status == status
    if crossing != "bold":
        assert min(two_basins(3)(each.params) for each in trials) >= worst


def test_when_nothing_is_acceptable_it_says_so_and_stops_short_of_harm():
    problem = LocalProblem(plant())
    trials = settle(problem, truth := bowl(top=7))
    assert len(trials) < 19
    assert min(truth(each.params) for each in trials) >= 2
    deployment = problem.deploy()
    assert deployment.status == "degraded"
    assert "Nothing acceptable was found" in deployment.solution.reason
    assert "missed the threshold" in deployment.solution.reason


def test_a_miss_names_the_limit_that_stood_in_the_way():
    problem = LocalProblem(plant(outcomes=[{"name": "heat", "at_most": 1}]))
    settle(problem, lambda params: {"fitness": bowl()(params), "outcomes": {"heat": 2}})
    assert "heat passed its limit" in problem.deploy().solution.reason


def test_readings_alone_keep_it_going_even_out_of_a_degraded_spell():
    problem, statuses = LocalProblem(plant(budget={"seconds": 60}), Clock()), []
    for truth in [*map(circling, range(6)), bowl(3, 0, top=6), bowl(5, -1)]:
        for _ in range(3):
            problem.reading(truth(problem.deploy().solution.params))
            settle(problem, truth)
        statuses.append(problem.deploy().status)
    assert statuses == ["holding"] * 6 + ["degraded", "holding"]


def test_it_searches_whole_stepped_logarithmic_and_unordered_variables():
    variables = [
        {"name": "fans", "low": 1, "high": 9, "type": "int"},
        {"name": "notch", "low": 0, "high": 1, "step": 0.1},
        {"name": "gain", "low": 0.01, "high": 100, "log": True},
        {"name": "fuel", "choices": ["gas", "oil", "coal"]},
    ]

    def measure(p):
        misses = (p["fans"] - 6) / 2, (p["notch"] - 0.7) * 4, math.log10(p["gain"]) - 0.4
        return 10 - sum(each**2 for each in misses) - 2.5 * (p["fuel"] != "oil")

    start = {"fans": 4, "notch": 0.5, "gain": 1, "fuel": "gas"}
    problem = LocalProblem(plant(variables=variables, start=start, budget={"evaluations": 30}))
    settle(problem, measure)
    assert (problem.deploy().status, problem.deploy().solution.params["fuel"]) == ("holding", "oil")


@pytest.mark.parametrize(("high", "trials"), [(0, 0), (2, 2)])
def test_a_space_that_is_used_up_ends_the_search(high, trials):
    variables = [{"name": "x", "low": 0, "high": high, "type": "int"}]
    strategy = {"name": "cautious", "stop_early": False}
    problem = LocalProblem(plant(variables=variables, start={"x": 0}, strategy=strategy))
    assert len(settle(problem, lambda params: 5 + params["x"])) == trials
    assert (problem.deploy().status, problem.deploy().solution.params) == ("degraded", {"x": high})


def test_it_recovers_twelve_variables():
    names = [f"v{i}" for i in range(12)]
    variables = [{"name": name, "low": 0, "high": 10} for name in names]
    problem = LocalProblem(plant(variables=variables, start=dict.fromkeys(names, 5)))

    def landscape(environment):
        best = [5 + 0.12 * environment * math.cos(i) for i in range(12)]
        return lambda params: 10 - math.dist(params.values(), best) ** 2 / 2

    assert min(follow(problem, 16, landscape)[1]) >= 8
    assert problem.deploy().solution.id > 1


def test_units_and_direction_do_not_matter():
    # Powers of two, so that both problems round alike.
    variables = [
        {"name": "x", "low": 0, "high": 10240},
        {"name": "y", "low": -5 / 64, "high": 5 / 64},
    ]
    fields = {"direction": "minimize", "threshold": -8 * 256, "worst_allowed": -2 * 256}
    scaled = LocalProblem(plant(variables=variables, start={"x": 5120, "y": 0}, **fields))

    def landscape(environment):
        return lambda p: circling(environment)({"x": p["x"] / 1024, "y": p["y"] * 64})

    assert follow(scaled, 6, landscape, lambda f: -256 * f) == follow(LocalProblem(plant()), 6)


def test_on_a_model_it_needs_no_start_and_serves_several_evaluators():
    problem = LocalProblem(spec(strategy="cautious", budget={"evaluations": 40}))
    assert len({tuple(each.params.values()) for each in evaluate(problem, 4, bowl(7, 2))}) == 4
    assert problem.optimize(bowl(7, 2), concurrency=4).status == "holding"


def test_its_state_is_bounded_and_keeps_the_best_point():
    session, points = Session.start(ProblemSpec.model_validate(plant()), 0.0), random.Random(0)
    session.observe({0: ({"x": 1, "y": 1}, 99.0, None)}, 0.0)
    sizes = []
    for _ in range(2):
        others = [{"x": points.uniform(0, 2), "y": points.uniform(0, 2)} for _ in range(CAPACITY)]
        session.observe({i: (params, 0.5, None) for i, params in enumerate(others)}, 0.0)
        sizes.append(len(session.dump().core))
    assert sizes[1] < 1.02 * sizes[0]
    session.read(None, 0.0, 0.0)
    session.decide(0.0)
    assert session.deployment()["solution"]["params"] == {"x": 1, "y": 1}


def test_it_computes_on_one_thread_and_leaves_the_process_s_setting_alone():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    inside = []
    problem = LocalProblem(plant(), lambda: inside.append(threads()) or 0.0)
    with threadpool_limits(2):
        problem.change()
        assert (inside[-1], threads()) == ({1}, {2})
