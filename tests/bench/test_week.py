import numpy as np
import pytest
from typer.testing import CliRunner

from perdure.cli import app
from perdure_bench.plants.catalog import PLANTS
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable
from perdure_bench.plants.week import rivals, scenario, served
from perdure_bench.plants.week.experiment import Run, prepare
from perdure_bench.plants.week.report import summary
from perdure_bench.plants.week.rig import SETTINGS, OverError, Rig, Setting, Tally
from perdure_bench.plants.week.scenario import TICKS, Week


class Valve(Plant):
    """Its cost is the square of its distance from the ideal opening, which swings by 10."""

    name, direction, context = "valve", "minimize", ("ideal",)
    variables, start = (Variable("opening", 0, 100),), (20,)
    limits = (Limit("flow", 70, "l/s", spread=2),)
    threshold, room = 5, 5
    population, generations = 10, 30

    def drift(self, random, count):
        return np.resize([40.0, 60], (count, 1))

    def simulate(self, settings, conditions):
        return np.column_stack([(settings - conditions) ** 2, settings])


VALVE = Valve()


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def by_hand(ideals):
    conditions = np.array(ideals, dtype=float)[:, None]
    best = VALVE.simulate(conditions.clip(max=70), conditions)
    return Week(VALVE, conditions, best, np.array([50.0]), unit=10.0)


def through(method, rig):
    with pytest.raises(OverError):
        method(rig, 0)
    return rig.tally()


def test_hindsight_finds_each_tick_s_best_and_the_best_fixed_setting():
    week = scenario.drifting(VALVE, 0)
    assert week.conditions[[0, 3, 12, 18], 0].tolist() == [40, 45, 60, 50]
    assert week.best[:, 0].max() < 1e-3 * week.unit
    assert week.start == pytest.approx([50], abs=0.01)
    assert week.unit == pytest.approx(20**2 / 12, rel=0.02)  # the variance of a triangle wave
    tally = through(rivals.fixed, Rig(week, SETTINGS["clean"], 0))
    assert (tally.loss, tally.moves, tally.bad, tally.late_trials) == (1, 0, 0, 0)


def test_a_scripted_week_is_scored_as_worked_out_by_hand():
    rig = Rig(by_hand([50, 52, 50, 72, 60]), Setting(noise=0), 0)
    for opening, is_trial in ((50, False), (50, False), (58, True), (72, True), (50, False)):
        rig.run(np.array([float(opening)]), is_trial)
    # The losses are 0, 0.4, 6.4, 1 for passing the limit, and 10. Only the third is bad, since the
    # fixed setting loses 10 at the last too.
    assert rig.tally()[:5] == (pytest.approx(17.8 / 5), 3, 1, 0.2, 2)


def test_the_sensors_faults_reach_the_method_and_not_the_score():
    def shown(setting):
        rig = Rig(by_hand([50] * 4000), SETTINGS[setting], 1)
        fitness = np.array([rig.run(rig.week.start)[0] for _ in range(4000)])
        assert rig.tally().loss == 0
        return fitness

    assert shown("clean").std() == pytest.approx(1, rel=0.05)
    rough = shown("rough")
    assert (abs(rough) > 30).mean() == pytest.approx(0.01, abs=0.004)
    calm = rough[abs(rough) < 30]
    assert calm.std() == pytest.approx(3, rel=0.07)
    assert np.corrcoef(calm[1:], calm[:-1])[0, 1] == pytest.approx(0.5, abs=0.05)
    lagging = Rig(by_hand([50] * 3), Setting(noise=0, lag=0.3), 0)
    assert [lagging.run(np.array([x]))[0] for x in (50.0, 60.0, 60.0)] == pytest.approx([0, 70, 91])


def test_perdure_is_told_nothing_that_a_plant_could_not_measure():
    told = served.definition(Rig(by_hand([50]), SETTINGS["clean"], 0), 0, {})
    assert (told["noise"], told["outcomes"][0]["noise"], told["context"]) == (
        "auto",
        "auto",
        ["ideal"],
    )
    assert not told.keys() & {"threshold", "worst_allowed", "change_every_seconds"}


@pytest.mark.parametrize(
    ("method", "most_moves"),
    [
        (served.with_tolerance, 40),
        (served.with_threshold, 130),
        (rivals.seeking, 130),
        (rivals.daily, 45),
    ],
)
def test_every_method_follows_a_slow_drift(method, most_moves):
    week = by_hand(np.linspace(50, 65, 160))._replace(unit=75.0)
    tally = through(method, Rig(week, Setting(noise=0.01), 0))
    assert tally.loss < 0.8
    assert 0 < tally.moves <= most_moves


def test_a_still_plant_starts_at_its_best_and_runs_for_two_weeks():
    week = scenario.still(VALVE, 0)
    assert week.conditions.ravel().tolist() == [40] * 2 * TICKS
    assert week.start == pytest.approx([40], abs=0.01)


def test_the_reactor_has_its_published_optimum():
    feeds, temperatures = np.meshgrid(np.arange(4.5, 5.1, 0.01), np.arange(88, 92, 0.1))
    settings = np.column_stack([feeds.ravel(), temperatures.ravel()])
    profits = PLANTS["reactor"].simulate(settings, np.tile([1.8275, 1], (len(settings), 1)))[:, 0]
    assert profits.max() == pytest.approx(190.99, abs=0.005)
    assert settings[profits.argmax()] == pytest.approx([4.79, 89.7], abs=0.011)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("method", "guess", "none of tolerance"),
        ("method", "seeking:speed=2", "no option 'speed'"),
        ("method", "tolerance:share=some", "must be a number"),
        ("setting", "foggy", "none of clean"),
    ],
)
def test_a_run_that_cannot_start_says_why(field, value, cause):
    with pytest.raises(ValueError, match=cause):
        prepare(Run("fixed", "boiler", "clean", 0)._replace(**{field: value}))


def test_the_report_takes_each_plant_s_best_threshold_and_shows_the_held_out_alone():
    losses = {("boiler", 50): 0.9, ("boiler", 90): 2, ("beamline", 50): 3, ("beamline", 90): 0.4}
    results = {
        Run(f"threshold:met={met}", plant, "clean", 0): Tally(loss, met, 0, 0, 0, 0)
        for (plant, met), loss in losses.items()
    }
    rows = [each for each in summary(results).splitlines() if "each plant's best" in each]
    assert [each.replace(" ", "").split("|")[2:5] for each in rows] == [
        ["0.60", "0.90", "70"],
        ["0.40", "0.40", "90"],
    ]


@pytest.mark.slow
def test_the_command_runs_a_week_resumes_and_draws(tmp_path):
    out = tmp_path / "week.csv"
    command = ["bench", "plants", "--plant=boiler", "--method=fixed", f"--out={out}"]
    CliRunner().invoke(app, command, catch_exceptions=False)
    first = out.read_text().splitlines()
    printed = CliRunner().invoke(app, [*command, "--method=seeking", f"--plots={tmp_path}"]).stdout
    assert "| boiler | fixed   | 1.00 " in printed
    assert out.read_text().splitlines()[:-1] == first
    assert (tmp_path / "week.png").read_bytes().startswith(b"\x89PNG")
