"""What a tolerance means to a user: its fields, its statuses, and what an operator may do."""

from statistics import fmean

import pytest

from perdure import LocalProblem
from perdure_client import InvalidInputError
from support.plants import START, Drifting, Plant, apart

HEAT = {"name": "heat", "at_most": 105, "noise": "auto"}
FAR = 65 + 40j  # from where the start loses about 10


def is_proposed(answer):
    return answer.deployment.proposal


def has_settled(answer):
    return answer.why == "stay" and answer.deployment.solution.id > 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tolerance": None}, "needs a threshold"),
        ({"live": False, "budget": {"evaluations": 9}}, "tolerance needs live"),
        ({"live": False}, "tolerance needs live"),
        *(({"tolerance": each}, "above 0") for each in (0, -1, "2", "0%", "101%", "2,5%", True)),
        ({"window": 3}, "widen the tolerance"),
        ({"switch_cost": 0}, "widen the tolerance"),
        ({"evaluations_per_environment": 3}, "use trial_share"),
        ({"trial_share": 1.5}, "trial_share"),
        ({"outcomes": [HEAT | {"overrun_share": 0}]}, "overrun_share"),
        ({"strategy": "survival"}, "cannot honour live"),
    ],
)
def test_a_definition_that_cannot_work_says_why(changes, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Drifting(**changes)


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({}, 94),
        ({"tolerance": "2%"}, 93.1),
        ({"tolerance": "2 %", "direction": "minimize"}, 107.1),
        ({"threshold": 94.6}, 94.6),
    ],
)
def test_the_threshold_shown_is_the_estimated_best_less_the_tolerance(changes, shown):
    plant = Drifting(**changes)
    assert plant.problem.deploy().threshold == changes.get("threshold")
    deployment = plant.step(30).deployment
    assert (deployment.status, deployment.environment) == ("holding", 1)
    assert deployment.threshold == pytest.approx(shown, abs=0.4)
    assert deployment.noise == pytest.approx(0.1, rel=0.8)


def test_each_move_has_a_reason_and_a_trial_its_prediction():
    plant = Drifting(best=FAR)
    plant.step_until(has_settled)
    trial, switch = (next(e for e in plant.answers if e.why == why) for why in ("trial", "switch"))
    assert trial.reason.startswith("A trial moves ")
    assert abs(trial.predicted - 85) < 3 * trial.spread + 1
    assert f"x to {switch.params['x']:.5g}" in switch.reason
    assert "The tolerance is 1." in switch.reason
    assert (
        plant.answers[-1].reason
        == "The solution is believed to be within the tolerance of the best."
    )


def test_a_threshold_that_nothing_reaches_is_degraded_until_the_level_rises():
    plant = Drifting(threshold=99)
    answer = plant.step(50)
    assert (answer.deployment.status, answer.deployment.deadline) == ("degraded", None)
    assert "misses the threshold" in answer.deployment.solution.reason
    assert plant.count("trial", last=20) <= 2
    plant.level = 101
    plant.step_until(lambda answer: answer.deployment.status == "holding", 15)


@pytest.mark.parametrize("budget", [{"evaluations": 2}, {"seconds": 1000}])
def test_a_recovery_ends_by_its_deadline(budget):
    plant = Drifting(best=90 + 10j, threshold=94, budget=budget)
    plant.step(25)
    statuses = "".join(each.deployment.status[0] for each in plant.answers)
    assert "r" in statuses
    assert "rrr" not in statuses


def test_with_approval_only_trials_run_until_a_person_accepts():
    plant = Drifting(best=FAR, approval=True)
    proposal = plant.step_until(is_proposed).deployment.proposal
    assert plant.loss(proposal.params) < plant.loss(START) - 1
    plant.step(20)
    assert plant.count("trial", last=20) == plant.count("switch") == 0
    assert (plant.at, plant.problem.deploy().proposal.id) == (START, proposal.id)
    plant.problem.accept(proposal.id)
    answer = plant.step_until(lambda answer: answer.params == proposal.params, 3)
    assert (answer.why, answer.deployment.solution.params) == ("switch", proposal.params)


def test_nobody_is_asked_to_approve_less_than_the_tolerance():
    plant = Drifting(best=53 + 50j, approval=True)
    plant.step(60)
    assert not any(map(is_proposed, plant.answers))
    assert (plant.at, plant.count("trial", last=30)) == (START, 0)


