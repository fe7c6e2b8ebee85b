"""The physics of the held-out plants, apart so that whoever tunes a strategy need not see it."""

import numpy as np

from perdure_bench.plants.catalog import PLANTS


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
