"""What a live problem hands out, whatever its strategy makes of the results."""

import re

import pytest

from perdure import LocalProblem
from perdure_client import InvalidInputError
from support.problems import boiler, burn, evaluate, spec

X = {"name": "x", "low": 0, "high": 10}
ROUNDING = 1e-12


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def poor(params):
    return burn(params) | {"fitness": 85}


def nearly_flat(params):
    return poor(params) | {"fitness": 85 - 1e-3 * abs(params["air"] - 9)}


def recovering(clock=None, **changes):
    problem = LocalProblem(boiler(**changes), clock or Clock())
    evaluate(problem, 1, poor)
    return problem


def test_one_candidate_is_out_at_a_time_until_its_lease_lapses():
    problem = recovering(clock := Clock())
    (trial,) = problem.ask(8)
    assert (trial.purpose, problem.ask(8)) == ("search", [])
    assert trial.spread >= 0
    clock.now += 61
    assert (problem.ask(8), problem.ask(8)) == ([trial], [])
    assert len(problem.tell_and_ask({trial.id: None}, 8)) == 1


def test_a_solution_that_holds_gets_only_its_checks():
    problem = LocalProblem(boiler())
    for _ in range(2):
        (check,) = problem.ask(8)
        assert (check.purpose, check.params) == ("deployed", {"air": 9, "fuel": "gas"})
        (again,) = problem.tell_and_ask({check.id: None}, 8)
        assert again.purpose == "deployed"
        assert problem.tell_and_ask({again.id: burn(again.params)}, 8) == []
        assert problem.deploy().status == "holding"
        problem.change()


def test_a_degraded_plant_is_left_alone_without_late_switch():
    problem = recovering(late_switch=False)
    assert (problem.optimize(poor).status, problem.ask()) == ("degraded", [])


def test_past_its_deadline_a_search_that_is_getting_somewhere_goes_on():
    problem = LocalProblem(boiler(worst_allowed=60, outcomes=[]))
    assert problem.optimize(lambda params: burn(params, 11.5)["fitness"]).status == "degraded"
    while candidates := problem.ask():
        problem.tell({each.id: burn(each.params, 11.5)["fitness"] for each in candidates})
    assert problem.deploy().status == "holding"


def test_trials_end_if_all_of_them_fail():
    problem, trials = recovering(), 0
    while candidates := problem.ask():
        trials += len(problem.tell({candidates[0].id: None}))
    assert (problem.deploy().status, trials) == ("degraded", 3)


def test_a_reading_during_trials_is_not_credited_to_the_deployed_solution():
    problem = recovering()
    (trial,) = problem.ask()
    assert problem.reading(92, outcomes={"pressure": 10}).status == "recovering"
    problem.tell({trial.id: poor(trial.params)})
    assert problem.reading(92, outcomes={"pressure": 10}).solution.fitness == 85


def test_a_choice_whose_trials_are_refused_is_soon_left_alone():
    problem, refused = recovering(budget={"evaluations": 30}, late_switch=False), 0
    while candidates := problem.ask():
        is_refused = candidates[0].params["fuel"] == "oil"
        problem.tell({candidates[0].id: None if is_refused else nearly_flat(candidates[0].params)})
        refused += is_refused
    assert 0 < refused <= 3


def test_a_live_problem_s_options_need_no_name():
    assert recovering(strategy={"crossing": "safe"}).ask()


@pytest.mark.parametrize("measure", [burn, poor])
def test_a_cap_on_evaluations_allows_that_many_candidates(measure):
    problem = LocalProblem(boiler(evaluations_per_environment=3, budget={"evaluations": 1}))
    purposes = [each.purpose for each in evaluate(problem, 3, measure)]
    assert (purposes, problem.ask()) == (["deployed", "search", "search"], [])


def test_a_lapsed_trial_is_not_offered_once_the_solution_holds():
    problem = recovering(clock := Clock())
    assert problem.ask()
    clock.now += 61
    assert problem.reading(90).status == "recovering"
    back = problem.reading(90, params=problem.deploy().solution.params)
    assert (back.status, back.running.params) == ("holding", back.solution.params)
    assert (problem.ask(), problem.retry_after) == ([], 0.5)


