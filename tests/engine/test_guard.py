"""It stops by itself when trials go wrong, says why, and goes on while the plant is in danger."""

import random
from itertools import groupby
from math import exp
from statistics import fmean

import pytest

from support.faulty import KINDS, Faulty, each_kind
from support.plants import START, WORST, apart


def rests(plant):
    """The lengths of the stays between trials."""
    runs = [(why, len(list(run))) for why, run in groupby(e.why == "trial" for e in plant.answers)]
    return [length for is_trial, length in runs[1:-1] if not is_trial]


@each_kind
@pytest.mark.parametrize("seed", range(2))
def test_ground_that_trips_is_left_and_the_safe_side_is_found(kind, seed):
    plant = Faulty(seed, kind)
    plant.step(10)
    plant.best, plant.trips = 66 + 58j, lambda at: at["x"] > 58
    plant.step(45)
    assert plant.is_acceptable
    assert 0 < plant.harmful_in_a_row <= 3


@pytest.mark.parametrize("kind", ["exact", "noisy"])
def test_after_three_trips_it_goes_back_says_why_and_waits_longer_each_time(kind):
    plant = Faulty(0, kind)
    plant.best, plant.trips = 64 + 60j, lambda at: at != START
    while "trips" not in plant.alarms:
        answer = plant.step()
    assert (plant.harmful_in_a_row, answer.params, plant.alarms) == (3, START, ["trips"])
    assert "Three trials in a row" in answer.reason
    before = plant.harmful
    plant.step(90)
    waits = [each for each in rests(plant) if each >= 10]
    assert waits == sorted(set(waits))
    assert len(waits) >= 2
    assert plant.harmful_in_a_row == 3
    assert plant.harmful > before


def test_with_a_tolerance_it_stops_after_three_trips_too():
    plant = Faulty(0, "tolerance")
    plant.trips = lambda at: at != START
    plant.step(40)
    assert (plant.harmful_in_a_row, plant.at) == (3, START)
    assert "trips" in plant.raised


def test_a_resume_ends_the_wait():
    plant = Faulty()
    plant.best, plant.trips = 64 + 60j, lambda at: at != START
    plant.step(6)
    assert plant.alarms == ["trips"]
    plant.trips = lambda at: False
    assert plant.problem.pause(reason="Checking the flame").pause.reason == "Checking the flame"
    assert "trips" not in [each.code for each in plant.problem.resume().alarms]
    assert plant.step(2).why == "trial"


@each_kind
def test_a_frozen_sensor_is_not_followed_and_is_forgotten_when_it_thaws(kind):
    plant = Faulty(0, kind)
    plant.step(20)
    plant.sensor = lambda fitness: 88
    plant.step(60)
    assert (plant.alarms, plant.harmful) == (["frozen"], 0)
    assert plant.at == plant.solution.params
    plant.sensor = lambda fitness: fitness
    plant.step(15)
    assert (plant.alarms, plant.is_acceptable) == ([], True)


@each_kind
def test_a_plant_that_follows_no_setpoint_is_soon_left_alone(kind):
    plant = Faulty(0, kind)
    plant.best, plant.stuck = 64 + 60j, {"x", "y"}
    plant.step(45)
    assert plant.alarms == ["stuck"]
    assert len(plant.trials) <= 5


@each_kind
def test_a_stuck_variable_is_named_and_the_others_go_on(kind):
    plant = Faulty(0, kind)
    plant.best, plant.stuck = 58 + 84j, {"x"}
    plant.step(40)
    [alarm] = plant.problem.deploy().alarms
    assert (alarm.code, "setpoint of x." in alarm.message) == ("stuck", True)
    assert {each.params["x"] for each in plant.answers[-10:]} == {50}
    assert plant.is_acceptable


@pytest.mark.parametrize("kind", ["noisy", "tolerance"])
def test_a_noisy_sensor_that_loses_its_scatter_at_rest_is_frozen(kind):
    plant = Faulty(0, kind)
    plant.step(25)
    plant.sensor = lambda fitness: 95
    assert [each.code for each in plant.step(10).deployment.alarms] == ["frozen"]