def test_a_rejected_setting_is_not_tried_or_proposed_again():
    plant = Drifting(best=FAR, approval=True)
    rejected = plant.step_until(is_proposed).deployment.proposal
    plant.step(3)
    plant.problem.reject(rejected.id)
    before = len(plant.answers)
    other = plant.step_until(is_proposed).deployment.proposal
    later = [
        other.params,
        *(each.params for each in plant.answers[before:] if each.why != "return"),
    ]
    assert min(apart(each, rejected.params) for each in later) > 2


def test_a_proposal_that_the_load_has_outdated_is_withdrawn():
    plant = Drifting(context=["load"], approval=True)
    history = [({"x": 35 + n % 7 * 6, "y": 44 + n % 3 * 6}, n % 5 / 4) for n in range(40)]
    for params, plant.load in history:
        plant.problem.observe([(params, plant.measured(params) | {"history": True})])
    plant.load = 1
    first = plant.step_until(is_proposed).deployment.proposal
    assert first.params["x"] > 58
    plant.load = 0
    assert plant.step(5).deployment.proposal is None


def test_a_pause_ends_the_trials_and_what_is_measured_in_it_is_not_believed():
    plant = Drifting(best=FAR)
    plant.step_until(lambda answer: answer.why == "trial")
    solution, plant.level = plant.problem.pause().solution, 0
    assert (plant.step(5).params, plant.answers[-1].status) == (solution.params, "stale")
    plant.level = 95
    plant.problem.resume()
    assert plant.step(40).deployment.threshold == pytest.approx(94, abs=0.7)


def test_an_operator_s_solution_is_walked_to_and_measured_before_it_is_replaced():
    variables = [{"name": name, "low": 0, "high": 100, "max_step": 5} for name in "xy"]
    plant = Drifting(variables=variables)
    plant.step(25)
    plant.problem.set_deployment(chosen := {"x": 70, "y": 50})
    plant.step_until(lambda answer: answer.params == chosen, 6)
    assert plant.answers[-1].deployment.solution.params == chosen
    plant.step_until(lambda answer: plant.loss(answer.deployment.solution.params) < 1, 15)


def test_a_move_by_hand_to_a_better_setting_is_kept():
    plant = Drifting(best=FAR, trial_share=0.001)
    plant.step(8)
    better = {"x": 65, "y": 40}
    answer = plant.problem.step(**plant.measured(better), params=better)
    assert answer.why == "switch"
    assert plant.loss(answer.params) < 1


@pytest.mark.parametrize("steps", [0, 30])
@pytest.mark.parametrize("bounds", [{"high": 40}, {"low": 30, "high": 30}])
def test_new_bounds_are_kept_at_once(steps, bounds):
    plant = Drifting()
    steps and plant.step(steps)
    plant.problem.update(variables=[{"name": "x"} | bounds])
    plant.step(25)
    assert max(each.params["x"] for each in plant.answers[steps:]) <= bounds["high"]
    assert plant.answers[-1].deployment.solution.params["x"] > bounds["high"] - 2


def test_a_tolerance_can_take_a_threshold_s_place_and_give_it_back():
    plant = Plant(noise=0.1)
    plant.shift()
    for _ in range(25):
        plant.step(900)
    plant.problem.update(tolerance=0.5, threshold=None)
    assert plant.problem.describe()["threshold"] is None
    answers = [plant.step(900) for _ in range(30)]
    assert plant.worth(answers[-1].deployment.solution.params) > 94.3
    with pytest.raises(InvalidInputError, match="needs a threshold"):
        plant.problem.update(tolerance=None)
    plant.problem.update(tolerance=None, threshold=92)
    plant.shift()
    deployment = [plant.step(900) for _ in range(45)][-1].deployment
    assert (deployment.status, deployment.threshold) == ("holding", 92)
    assert plant.longest_move <= 5


def test_trials_keep_to_their_share_of_the_measures():
    plant = Drifting(best=FAR, trial_share=0.1)
    for steps in range(1, 121):
        plant.step()
        assert plant.count("trial") <= 0.1 * steps
    assert plant.losses[-1] < plant.losses[0] / 2


