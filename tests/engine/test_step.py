"""One call for a live plant."""

import pytest

from perdure import LocalProblem
from perdure_client import InvalidInputError
from support.plants import MAX_STEP, START, THRESHOLD, Plant, apart, definition
from support.problems import boiler, spec


def steps_until_it_stays(plant):
    answers = [plant.step(1800)]
    while answers[-1].why != "stay":
        answers.append(plant.step(1800))
    return answers


def test_a_plant_stays_while_it_holds_and_then_tries_switches_and_stays():
    plant = Plant()
    held = plant.step()
    assert (held.params, held.why, held.reason) == (START, "stay", "The solution holds.")
    plant.shift()
    *trials, switch, stay = steps_until_it_stays(plant)
    assert {each.why for each in trials} <= {"trial", "switch"}
    assert (trials[0].deployment.status, trials[0].spread > 0) == ("recovering", True)
    assert (switch.why, switch.reason) == ("switch", switch.deployment.solution.reason)
    assert stay.params == stay.deployment.solution.params == stay.deployment.running.params
    assert (plant.worth(stay.params) >= THRESHOLD, plant.longest_move <= MAX_STEP) == (True, True)


def test_a_live_problem_needs_no_budget():
    given = {key: value for key, value in definition().items() if key != "budget"}
    assert LocalProblem(given).describe()["budget"] == {"evaluations": 20, "seconds": None}


@pytest.mark.parametrize("where", [{"x": 73, "y": 41}, {"x": 50, "y": 52}, {"x": 101.5, "y": 50}])
def test_a_plant_that_was_moved_by_hand_is_walked_back(where):
    plant = Plant()
    plant.step()
    plant.at = where
    answer = plant.problem.step(60, params=where)
    assert (answer.why, answer.deployment.solution.fitness) == ("return", 95)
    plant.move(answer.params)
    assert steps_until_it_stays(plant)[-1].params == START
    assert (plant.longest_move <= MAX_STEP, plant.problem.deploy().solution.id) == (True, 1)


def test_a_readback_just_off_the_solution_is_its_measure():
    answer = Plant().problem.step(94, params={"x": 50.4, "y": 49.7})
    assert (answer.params, answer.why, answer.deployment.solution.fitness) == (START, "stay", 94)


def test_a_pause_walks_the_plant_back_and_lets_no_measure_count():
    plant = Plant(strategy={"stop_early": False})
    plant.shift()
    while apart(plant.step().params, START) < 2 * MAX_STEP:
        pass
    plant.problem.pause()
    answers = steps_until_it_stays(plant)
    assert [each.why for each in answers] == ["return"] * (len(answers) - 1) + ["stay"]
    assert ({each.status for each in answers}, plant.at) == ({"stale"}, START)
    assert plant.longest_move <= MAX_STEP


def test_a_deadline_passes_during_a_trial_whose_measure_is_still_the_trial_s():
    plant = Plant(budget={"seconds": 600}, late_switch=False)
    trial = plant.problem.step(85)
    plant.now += 600
    missed = plant.problem.deploy()
    assert (missed.status, missed.running.params) == ("degraded", START)
    back = plant.problem.step(94)
    assert (trial.why, back.why, back.params) == ("trial", "return", START)
    assert (back.deployment.status, back.deployment.solution.fitness) == ("degraded", 85)


def test_an_operator_s_own_solution_is_walked_to():
    plant, own = Plant(), {"x": 62, "y": 50}
    plant.step()
    plant.problem.set_deployment(own)
    answers = steps_until_it_stays(plant)
    assert [each.params["x"] for each in answers] == [54, 58, 62, 62]
    assert (answers[0].why, answers[-1].deployment.status) == ("switch", "holding")


def test_a_failed_step_says_nothing_against_the_solution():
    problem = Plant().problem
    problem.step(95)
    answer = problem.step(None)
    assert (answer.why, answer.deployment.status) == ("stay", "holding")
    assert problem.describe()["failure_share"] == 0.5


def test_a_step_s_context_is_that_of_the_environment_that_it_begins():
    problem = Plant(context=["load"]).problem
    problem.step(95, context={"load": 0.2})
    deployment = problem.step(85, context={"load": 0.9}).deployment
    assert (deployment.environment, deployment.context) == (2, {"load": 0.9})


def test_steps_that_are_all_dated_in_the_past_still_decide():
    plant = Plant()
    told = [plant.problem.step(85, at=plant.now - 1000 + each) for each in range(2)]
    assert [(e.status, e.why) for e in told] == [("stale", "stay"), ("accepted", "trial")]


def test_a_step_from_before_a_trial_began_is_not_the_trial_s():
    plant = Plant()
    trial = plant.problem.step(85)
    plant.now += 60
    again = plant.problem.step(95, at=plant.now - 3600)
    assert (again.status, again.params, again.why) == ("stale", trial.params, "trial")
    assert plant.problem.decide().solution.id == 1


def test_a_move_from_between_two_steps_is_no_longer_than_max_step():
    variables = [{"name": n, "low": 0, "high": 100, "step": 5, "max_step": 5} for n in "xy"]
    assert Plant(variables=variables).problem.step(90, params=START | {"x": 37.6}).params["x"] == 40


def test_new_bounds_are_reached_though_a_move_by_hand_broke_a_constraint():
    plant = Plant(constraints=[{"weights": {"x": 1, "y": 2}, "equal_to": 150}])
    plant.step()
    plant.problem.step(80, params={"x": 61, "y": 80})
    plant.problem.step(95, params=START)
    plant.problem.update(variables=[{"name": "x", "low": 60}])
    assert steps_until_it_stays(plant)[-1].deployment.solution.params["x"] >= 60


def test_a_reading_says_when_it_was_stale():
    plant = Plant()
    assert not plant.problem.reading(95, at=plant.now).stale
    old = plant.problem.reading(0, at=plant.now - 1)
    assert (old.stale, old.status) == (True, "holding")


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        ({"fitness": float("nan")}, "finite number"),
        ({"outcomes": None}, "lacks 'pressure'"),
        ({"context": {"lode": 1}}, "not in the problem's context"),
        ({"params": {"air": 9}}, "'fuel' is missing"),
        ({"params": {"air": float("inf"), "fuel": "gas"}}, "'air' must be"),
        ({"params": {"air": 9, "fuel": "coal"}}, "not 'coal'"),
        ({"at": "2099-01-01T00:00:00Z"}, "in the future"),
        ({"at": "yesterday"}, "with its zone"),
    ],
)
def test_a_bad_step_is_explained_and_changes_nothing(told, cause):
    problem = LocalProblem(boiler())
    before = problem.describe()
    with pytest.raises(InvalidInputError, match=cause):
        problem.step(**{"fitness": 90, "outcomes": {"pressure": 10}} | told)
    assert problem.describe() == before


def test_only_a_live_problem_steps_or_has_a_running_setting():
    problem = LocalProblem(spec(start={"x": 2, "y": 2}))
    with pytest.raises(InvalidInputError, match="step is for a live problem"):
        problem.step(9)
    assert problem.deploy().running is None
