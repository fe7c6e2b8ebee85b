"""One false measure does no lasting damage, and a true surprise is still believed."""

import random
from statistics import fmean

import pytest

from perdure import LocalProblem
from perdure_client import InvalidInputError
from support.faulty import Faulty, each_kind
from support.plants import START, definition
from support.problems import evaluate, limited, pressed

PRESSURE = [{"name": "pressure", "at_most": 12}]


def moved(kind, seed=0, **changes):
    plant = Faulty(seed, kind, **changes)
    plant.step(15)
    plant.shift()
    plant.trials = []
    return plant


@each_kind
@pytest.mark.parametrize("told", [950, 150, 0, 32767, -9999])
def test_a_false_trial_changes_neither_the_solution_s_worth_nor_the_harm(kind, told):
    plant = moved(kind)
    plant.lie(told, at_trial=2)
    plant.step(25)
    assert (plant.is_acceptable, plant.harmful, plant.raised) == (True, 0, set())
    assert len(plant.trials) <= 14
    assert plant.solution.fitness == pytest.approx(plant.worth(plant.solution.params), abs=1)


@each_kind
def test_a_good_surprise_is_measured_again_before_it_decides(kind):
    plant = moved(kind)
    plant.step_until("trial")
    tried, solution = plant.at, plant.solution.id
    plant.lie(150)
    answer = plant.step()
    assert (answer.params, answer.deployment.solution.id) == (tried, solution)
    assert "measured again" in answer.reason


@each_kind
def test_a_trial_that_seems_to_have_done_harm_is_not_repeated_to_find_out(kind):
    plant = moved(kind)
    plant.step_until("trial")
    tried = plant.at
    plant.lie(0)
    plant.step(15)
    assert tried not in [each.params for each in plant.answers[-15:]]


@each_kind
@pytest.mark.parametrize("told", [-9999, 0, 32767])
def test_a_healthy_plant_that_reads_false_once_stays(kind, told):
    plant = Faulty(0, kind)
    solution = plant.step(30).deployment.solution.id
    plant.lie(told)
    assert {plant.step().why for _ in range(8)} == {"stay"}
    assert (plant.solution.id, plant.problem.deploy().status) == (solution, "holding")
    assert not plant.raised


@each_kind
@pytest.mark.parametrize("told", [0, 32767])
def test_a_false_first_measure_is_outlived(kind, told):
    plant = Faulty(0, kind)
    plant.best = 62 + 40j
    plant.lie(told)
    plant.step(25)
    assert (plant.is_acceptable, plant.harmful, plant.alarms) == (True, 0, [])


@each_kind
@pytest.mark.parametrize("told", [0, 32767])
def test_a_glitch_on_the_only_way_up_does_not_close_it(kind, told):
    air = [{"name": "air", "low": 6, "high": 14}]
    plant = Faulty(0, kind, variables=air, start={"air": 9}, worst_allowed=None)
    plant.worth = lambda at: 93 - (at["air"] - 12) ** 2
    plant.lie(told, at_trial=2)
    assert plant.step(30).deployment.status == "holding"
    assert plant.solution.fitness == pytest.approx(plant.worth(plant.solution.params), abs=1)
    assert plant.is_acceptable


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["noisy", "tolerance"])
def test_one_zero_in_ten_costs_little(kind):
    def run(seed, share):
        plant, dice, verdicts = Faulty(seed, kind), random.Random(seed), []
        plant.sensor = lambda fitness: 0 if dice.random() < share else fitness
        for _ in range(12):
            plant.shift(9)
            verdicts.append(plant.run_environment())
        return fmean(verdicts), len(plant.trials)

    clean, faulty = (
        [fmean(each) for each in zip(*(run(seed, share) for seed in range(6)), strict=True)]
        for share in (0, 0.1)
    )
    assert faulty[0] >= clean[0] - 0.05
    assert faulty[1] <= 1.5 * clean[1]


@each_kind
@pytest.mark.parametrize("field", ["outcomes", "context"])
def test_a_false_outcome_or_condition_moves_nothing(kind, field):
    plant = Faulty(0, kind, outcomes=PRESSURE, context=["load"])
    usual = {"outcomes": {"pressure": 9.0}, "context": {"load": 0.5}}
    plant.others = lambda at: usual
    solution = plant.step(30).deployment.solution.id
    plant.others = lambda at: usual | {field: dict.fromkeys(usual[field], 32767)}
    plant.step()
    plant.others = lambda at: usual
    assert {plant.step().why for _ in range(6)} == {"stay"}
    assert (plant.solution.id, plant.raised) == (solution, set())
    plant.shift()
    plant.step(25)
    assert (plant.is_acceptable, plant.harmful) == (True, 0)


@each_kind
def test_a_true_fall_is_believed_at_its_second_measure(kind):
    plant = Faulty(0, kind)
    plant.step(20)
    plant.sensor = lambda fitness: fitness - 60
    assert plant.step().deployment.alarms == []
    plant.step()
    assert plant.solution.fitness == pytest.approx(35, abs=2)
    assert "harm" in plant.alarms