def test_a_share_of_trials_binds_a_problem_with_a_threshold_too():
    plant = Plant(trial_share=0.1)
    plant.shift()
    answers = [plant.step(900) for _ in range(150)]
    assert 0 < sum(each.why == "trial" for each in answers) <= 15
    assert plant.worth(plant.at) > plant.worth(START)


def test_no_share_holds_back_the_trials_of_a_plant_that_is_past_a_limit():
    plant = Drifting(outcomes=[HEAT | {"at_most": 90}], trial_share=0.001)
    plant.step(20)
    assert fmean(plant.heats[-5:]) < 90


def test_an_overrun_share_brings_the_limit_in_on_a_problem_with_a_threshold():
    def status(**share):
        heat = {"name": "heat", "at_most": 100, "noise": 1} | share
        problem = Plant(outcomes=[heat]).problem
        return [problem.reading(95, outcomes={"heat": 99}) for _ in range(40)][-1].status

    assert (status(), status(overrun_share=0.3)) == ("holding", "holding")
    assert status(overrun_share=0.01) == "recovering"


def test_it_waits_for_every_outcome_before_it_tries_anything():
    problem = Drifting(outcomes=[HEAT]).problem
    assert [problem.reading(95) for _ in range(5)][-1].status == "checking"
    assert [each.purpose for each in problem.ask()] == ["deployed"]


def test_optimize_runs_it_with_ask_and_tell():
    plant = Drifting(best=FAR)
    solution = plant.problem.optimize(
        lambda at: plant.measured(at)["fitness"], evaluations=40
    ).solution
    assert plant.loss(solution.params) < 1


def test_settings_that_give_no_measure_are_left_alone():
    plant, tripped = Drifting(best=70 + 50j), 0
    for _ in range(80):
        plant.now += plant.tick
        tripped += (has_tripped := plant.at["x"] > 60)
        answer = plant.problem.step(None if has_tripped else plant.measured(plant.at)["fitness"])
        plant.at = answer.params
    assert 0 < tripped <= 6
    assert 54 < answer.deployment.solution.params["x"] <= 60


def test_a_sensor_s_short_outage_moves_nothing():
    plant = Drifting()
    plant.step_until(lambda _: plant.count("stay", last=5) == 5)
    assert {plant.problem.step(None).why for _ in range(4)} == {"stay"}


@pytest.mark.parametrize("fitness", [0.0, 1e-300, -1e300, 1e300])
@pytest.mark.parametrize("tolerance", [1e-100, "1%", 1e100])
@pytest.mark.filterwarnings("error")
def test_extreme_figures_give_finite_answers(fitness, tolerance):
    definition = Drifting(outcomes=[HEAT | {"at_most": 0}], context=["load"]).definition
    problem = LocalProblem(definition | {"tolerance": tolerance})
    for sign in (1, 1, -1, 1, 0, 1):
        told = {"outcomes": {"heat": sign * fitness}, "context": {"load": -sign * fitness}}
        answer = problem.step(sign * fitness, **told)
        assert abs(answer.deployment.threshold) < float("inf")
        assert all(0 <= each <= 100 for each in answer.params.values())


def test_a_proposal_goes_when_the_best_drifts_to_where_the_plant_waits():
    plant = Drifting(best=FAR, approval=True)
    plant.step_until(is_proposed)
    plant.step(100, drift=(50 + 50j - FAR) / 100)
    deployment = plant.step(30).deployment
    assert (deployment.status, deployment.proposal) == ("holding", None)


def test_a_proposal_goes_when_it_would_pass_a_limit():
    plant = Drifting(best=60 + 50j, approval=True, outcomes=[HEAT | {"at_most": 120}])
    first = plant.step_until(is_proposed).deployment.proposal
    plant.step(10)
    for _ in range(3):
        plant.now += plant.tick
        answer = plant.problem.step(95 - plant.loss(START), outcomes={"heat": 118})
    assert not answer.deployment.proposal or answer.deployment.proposal.id != first.id


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"trial_share": 0.01}, "trial_share allows none"), ({"worst_allowed": 84}, "seems safe")],
)
def test_it_says_so_while_it_has_tried_nothing(changes, cause):
    assert cause in Drifting(best=FAR, **changes).step(12).reason
