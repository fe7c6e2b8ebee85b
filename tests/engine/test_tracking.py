"""How well a problem with a tolerance follows its plant, on seeds that are fixed."""

from math import exp, sin
from statistics import fmean

import pytest

from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from perdure.engine.strategies.cautious.tracking.keeping import CAPACITY
from support.plants import START, Drifting, apart


def swing(plant, ticks, period=60):
    for _ in range(ticks):
        plant.load = sin(6.283 * len(plant.answers) / period)
        plant.level = 95 - 8 * plant.load
        plant.step()


@pytest.mark.parametrize("direction", ["maximize", "minimize"])
def test_it_climbs_from_a_poor_start_and_then_stays(direction):
    plant = Drifting(best=80 + 25j, direction=direction)
    plant.step(70)
    assert plant.losses[0] > 45
    assert max(plant.losses[-30:]) < 1
    assert plant.moves(last=30) <= 3


@pytest.mark.slow
def test_on_a_still_plant_at_its_best_the_trials_die_away():
    plant = Drifting(scatter=0.3)
    plant.step(400)
    assert plant.count("trial", last=300) <= 6
    assert fmean(plant.losses) < 0.5


def test_the_length_of_a_tick_makes_no_difference():
    plants = [Drifting(tick=tick) for tick in (1, 86_400)]
    for plant in plants:
        plant.step(25, drift=0.2)
    assert apart(plants[0].at, plants[1].at) < 1e-3
    assert plants[0].moves() == plants[1].moves() > 0


@pytest.mark.slow
@pytest.mark.parametrize("is_even", [True, False])
def test_it_follows_a_drift_that_nothing_announces(is_even):
    plant = Drifting()
    for _ in range(250):
        share = 1 if is_even else plant.random.choice([0.2, 0.5, 1, 1, 3])
        plant.tick = 900 * share
        plant.step(drift=share * (0.1 - 0.06j))
    assert plant.loss(START) > 20
    assert fmean(plant.losses) < 1
    assert plant.moves() < 70


def test_after_a_long_gap_it_looks_again():
    plant = Drifting()
    plant.step(60, drift=0.05)
    plant.now, plant.best = plant.now + 1000 * plant.tick, 38 + 60j
    plant.step(25)
    assert fmean(plant.losses[-5:]) < 1


def test_a_notice_says_that_something_has_jumped():
    plant = Drifting()
    plant.step(40)
    plant.best = 62 + 42j
    assert plant.problem.change() == 2
    assert plant.problem.deploy().status == "checking"
    assert plant.step(25).deployment.status == "holding"
    assert plant.losses[-1] < 1


@pytest.mark.slow
def test_it_learns_how_the_best_follows_the_load_and_then_needs_few_trials():
    plant = Drifting(context=["load"])
    swing(plant, 300)
    assert fmean(plant.losses[-120:]) < 0.7  # the start loses 3.4
    assert plant.count("switch", last=120) >= 8
    assert plant.count("trial", last=120) <= 12


@pytest.mark.slow
@pytest.mark.parametrize("is_dated", [True, False])
def test_history_gives_it_a_head_start(is_dated):
    told, untold = (Drifting(context=["load"]) for _ in range(2))
    for tick in range(-300, 0):
        told.load = sin(6.283 * tick / 60)
        told.level = 95 - 8 * told.load
        at = {"x": told.random.uniform(30, 70), "y": told.random.uniform(40, 60)}
        when = {"at": told.now + 900 * tick} if is_dated else {"history": True}
        told.problem.observe([(at, told.measured(at) | when)])
    for plant in (told, untold):
        swing(plant, 60)
    assert fmean(told.losses) < min(0.7, 0.7 * fmean(untold.losses))
    assert told.count("trial") < untold.count("trial") / 2


@pytest.mark.slow
def test_a_fast_sensor_does_not_crowd_the_trials_out():
    """Ten readings a second, for half a minute after each trial, which takes a minute."""
    plant, asked = Drifting(best=65 + 40j), []
    for _ in range(40):
        [candidate] = plant.problem.ask()
        plant.now += 60
        plant.problem.tell({candidate.id: plant.measured(candidate.params)["fitness"]})
        asked.append(candidate.purpose)
        for _ in range(300 * (candidate.purpose == "deployed")):
            plant.now += 0.1
            running = plant.problem.deploy().running.params
            plant.problem.reading(**plant.measured(running))
    assert plant.loss(plant.problem.deploy().solution.params) < 1
    assert asked[-15:].count("search") <= 2
    entries = plant.problem._session._cores.own.memory.entries
    assert len({tuple(each.point) for each in entries}) > asked.count("search") >= 2


