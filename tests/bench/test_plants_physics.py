import numpy as np
import pytest

from perdure_bench.plants.catalog import PLANTS
from perdure_bench.plants.scenario import draw


def simulated(name, conditions, *settings):
    """A row for the fitness and for each outcome, with a column for each setting."""
    rows = np.tile(np.array(conditions, dtype=float), (len(settings), 1))
    return PLANTS[name].simulate(np.array(settings, dtype=float), rows).T


@pytest.mark.parametrize("name", ["boiler", "gas_lift", "aeration", "lathe"])
def test_the_start_holds_at_first_and_then_in_some_environments(name, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(plant := PLANTS[name], "generations", 40)
    scenario = draw.__wrapped__(plant, 1)
    is_held = plant.accepts(scenario.left_alone())
    assert is_held[0]
    assert 12 <= is_held.sum() <= 48
    assert scenario.attainable().sum() > is_held.sum()
    assert (plant.overruns(scenario.best) > -0.1).any(), "no limit ever binds"


def test_steering_wakes_pays_on_the_side_that_the_wind_favours():
    straight, left, right = [0] * 4, [25] * 4, [-25] * 4
    [veered] = simulated("wind_farm", [272, 272, 0.06], straight, left, right)
    [backed] = simulated("wind_farm", [268, 268, 0.06], straight, left, right)
    assert veered.argmax() == 1
    assert backed.argmax() == 2
    # With the wind unchanged only the yaws are set, which must give the same powers.
    [again] = simulated("wind_farm", [268, 268, 0.06], right, left, straight)
    np.testing.assert_allclose(again[::-1], backed)


def test_warmer_air_calls_for_a_higher_pressure(monkeypatch):
    # Without its tables for a hundred other fluids, CoolProp loads two seconds sooner.
    monkeypatch.setenv("COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY", "1")
    settings = [[pressure, 80, 30] for pressure in range(75, 121, 5)]
    mild, discharge = simulated("refrigeration", [24, 0.8, -8, 1], *settings)
    hot, _ = simulated("refrigeration", [34, 0.8, -8, 1], *settings)
    assert mild.argmax() < hot.argmax() < len(settings) - 1
    assert 1 < hot.max() < mild.max() < 265 / (297 - 265), "it must not beat Carnot's cycle"
    assert (np.diff(discharge) > 0).all()
    air = PLANTS["refrigeration"].drift(np.random.default_rng(0), 60)[:, 0]
    assert 10 < air.min() < air.max() - 5 < 35


def test_a_slow_loop_has_the_textbook_error_and_a_brisk_one_goes_unstable():
    errors, overshoots = simulated("pid_loop", [1, 1, 3], [1.5, 0.1, 3], [6, 0.6, 0.3])
    # With no overshoot, each of the two steps leaves an integral of 1 / ki.
    assert errors[0] == pytest.approx(2 / 0.1, rel=0.02)
    assert errors[1] > 200
    assert overshoots.tolist() == [0, 300]


def test_the_boiler_s_air_follows_its_load():
    settings = [[air, 34, 67] for air in np.arange(6, 14, 0.25)]
    low, pressure = simulated("boiler", [15, 0.7, 1, 1], *settings)
    high, _ = simulated("boiler", [15, 0.9, 1, 1], *settings)
    assert 0 < low.argmax() < high.argmax() < len(settings) - 1
    assert 88 < high.max() < low.max() < 94
    assert pressure[24] == pytest.approx(4 * pressure[0]), "twice the air, four times the pressure"


def test_lift_gas_pays_until_its_friction_takes_over():
    settings = [[gas, 24, 15, 28, 13, 27, 3, 0] for gas in (2, 27, 52, 90)]
    oil, water = simulated("gas_lift", [1, 20, 20, *[15] * 6], *settings)
    assert np.sign(np.diff(oil))[[0, 2]].tolist() == [1, -1]
    assert water[1] > water[0]


def test_air_clears_ammonia_and_the_inflow_repeats_daily():
    plant = PLANTS["aeration"]
    conditions = plant.drift(np.random.default_rng(0), 60)
    settings = np.array([[air, air, air, 2.5, 22] for air in (1, 3, 5)])
    _, ammonia = plant.simulate(settings, conditions[[0, 0, 0]]).T
    assert 35 > ammonia[0] > ammonia[1] > ammonia[2] > 0
    assert np.corrcoef(conditions[:-12, 0], conditions[12:, 0])[0, 1] > 0.8


def test_tool_wear_limits_the_speed_and_more_passes_take_less_power():
    settings = np.array([[80, 0.25, 2, 1], [170, 0.25, 2, 1], [320, 0.25, 2, 1], [170, 0.25, 4, 1]])
    rate, _, power = PLANTS["lathe"].simulate(settings, np.tile([220, 9, 1, 1], (4, 1))).T
    assert rate.argmax() == 1
    assert power[3] == power[1] / 2
