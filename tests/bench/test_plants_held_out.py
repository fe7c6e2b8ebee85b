"""The physics of the held-out plants, apart so that whoever tunes a strategy need not see it."""

import numpy as np
import pytest

from perdure_bench.plants.catalog import GROUPS, PLANTS
from perdure_bench.plants.scenario import draw


@pytest.mark.parametrize("name", GROUPS["held-out"])
def test_the_start_holds_at_first_and_then_in_some_environments(name, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(plant := PLANTS[name], "generations", 40)
    scenario = draw.__wrapped__(plant, 1)
    is_held = plant.accepts(scenario.left_alone())
    assert is_held[0]
    assert 12 <= is_held.sum() <= 48
    assert scenario.attainable().sum() > is_held.sum()
    assert (plant.overruns(scenario.best) > -0.1).any(axis=0).all(), "a limit never binds"


def test_a_beam_needs_its_lenses_and_its_steerers():
    plant = PLANTS["beamline"]
    start, is_lens = plant.start_setting, np.arange(11) < 5
    settings = np.array([start, start * is_lens, start * ~is_lens])
    tuned, *lacking = plant.simulate(settings, np.tile([1, 1, 1, 0, 0], (3, 1))).ravel()
    assert 0 < min(lacking) <= max(lacking) < tuned - 10 < 90


def test_a_beam_of_four_times_the_energy_takes_the_same_path_with_twice_the_fields():
    plant = PLANTS["beamline"]
    settings = np.outer([1, 2], plant.start_setting)
    soft, stiff = plant.simulate(settings, np.array([[1, 1, 1, 0, 0], [4, 4, 2, 0, 0]])).ravel()
    assert stiff == pytest.approx(soft)


def test_more_feed_or_damper_air_leaves_moister_powder_and_heat_dries_it():
    usual, overfed, hot = [208, 65, 5.4, 14], [208, 65, 6, 14], [230, 65, 5.4, 14]
    conditions = np.array([[humidity, 48, 1, 0.5] for humidity in (9, 9, 9, 15)])
    settings = np.array([usual, overfed, hot, usual])
    margin, moisture = PLANTS["spray_dryer"].simulate(settings, conditions).T
    assert moisture[2] < moisture[0] < moisture[[1, 3]].min()
    assert margin[2] < margin[0], "scorching costs nothing"