@each_kind
def test_a_true_cliff_is_kept_away_from(kind):
    plant = Faulty(0, kind)
    plant.step(10)
    plant.best, bowl = 66 + 58j, plant.worth
    plant.worth = lambda at: bowl(at) - 80 * (at["x"] > 58)
    plant.step(40)
    assert plant.is_acceptable
    assert plant.harmful_in_a_row <= 3
    harmful = [each for each in plant.trials if each < 75]
    assert len(set(harmful)) == len(harmful)


@each_kind
def test_invalid_values_move_nothing_and_are_named(kind):
    plant = Faulty(0, kind, valid={"fitness": [1, 100]})
    plant.step(30)
    plant.lie(0, times=20)
    assert {plant.step().why for _ in range(20)} == {"stay"}
    assert (plant.alarms, plant.solution.fitness > 90) == (["missing"], True)
    assert plant.step().deployment.alarms == []


def test_an_invalid_trial_says_nothing_against_its_setting():
    plant = moved("exact", valid={"fitness": [1, None]})
    plant.lie(0, at_trial=1)
    plant.step(12)
    assert plant.is_acceptable
    assert plant.problem._session._cores.own.memory.failures == []


@pytest.mark.parametrize("strategy", ["survival", "paper", "cautious"])
def test_a_point_with_an_invalid_outcome_is_not_vouched_for(strategy):
    valid = {"pressure": [0, 14]}
    problem = LocalProblem(limited(strategy=strategy, valid=valid, budget={"evaluations": 40}))
    evaluate(problem, 40, pressed)
    deployment = problem.decide()
    assert deployment.status != "holding" or deployment.solution.outcomes["pressure"] <= 14
    assert pressed(deployment.solution.params)["outcomes"]["pressure"] <= 14


@pytest.mark.parametrize(
    ("valid", "cause"),
    [
        ({"speed": [0, 1]}, "none of 'fitness'"),
        ({"fitness": [100, 0]}, "must come first"),
        ({"fitness": [80, 100]}, "leaves out 75"),
    ],
)
def test_a_range_that_cannot_work_says_why(valid, cause):
    with pytest.raises(InvalidInputError, match=cause):
        LocalProblem(definition(valid=valid))


def test_each_outcome_shows_its_own_age_and_one_long_absent_is_missed():
    plant = Faulty(outcomes=PRESSURE)
    first = plant.problem.reading(95, outcomes={"pressure": 11}).solution.measured_at
    for _ in range(29):
        plant.now += 86_400
        deployment = plant.problem.reading(95)
    assert deployment.solution.outcomes_measured_at == {"pressure": first}
    assert (deployment.solution.measured_at - first).days == 29
    [alarm] = deployment.alarms
    assert (alarm.code, "pressure" in alarm.message) == ("missing", True)


@each_kind
def test_history_may_lack_outcomes(kind):
    plant, dice = Faulty(0, kind, outcomes=PRESSURE), random.Random(0)
    plant.best = 62 + 40j
    for row in range(60):
        at = {name: dice.uniform(30, 70) for name in START}
        outcomes = {"outcomes": {"pressure": 9}} if row % 10 == 0 else {}
        plant.problem.observe([(at, {"fitness": plant.worth(at), "history": True} | outcomes)])
    assert len(plant.problem._session._cores.own.memory.entries) == 60
    plant.others = lambda at: {"outcomes": {"pressure": 9}}
    plant.step(20)
    assert plant.is_acceptable


@each_kind
def test_what_is_forgotten_no_longer_misleads(kind):
    plant, dice = Faulty(0, kind), random.Random(0)
    points = [{name: dice.uniform(20, 80) for name in START} for _ in range(20)]
    plant.problem.observe([(at, {"fitness": 60 + at["x"] / 2, "history": True}) for at in points])
    plant.now += 60
    plant.problem.forget(ids=range(1, 11))
    memory = plant.problem._session._cores.own.memory
    assert [round(100 * each.point[0], 6) for each in memory.entries] == [
        round(at["x"], 6) for at in points[10:]
    ]
    plant.problem.forget(ids=range(11, 21))
    assert max(plant.step().params["x"] for _ in range(10)) < 62


def test_a_first_trial_that_is_too_good_is_measured_again():
    plant = Faulty(0, "tolerance")
    plant.best = 62 + 40j
    plant.lie(125, at_trial=1)
    plant.step(25)
    assert plant.worth(plant.solution.params) > 94


@each_kind
def test_a_forgotten_measure_no_longer_speaks_of_the_solution(kind):
    plant = Faulty(0, kind, outcomes=PRESSURE)
    for _ in range(3):
        plant.problem.reading(95, outcomes={"pressure": 20})
    assert plant.alarms == ["harm"]
    plant.problem.forget(ids=[1, 2, 3])
    assert (plant.alarms, plant.solution.outcomes) == ([], {})