def test_a_lapsed_check_does_not_send_the_plant_back_to_a_replaced_solution():
    problem = LocalProblem(boiler(), clock := Clock())
    assert problem.ask()
    problem.set_deployment({"air": 9.2, "fuel": "oil"})
    clock.now += 61
    evaluate(problem, 1, burn)
    assert (problem.deploy().status, problem.ask()) == ("holding", [])


@pytest.mark.parametrize(
    ("fields", "start", "most", "constraints"),
    [
        ({"max_step": 0.3}, 2, 0.3, []),
        ({}, 2, 2, []),
        ({"type": "int", "max_step": 1.9}, 2, 1, []),
        ({"step": 0.25, "max_step": 0.6}, 2, 0.5, []),
        ({"low": 0.01, "log": True, "max_step": 0.4}, 2, 0.4, []),
        ({"low": 1, "log": True, "type": "int", "max_step": 2}, 2, 2, []),
        ({"max_step": 0.3}, 2, 0.3, [{"weights": {"x": 1, "y": 3}, "equal_to": 8}]),
        ({"step": 0.5, "max_step": 1}, 2, 1, [{"weights": {"x": 1, "y": 2}, "at_most": 6.2}]),
        (
            {"low": 1, "log": True, "max_step": 1},
            2,
            1,
            [{"weights": {"x": 1, "y": 1}, "at_most": 4}],
        ),
    ],
)
def test_no_trial_passes_max_step_or_breaks_a_constraint(fields, start, most, constraints):
    variables = [X | fields | {"name": name} for name in "xy"]
    first = {"x": start, "y": start}
    problem = LocalProblem(
        spec(live=True, variables=variables, start=first, constraints=constraints, threshold=0)
        | {"evaluations_per_environment": 12}
    )
    measured = [first]
    for each in evaluate(problem, 12, lambda params: params["x"] + params["y"] / 2):
        assert max(abs(each.params[name] - measured[-1][name]) for name in "xy") <= most + ROUNDING
        for constraint in constraints:
            total = sum(w * each.params[name] for name, w in constraint["weights"].items())
            assert total == pytest.approx(constraint.get("equal_to", total))
            assert total <= constraint.get("at_most", total) + ROUNDING
        measured.append(each.params)
    assert any(point != first for point in measured)


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        (boiler(strategy="survival"), "'survival' searches the whole box, and cannot honour live"),
        (boiler(live=False), "cannot honour max_step"),
        (spec(strategy="paper", worst_allowed=1), "cannot honour worst_allowed"),
        (boiler(start=None), "live needs start"),
        (boiler(live=False, strategy="cautious", start=None), "max_step needs start"),
        (boiler(worst_allowed=89), "must be below the threshold (89"),
        (boiler(direction="minimize"), "must be above the threshold"),
        (boiler(start={"air": 9, "fuel": "coal"}), "one of 'gas', 'oil', not 'coal'"),
        (boiler(start={"air": "9", "fuel": "gas"}), "'air' must be a number"),
        (boiler(start={"air": None, "fuel": "gas"}), "start.air: it must be a finite number"),
        (boiler(context=["load", "load"]), "'load' is repeated"),
        (boiler(outcomes=[{"name": "p"}]), "needs at_least, at_most or both"),
        (boiler(outcomes=[{"name": "p", "at_least": 2, "at_most": 1}]), "above at_most"),
        (boiler(constraints=[{"weights": {"fuel": 1}, "at_most": 1}]), "'fuel' has choices"),
        (spec(variables=[X | {"choices": [1, 2]}]), "low does not go with them"),
        (spec(variables=[{"name": "x", "choices": [1, "1"]}]), "'1' is repeated"),
        (spec(variables=[{"name": "x", "choices": [True]}]), "a choice must be a number"),
        (spec(variables=[{"name": "x"}]), "both low and high, or else choices"),
        (spec(variables=[X | {"type": "int", "max_step": 0.5}]), "could never move"),
    ],
)
def test_a_definition_that_cannot_be_honoured_is_refused_with_the_reason(definition, cause):
    with pytest.raises(InvalidInputError, match=re.escape(cause)):
        LocalProblem(definition)


def test_a_threshold_cannot_be_moved_past_worst_allowed():
    problem = LocalProblem(boiler())
    with pytest.raises(InvalidInputError, match="worst_allowed must be below"):
        problem.update(threshold=60)
    assert problem.deploy().threshold == 89