@each_kind
@pytest.mark.parametrize("gauge", [lambda p: round(p / 100) + 8.0, lambda p: min(15.0, p)])
def test_an_outcome_that_is_coarse_or_off_its_gauge_is_not_frozen(kind, gauge):
    plant = Faulty(0, kind, outcomes=[{"name": "p", "at_most": 12, "noise": 0.1}])
    plant.best = 64 + 56j
    plant.others = lambda at: {"outcomes": {"p": gauge(plant.random.gauss(68 - at["x"], 0.1))}}
    plant.step(30)
    assert plant.is_acceptable
    assert "frozen" not in plant.raised


@each_kind
def test_a_readback_with_an_offset_is_named_and_does_not_drag_the_setpoint(kind):
    plant, at = Faulty(0, kind), START
    for _ in range(30):
        plant.now += 60
        answer = plant.problem.step(plant.worth(at), params=at | {"x": at["x"] + 2})
        at = answer.params
    [alarm] = answer.deployment.alarms
    assert (alarm.code, "readback of x keeps" in alarm.message) == ("stuck", True)
    assert apart(at, START) <= 10
    assert plant.problem.step(plant.worth(at)).deployment.alarms == []


def test_a_valve_that_was_mended_is_not_stuck_for_ever():
    plant = Faulty()
    plant.best, plant.stuck = 58 + 84j, {"x"}
    plant.step(30)
    assert plant.alarms == ["stuck"]
    plant.stuck = set()
    plant.step(60)
    assert plant.alarms == []


@each_kind
def test_a_limit_is_watched_while_the_fitness_is_invalid(kind):
    plant = Faulty(0, kind, valid={"fitness": [0, 100]}, outcomes=[{"name": "p", "at_most": 12}])
    plant.others = lambda at: {"outcomes": {"p": 8}}
    plant.step(20)
    plant.sensor, plant.others = lambda fitness: 32767, lambda at: {"outcomes": {"p": 20}}
    plant.step(2)
    assert plant.alarms == ["harm"]


@each_kind
def test_harm_stands_through_switches_that_do_not_mend_it(kind):
    plant = Faulty(0, kind)
    plant.step(20)
    plant.sensor = lambda fitness: fitness - 45
    plant.step(3)
    for _ in range(30):
        assert (plant.step().deployment.status != "holding", plant.alarms[0]) == (True, "harm")


@pytest.mark.slow
@pytest.mark.parametrize("crossing", [None, "bold"])
def test_only_a_definition_that_says_bold_passes_worst_allowed_on_purpose(crossing):
    strategy = {"name": "cautious"} | ({"crossing": crossing} if crossing else {})
    plant = Faulty(threshold=97, strategy=strategy)
    for _ in range(12):
        plant.shift(6)
        plant.run_environment(45)
    assert bool(plant.harmful) == bool(crossing)


@each_kind
def test_from_a_solution_that_gives_no_measure_it_goes_back_to_ground_that_did(kind):
    plant = Faulty(0, kind)
    plant.step(15)
    plant.trips = lambda at: at["x"] > 58
    plant.problem.set_deployment({"x": 66, "y": 50})
    plant.step(30)
    assert "missing" in plant.raised
    assert (plant.is_acceptable, plant.alarms) == (True, [])


def test_a_start_that_gives_no_measure_is_left_with_no_ground_to_go_to():
    plant = Faulty()
    plant.trips = lambda at: at["y"] > 47
    plant.step(100)
    assert (plant.is_acceptable, plant.alarms) == (True, [])


@each_kind
def test_from_a_corner_far_past_a_limit_it_does_not_give_up(kind):
    variables = [{"name": name, "low": 0, "high": 100} for name in "xy"]
    outcomes = [{"name": "p", "at_most": 12}]
    plant = Faulty(0, kind, start={"x": 0, "y": 0}, variables=variables, outcomes=outcomes)
    plant.worth = lambda at: 95 - 0.002 * (at["x"] ** 2 + at["y"] ** 2)
    plant.others = lambda at: {"outcomes": {"p": 10 + 500 * exp(-(at["x"] + at["y"]) / 8)}}
    plant.step(3)
    assert plant.alarms == ["harm"]
    plant.step(37)  # two budgets in all
    assert plant.others(plant.solution.params)["outcomes"]["p"] <= 12
    assert plant.alarms == []