@pytest.mark.slow
@pytest.mark.parametrize(("share", "nearest"), [(None, 100), (0.3, 102.5), (0.005, 98)])
def test_measures_pass_a_limit_no_more_often_than_their_share(share, nearest):
    heat = {"name": "heat", "at_most": 105, "noise": "auto", "overrun_share": share}
    plant = Drifting(best=65 + 65j, outcomes=[heat])
    plant.step(300)
    assert fmean(each > 105 for each in plant.heats[20:]) <= (share or 0.05) + 0.004
    assert fmean(plant.heats[20:]) > nearest


def test_where_the_limit_is_passed_it_comes_before_any_gain():
    plant = Drifting(best=90 + 90j, outcomes=[{"name": "heat", "at_most": 60, "noise": "auto"}])
    answer = plant.step(40)
    assert fmean(plant.heats[-10:]) < 60
    assert max(plant.heats) < 115
    assert answer.deployment.status == "holding"


def test_it_keeps_to_steps_choices_constraints_and_max_step():
    variables = [
        {"name": "x", "low": 0, "high": 100, "step": 2, "max_step": 4},
        {"name": "y", "low": 0, "high": 100, "max_step": 3},
        {"name": "fuel", "choices": ["oil", "gas"]},
    ]
    tied = [{"weights": {"x": 1, "y": 1}, "at_most": 110}]
    plant = Drifting(
        best=70 + 60j, variables=variables, constraints=tied, start=START | {"fuel": "oil"}
    )
    plant.at, by_distance = plant.definition["start"], plant.loss
    plant.loss = lambda params: by_distance(params) + 3 * (params["fuel"] == "oil")
    for _ in range(70):
        before, now = plant.at, plant.step().params
        assert now["x"] % 2 == 0
        assert now["x"] + now["y"] <= 110 + 1e-9
        assert abs(now["x"] - before["x"]) <= 4
        assert abs(now["y"] - before["y"]) <= 3 + 1e-9
    assert plant.losses[-1] < 6 + 1  # the least within the constraint, and the tolerance


@pytest.mark.parametrize("seed", range(4))
def test_trials_stay_clear_of_worst_allowed(seed):
    plant = Drifting(seed, worst_allowed=92)
    plant.step(60, drift=0.1)
    assert max(plant.losses) < 3


@pytest.mark.slow
def test_its_state_is_bounded_and_reloads_exactly():
    plant = Drifting(context=["load"], outcomes=[{"name": "heat", "at_most": 110}])
    spec = ProblemSpec.model_validate(plant.definition)
    kept, reloaded, sizes = Session.start(spec, 0.0), Session.start(spec, 0.0), []
    for tick in range(1, 2 * CAPACITY + 1):
        plant.load = sin(tick / 10)
        told = plant.measured(plant.at)
        answer = kept.step(Result(None, **told), 900.0 * tick)
        assert reloaded.step(Result(None, **told), 900.0 * tick) == answer
        snapshot = reloaded.dump()
        assert snapshot == kept.dump()
        reloaded, plant.at = Session.restore(spec, *snapshot), answer["params"]
        sizes.append(len(snapshot.core))
    assert sizes[-1] < 1.05 * sizes[CAPACITY] < 60_000


@pytest.mark.parametrize("lingering", [0, 0.3])
def test_it_learns_how_much_of_the_last_measure_lingers(lingering):
    plant, shown = Drifting(best=75 + 30j), [95 - 0.03 * abs(25 - 20j) ** 2]

    def lagged(params):
        shown.append((1 - lingering) * (95 - plant.loss(params)) + lingering * shown[-1])
        return {"fitness": shown[-1] + plant.random.gauss(0, 0.05)}

    plant.measured = lagged
    plant.step(60)
    lag = plant.problem._session._cores.own.by_clock().lags[""]
    assert lag / (1 + lag) == pytest.approx(lingering, abs=0.08)
    assert plant.losses[-1] < 1


@pytest.mark.parametrize("most", [2, 20])
def test_it_climbs_an_exact_slope_to_its_end_however_short_its_steps(most):
    variables = [{"name": name, "low": 0, "high": 100, "max_step": most} for name in "xy"]
    plant = Drifting(scatter=0, variables=variables, noise=None)
    plant.loss = lambda params: 0.3 * (100 - params["x"])
    plant.step(60)
    assert plant.losses[-1] < 1


