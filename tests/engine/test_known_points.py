"""A start, a log and the settings that were really reached all guide the search."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from perdure import LocalProblem
from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure_client import InvalidInputError
from support.problems import boiler, burn, evaluate, limited, pressed, spec
from support.searches import (
    assert_mostly_holds,
    each_search,
    named,
    search,
    settle,
    variables,
    vector,
    with_the_model,
)

LAST_MONTH = datetime.now(UTC) - timedelta(days=30)
HOME = {"x": 2.0, "y": 2.0}


class Peak:
    """So narrow that random points in its six variables all read 0."""

    def __init__(self, random):
        self.random, self.top = random, random.uniform(0.2, 0.8, 6)

    def __call__(self, params):
        return round(float(np.exp(-((np.linalg.norm(vector(params) - self.top) / 0.06) ** 2))), 3)

    def point(self, distance):
        way = self.random.normal(size=6)
        return named(self.top + way * distance / np.linalg.norm(way))

    def problem(self, strategy, seed, **fields):
        return search(strategy, seed, 300, variables=variables(6), threshold=0.9, **fields)


@with_the_model
@pytest.mark.parametrize("given_as", ["start", "override", "drifted"])
def test_the_deployed_solution_seeds_the_search(strategy, given_as):
    def solve(seed, random):
        peak = Peak(random)
        near = peak.point(0.0242)
        assert peak(near) == 0.85
        start = {"start": near, "drifted": named(peak.top)}.get(given_as)
        problem = peak.problem(strategy, seed, start=start)
        if given_as == "override":
            problem.set_deployment(near)
        if given_as == "drifted":
            settle(problem, peak)
            peak.top = vector(peak.point(0.04))
            problem.change()
        settle(problem, peak)
        return problem

    assert_mostly_holds(solve, strategy)


@with_the_model
@pytest.mark.parametrize("when", [{}, {"at": LAST_MONTH}], ids=["now", "history"])
def test_logged_points_below_the_threshold_seed_the_search(strategy, when):
    def solve(seed, random):
        peak = Peak(random)
        problem = peak.problem(strategy, seed)
        log = [peak.point(random.uniform(0.03, 0.15)) for _ in range(60)]
        assert max(map(peak, log)) < 0.9
        problem.observe([(each, {"fitness": peak(each), **when}) for each in log])
        settle(problem, peak)
        return problem

    assert_mostly_holds(solve, strategy)


@with_the_model
def test_a_plant_that_misses_each_setting_a_little_is_still_optimized(strategy):
    def solve(seed, random):
        peak, told = Peak(random), []

        def measure(params):
            told.append(reached := named(vector(params) + random.uniform(-0.002, 0.002, 6)))
            return {"fitness": peak(reached), "params": reached}

        problem = peak.problem(strategy, seed, start=peak.point(0.03))
        assert len(settle(problem, measure)) == problem.describe()["evaluations"]
        solution = problem.deploy().solution
        assert solution.params in told
        assert solution.fitness == peak(solution.params)
        return problem

    assert_mostly_holds(solve, strategy)


def test_a_result_is_recorded_where_it_was_reached_and_a_repeat_must_agree():
    session = Session.start(ProblemSpec.model_validate(spec()), 0.0)
    (number,) = session.ask(1, 0.0).ids
    assert session.take([Result(number, 9.0, HOME)], 0.0, {}).statuses == ["accepted"]
    (record,) = session.drain().evaluations
    assert (record.values, session.state.deadline.evaluations_left) == ([2.0, 2.0], 79)
    again = [Result(number, 9.0, each) for each in (HOME, None, {"x": 3.0, "y": 2.0})]
    statuses = session.take(again, 0.0, {number: record}).statuses
    assert statuses == ["duplicate", "duplicate", "conflict"]


def test_a_setting_just_past_a_bound_counts_as_the_bound_and_one_far_past_is_refused():
    problem = LocalProblem(spec(constraints=[{"weights": {"x": 1, "y": 1}, "at_most": 12}]))
    first, second = problem.ask(2)
    with pytest.raises(InvalidInputError, match=r"'x' must be from 0 to 10, not 10\.5"):
        problem.tell({first.id: {"fitness": 9, "params": {"x": 10.5, "y": 0}}})
    problem.tell({first.id: {"fitness": 9, "params": {"x": 10.02, "y": 0}}})
    assert problem.decide().solution.params == {"x": 10, "y": 0}
    statuses = problem.tell({second.id: {"fitness": 1, "params": {"x": 9, "y": 3.01}}})
    assert statuses == {second.id: "accepted"}


@pytest.mark.parametrize(("x", "status"), [(2.02, "holding"), (6.0, "checking")])
def test_a_check_counts_only_if_the_plant_came_near_the_solution(x, status):
    problem = LocalProblem(spec(start=HOME))
    (check,) = problem.ask()
    problem.tell({check.id: {"fitness": 9, "params": HOME | {"x": x}}})
    assert (problem.deploy().status, problem.deploy().solution.params) == (status, HOME)


def test_missing_a_setting_a_little_is_not_taken_for_a_change():
    problem, random = LocalProblem(spec(start=HOME, detect_changes=True)), np.random.default_rng(0)

    def measure(params):
        x = min(params["x"] + random.uniform(0, 0.02), 10)
        return {"fitness": 10 - abs(x - 2), "params": params | {"x": x}}

    evaluate(problem, 200, measure)
    assert (problem.deploy().status, problem.deploy().environment) == ("holding", 1)


@with_the_model
@pytest.mark.parametrize("when", [{"at": LAST_MONTH}, {"history": True}])
def test_history_never_decides_and_spends_no_budget(strategy, when):
    problem = LocalProblem(spec(strategy=strategy, budget={"evaluations": 3}))
    problem.ask()
    statuses = problem.observe([(HOME, {"fitness": 10, **when})] * 5)
    assert set(statuses.values()) == {"stale"}
    deployment = problem.decide()
    assert (deployment.solution, deployment.deadline.evaluations_left) == (None, 3)
    assert problem.describe()["last_measure_at"] is None


def test_a_time_within_this_environment_is_not_history():
    problem = LocalProblem(spec())
    statuses = problem.observe([(HOME, {"fitness": 10, "at": datetime.now(UTC)})])
    assert (list(statuses.values()), problem.decide().status) == (["accepted"], "holding")


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        ({"at": "2026-03-01 08:30"}, "with its zone"),
        ({"at": "01/02/2026"}, "with its zone"),
        ({"at": datetime.now(UTC) + timedelta(days=2)}, "in the future"),
        ({"at": LAST_MONTH, "context": {"lode": 1}}, "not in the problem's context"),
    ],
)
def test_a_doubtful_time_or_context_is_refused(told, cause):
    problem = LocalProblem(spec(context=["load"]))
    with pytest.raises(InvalidInputError, match=cause):
        problem.observe([(HOME, 9), (HOME, {"fitness": 9, **told})])
    assert problem.describe()["evaluations"] == 0


@each_search
def test_a_later_row_at_one_setting_outdates_an_earlier_one_and_outcomes_count(strategy):
    problem = LocalProblem(limited(strategy=strategy))
    good, past_limit, spoiled = {"x": 4.0, "y": 0.0}, {"x": 7.0, "y": 0.0}, {"x": 1.0, "y": 4.0}
    rows = [
        (good, pressed(good)),
        (past_limit, pressed(past_limit)),
        (spoiled, {"fitness": 20, "outcomes": {"pressure": 8}}),
        (spoiled, {"fitness": 2, "outcomes": {"pressure": 8}}),
    ]
    problem.observe([(params, told | {"history": True}) for params, told in rows])
    assert problem.ask()[0].params == pytest.approx(good)


@pytest.mark.parametrize(("load", "best_air"), [(0.2, 8.0), (0.9, 10.0)])
def test_the_context_of_history_says_which_way_to_go(load, best_air):
    problem, random = LocalProblem(boiler()), np.random.default_rng(1)
    rows = []
    for hour in range(80):
        share, params = random.random(), {"air": random.uniform(7.5, 10.5), "fuel": "gas"}
        told = burn(params, 8 + 2 * share) | {"context": {"load": 0.2 + 0.7 * share}}
        rows.append((params, told | {"at": LAST_MONTH + timedelta(hours=hour)}))
    problem.observe(rows)
    problem.change(context={"load": load})
    check, trial, *_ = settle(problem, lambda params: burn(params, best_air))
    assert (check[0], trial[0]) == (9, pytest.approx((9 + best_air) / 2, abs=0.05))  # one max_step
    assert problem.deploy().status == "holding"


def follow_a_drift(model, spare=0):
    """How often it held, and the points that its recoveries asked for."""
    random, top = np.random.default_rng(0), np.full(6, 0.5)
    fields = {"variables": variables(6), "threshold": -0.01, "start": named(top)}
    problem = search({"name": "survival", "model": model}, 0, 20, **fields)
    held, asked = 0, []

    def bowl(params):
        return -((vector(params) - top) ** 2).sum()

    for _ in range(20):
        evaluate(problem, spare, bowl)
        top = (top + random.normal(0, 0.04, 6)).clip(0.1, 0.9)
        problem.change()
        asked += settle(problem, bowl)
        held += problem.deploy().status == "holding"
    return held, asked


def test_a_model_leads_a_recovery_that_has_few_evaluations():
    (held, asked), (held_alone, asked_alone) = follow_a_drift(True), follow_a_drift(False)
    assert held >= max(19, held_alone)
    assert len(asked) < len(asked_alone)


def test_the_model_stays_out_where_the_strategy_may_search_between_deadlines():
    assert follow_a_drift(True, spare=30) == follow_a_drift(False, spare=30)


def test_a_solution_that_cannot_be_reached_fails_at_the_second_check():
    problem = LocalProblem(spec(live=True, start=HOME))
    for status in ("checking", "recovering"):
        (check,) = problem.ask()
        problem.tell({check.id: {"fitness": 1, "params": HOME | {"x": 4}}})
        assert problem.deploy().status == status


@each_search
@pytest.mark.parametrize("order", [1, -1], ids=["oldest-first", "newest-first"])
def test_the_search_begins_where_history_was_last_good_in_any_order_of_rows(strategy, order):
    problem, rows = search(strategy, 0, 300, variables=variables(4), threshold=0.9), []
    for day in range(300):
        told = {"fitness": 1.3 - day / 1000, "at": LAST_MONTH - timedelta(days=300 - day)}
        rows.append((named([0.2 + day / 500] * 4), told))
    problem.observe(rows[::order])
    assert problem.ask()[0].params == pytest.approx(rows[-1][0])