@pytest.mark.slow
@each_kind
def test_a_limit_that_is_only_a_flag_does_nearly_as_well_as_a_measured_one(kind):
    def acceptable(seed, shown):
        plant, edge, verdicts = Faulty(seed, kind, outcomes=[{"name": "p", "at_most": 0.5}]), 56, []
        plant.others = lambda at: {"outcomes": {"p": shown(at["x"] - edge)}}
        dice = random.Random(seed)
        for _ in range(15):
            edge += dice.gauss(0, 2.5)
            plant.best = complex(edge + dice.uniform(-6, 6), dice.uniform(42, 58))
            verdicts.append(plant.run_environment() and plant.solution.params["x"] <= edge)
        return fmean(verdicts)

    flagged, measured = (
        fmean(acceptable(seed, shown) for seed in range(4))
        for shown in (lambda past: float(past > 0), lambda past: 0.5 + past / 10)
    )
    assert flagged >= measured - 0.05


def test_worst_allowed_ends_a_window():
    problem = Faulty(window=20).problem
    problem.reading(95)
    problem.change()
    assert problem.reading(85).kept_until
    problem.change()
    deployment = [problem.reading(21.5) for _ in range(2)][-1]
    assert (deployment.status, deployment.kept_until) == ("recovering", None)
    assert [each.code for each in deployment.alarms] == ["harm"]


@pytest.mark.slow
@each_kind
def test_while_it_is_degraded_it_tries_again_unasked_less_and_less_often(kind):
    plant = Faulty(0, kind, threshold=96)
    plant.step(220)
    waits = [each for each in rests(plant) if each >= 15]
    assert waits == sorted(set(waits))
    assert len(waits) >= 2


@pytest.mark.slow
@each_kind
def test_it_finds_better_ground_of_which_the_solution_shows_no_sign(kind):
    plant = Faulty(0, kind, threshold=96)
    plant.step(60)
    bowl, home = plant.worth, plant.solution.params
    plant.worth = lambda at: bowl(at) + 0.7 * (at["x"] - home["x"])
    plant.step(200)
    assert plant.worth(plant.solution.params) > 96


@pytest.mark.slow
@each_kind
def test_variables_with_no_effect_stay_near_where_they_were(kind):
    def furthest(seed):
        variables = [{"name": name, "low": 0, "high": 100, "max_step": 5} for name in "xyabcde"]
        plant = Faulty(seed, kind, variables=variables, start=dict.fromkeys("xyabcde", 50))
        for _ in range(6):
            plant.shift(10)
            assert plant.run_environment() or plant.run_environment()
        return max(apart(dict.fromkeys("abcde", 50), each.params) for each in plant.answers)

    _, median, worst = sorted(map(furthest, range(3)))
    assert median < 10
    assert worst < 20  # A chance likeness frees one now and then.


def upset(plant, dice):
    """One fault, for the measures until the next."""
    frozen, home = plant.measure(), plant.at
    plant.stuck, plant.trips = set(), lambda at: False
    plant.sensor = dice.choice(
        [
            lambda fitness: fitness,
            lambda fitness: dice.choice([0, 950, -9999]) if dice.random() < 0.15 else fitness,
            lambda fitness: None if dice.random() < 0.3 else fitness,
            lambda fitness: frozen,
        ]
    )
    if (fault := dice.randrange(4)) == 0:
        plant.stuck = set(dice.sample("xy", dice.randint(1, 2)))
    elif fault == 1:
        way, room = 1j ** dice.uniform(0, 4), dice.uniform(1, 8)
        plant.trips = lambda at: (
            (complex(at["x"] - home["x"], at["y"] - home["y"]) * way).real > room
        )


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param(kind, seed, marks=[pytest.mark.slow] * (seed > 0 or kind != "exact"))
        for kind in KINDS
        for seed in range(8)
    ],
)
def test_no_faults_bring_more_than_three_harmful_trials_in_a_row(kind, seed):
    plant, dice = Faulty(seed, kind), random.Random(seed)
    for _ in range(5):
        plant.shift(dice.uniform(8, 18))
        upset(plant, dice)
        plant.step(dice.randint(10, 30))
    assert plant.harmful_in_a_row <= 3
    assert plant.trials
    assert all(each is None or each > WORST - 60 for each in plant.worths)