def test_a_great_trial_share_holds_no_trial_back_for_long():
    plant = Drifting(best=65 + 40j, trial_share=0.5)
    plant.step(40)
    assert 0 < plant.count("trial") <= 20
    assert plant.losses[-1] < 1


@pytest.mark.parametrize("absurd", [1e15, 9.9e37, -9.9e37])
@pytest.mark.filterwarnings("error")
def test_an_instrument_s_overflow_value_breaks_nothing(absurd):
    plant = Drifting(outcomes=[{"name": "heat", "at_most": 110}], context=["load"])
    plant.step(10)
    plant.problem.step(absurd, outcomes={"heat": absurd}, context={"load": absurd})
    assert all(0 <= each <= 100 for each in plant.step(10).params.values())


@pytest.mark.parametrize("seed", range(3))
def test_a_jump_of_an_outcome_is_believed_at_its_second_measure(seed):
    plant = Drifting(
        seed, 900, 65 + 65j, outcomes=[{"name": "heat", "at_most": 105, "noise": "auto"}]
    )
    plant.step(50)
    plant.step_until(lambda _: plant.count("stay", last=5) == 5)
    true, before = plant.measured, plant.at["x"] + plant.at["y"]

    def hotter(params):
        told = true(params)
        return told | {"outcomes": {"heat": told["outcomes"]["heat"] + 15}}

    plant.measured = hotter
    assert plant.step().why == "stay"
    sums = [sum(plant.step().params.values()) for _ in range(15)]
    assert max(sums) < before
    assert fmean(sums[3:]) + 15 < 105


def test_one_stray_measure_at_rest_moves_nothing():
    plant = Drifting()
    plant.step(60)
    plant.step_until(lambda _: plant.count("stay", last=5) == 5)
    plant.now += plant.tick
    assert plant.problem.step(92).why == "stay"
    assert plant.step(10).deployment.noise < 0.2
    assert plant.moves(last=11) == 0


@pytest.mark.parametrize("news", ["notice", "gap"])
def test_it_looks_again_though_the_fitness_shows_no_change(news):
    plant = Drifting(best=58 + 50j)
    plant.step(60)
    plant.best, plant.level = 58 + 60j, plant.level + 3
    if news == "notice":
        plant.problem.change()
    plant.now += 100 * plant.tick * (news == "gap")
    plant.step(20)
    assert plant.losses[-1] < 1


def test_a_new_tolerance_leaves_the_noise_as_it_was_learned():
    plant = Drifting()
    noise = plant.step(30).deployment.noise
    plant.problem.update(tolerance=6)
    assert plant.step().deployment.noise == pytest.approx(noise, rel=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_ground_toward_a_trip_is_reached_only_by_a_trial(seed):
    plant, has_tripped = Drifting(seed, best=90 + 50j), False
    for _ in range(25):
        plant.now += plant.tick
        has_tripped |= (is_tripped := plant.at["x"] > 60)
        answer = plant.problem.step(None if is_tripped else plant.measured(plant.at)["fitness"])
        plant.at = answer.params
        assert not has_tripped or answer.deployment.solution.params["x"] <= 60
    assert has_tripped


@pytest.mark.parametrize("after", [15, 60])
def test_it_follows_a_jump_that_nothing_announces_however_fresh_its_trials(after):
    plant = Drifting()
    plant.step(after)
    plant.best += 12 + 12j
    plant.step(20)
    assert plant.losses[-1] < 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_scatter_of_a_bad_season_does_not_keep_it_from_its_best_in_a_good_one(seed):
    outcomes = [{"name": "heat", "at_most": 1, "noise": "auto"}]
    plant = Drifting(seed, best=30 + 50j, outcomes=outcomes, context=["load"])
    true = plant.measured
    plant.loss = lambda params: 0.01 * apart(params, {"x": 30, "y": 50}) ** 2

    def seasonal(params):
        heat = exp(0.75 - 0.005 * params["x"] - 2.2 * winter_gone + plant.random.gauss(0, 0.4))
        return true(params) | {"outcomes": {"heat": heat}, "context": {"load": winter_gone}}

    plant.measured = seasonal
    for tick in range(100):
        winter_gone = min(max(tick - 40, 0) / 15, 1)
        plant.step()
    assert fmean(plant.losses[-20:]) < 1
