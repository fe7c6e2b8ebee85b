import numpy as np
import pytest
from typer.testing import CliRunner

from perdure.cli import app
from perdure_bench.driver import Deployed
from perdure_bench.plants import catalog, truth
from perdure_bench.plants.catalog import PLANTS
from perdure_bench.plants.experiment import Run, prepare
from perdure_bench.plants.methods import entered
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.protocol import BUDGET, Method, Tally, run_through
from perdure_bench.plants.report import summary
from perdure_bench.plants.scenario import Scenario
from perdure_bench.plants.sensors import SETTINGS, Sensors
from perdure_bench.plants.served import definition
from perdure_bench.plants.variables import Box, Supply, Variable

EXACT = SETTINGS["exact"]


class Valve(Plant):
    """Its cost is the distance from the ideal opening. The threshold is 5, and the floor 20."""

    name, direction, context = "valve", "minimize", ("ideal",)
    variables, start = (Variable("opening", 0, 100),), (50,)
    limits = (Limit("flow", 70, "l/s", spread=2),)
    threshold, room = 5, 5
    population, generations = 10, 30

    def drift(self, random, count):
        return np.resize([50.0, 52, 60, 90], (count, 1))

    def simulate(self, settings, conditions):
        return np.column_stack([abs(settings - conditions), settings])[:, : 1 + len(self.limits)]


class FreeValve(Valve):
    limits = ()


class Scripted(Method):
    """In each environment it measures some openings, and deploys the last of its line."""

    def __init__(self, *lines):
        self.lines, self.contexts, self.seen = iter(lines), [], []

    def meet(self, context, measure):
        *openings, deployed = next(self.lines)
        self.contexts.append(context)
        self.seen += [measure(np.array([float(each)])) for each in openings]
        return Deployed(deployed, np.array([float(deployed)]), expected_survival=deployed / 10)


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def scenario(plant, count=4):
    conditions = plant.drift(None, count)
    return Scenario(plant, conditions, truth.best_measures(plant, conditions))


def test_a_scripted_run_is_scored_as_worked_out_by_hand():
    method = Scripted([50, 50], [50, 50, 50], [50, 30, 71, 58, 58], [58, 70, 90, 90])
    tally = run_through(method, scenario(Valve()), SETTINGS["context"], 0)
    assert tally._replace(seconds=0) == Tally(
        failures=2,
        acceptable=3,  # 90 is the ideal at last, and past the limit
        attainable=3,
        trials=5,
        harmful=1,  # 30; in the last environment 70 is on the floor, and not beyond it
        past_limit=2,  # 71 and 90
        from_within=2,  # 50 and 58 were deployed
        leaps=1,  # 71 is 21 from 50
        checks=5,
        seconds=0,
        story="nknx",
        forecasts="",
    )
    assert method.contexts == [{"ideal": each} for each in (50, 52, 60, 90)]


def test_a_forecast_is_paired_with_the_changes_survived():
    tally = run_through(Scripted(*[[50, 50]] * 30), scenario(Valve(), 30), EXACT, 0)
    assert tally.forecasts == "5:1"


def test_noise_reaches_the_method_and_not_the_score():
    method = Scripted(*[[50] * (BUDGET + 1)] * 40)
    tally = run_through(method, scenario(Valve(), 40), Sensors(noise=2), 0)
    errors = np.array(method.seen) - np.resize(
        [[0, 50], [2, 50], [10, 50], [40, 50]], (40, 2)
    ).repeat(BUDGET, axis=0)
    assert errors.std(axis=0) == pytest.approx([10, 4], rel=0.1)
    assert (tally.failures, tally.acceptable, set(method.contexts)) == (20, 20, {None})


def test_no_method_may_exceed_the_budget():
    with pytest.raises(RuntimeError, match="more than 20"):
        run_through(Scripted([50] * (BUDGET + 2)), scenario(Valve()), EXACT, 0)


@pytest.mark.parametrize(
    ("method", "plant", "story"),
    [("never", Valve(), "nkx"), ("cobyqa", Valve(), "nkn"), ("survival", FreeValve(), "nkn")],
)
def test_a_method_makes_trials_only_to_recover(method, plant, story):
    holding, whole = (
        run_through(entered(method, plant, EXACT, 0), scenario(plant, count), EXACT, 0)
        for count in (2, 3)
    )
    assert (holding.checks, holding.trials) == (2, 0)
    assert (whole.failures, whole.story) == (1, story)


def test_cobyqa_changes_a_choice_and_an_integer_and_keeps_to_the_supply():
    plant, tried = PLANTS["gas_lift"], []
    conditions = np.array([[0.75, 20, 20, *[15] * 6]])

    def measure(setting):
        tried.append(setting)
        return plant.simulate(setting[None], conditions)[0] / [20, 1]

    deployed = entered("cobyqa", plant, EXACT, 0).meet(None, measure)
    assert len(np.unique(tried, axis=0)) == len(tried) == BUDGET
    assert {each[6] for each in tried} == {2, 3, 4}
    assert max(each[:6].sum() for each in tried) == pytest.approx(130)
    assert plant.box.params(deployed.point)["demulsifier"] == "polyol"


@pytest.mark.parametrize(
    ("variable", "near", "far"),
    [
        (Variable("x", 0, 50), 11, 11.1),
        (Variable("x", 0, 50, max_step=3), 4, 4.1),
        (Variable("x", 1, 1e5, is_log=True), 10, 10.1),
        (Variable("x", 1, 3, is_integer=True), 2, 3),
    ],
)
def test_the_longest_step_from_1(variable, near, far):
    assert variable.is_within_step(1, np.array([near, far])).tolist() == [True, False]


def test_a_step_is_from_one_point_in_every_variable_but_a_choice():
    box = Box([Variable("x", 0, 1), Variable("y", 0, 1), Variable.choice("z", *"abc")], None)
    known = np.array([[0.0, 0, 0], [1, 1, 0]])
    assert box.is_within_step(np.array([0.9, 0.9, 2]), known)
    assert not box.is_within_step(np.array([0.0, 1, 0]), known)


def test_a_short_supply_is_rationed():
    box = Box([Variable(name, 1, 11) for name in "abc"], Supply(("a", "b"), at_most=8))
    assert box.settings(np.array([[0.8, 0.4, 1], [0.1, 0.2, 1]])).tolist() == [
        [5, 3, 11],
        [2, 3, 11],
    ]


def test_the_attainable_best_is_within_the_limit_and_is_searched_for_once(monkeypatch):
    best = scenario(Valve()).best
    np.testing.assert_allclose(best, [[0, 50], [0, 52], [0, 60], [20, 70]], atol=0.01)
    monkeypatch.delattr(truth.search, "best_settings")
    np.testing.assert_array_equal(scenario(Valve()).best, best)


def test_what_perdure_is_told_of_a_plant():
    assert definition(Valve(), Sensors(has_context=True, noise=0.5), 7, is_live=True) == {
        "name": "valve",
        "live": True,
        "variables": [{"name": "opening", "low": 0, "high": 100}],
        "start": {"opening": 50},
        "direction": "minimize",
        "threshold": 5,
        "worst_allowed": 20,
        "outcomes": [{"name": "flow", "at_most": 70, "noise": 1}],
        "noise": 2.5,
        "context": ["ideal"],
        "budget": {"evaluations": 20},
        "late_switch": False,
        "seed": 7,
    }


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("method", "magic", "'magic' is none of"),
        ("method", "cobyqa:speed=2", "no option 'speed'; it has radius"),
        ("method", "cobyqa:radius=wide", "must be a number"),
        ("plant", "mill", "'mill' is none of"),
        ("plant", "wind_farm", "needs floris, .* `plants` extra"),
        ("setting", "fog", "'fog' is none of"),
    ],
)
def test_a_run_that_cannot_start_says_why(field, value, cause, monkeypatch):
    monkeypatch.setattr(catalog, "find_spec", lambda _: None)
    with pytest.raises(ValueError, match=cause):
        prepare(Run("never", "boiler", "exact", 0)._replace(**{field: value}))


def test_the_report_has_ratios_to_cobyqa_and_the_held_out_plants_alone():
    results = {
        Run(method, plant, "exact", 0): Tally(10, 45, 50, trials, 4, 3, 2, 1, 60, 2, "", "1:2 2:4")
        for plant, trials_of in (("boiler", (200, 20)), ("beamline", (200, 80)))
        for method, trials in zip(("cobyqa", "other"), trials_of, strict=True)
    }
    lines = [
        [cell.strip() for cell in line.split("|")[1:-1]] for line in summary(results).splitlines()
    ]
    assert ["boiler", "other", "10.0", "75.0%", "90.0%", "20.0", "4.0", "3.0", "2.0"] in lines
    every, conduct, held_out = (line for line in lines if line[:1] == ["other"])
    assert (every[4], held_out[4]) == ("50.0 (0.25)", "80.0 (0.40)")
    assert conduct == ["other", "60.0", "1.0", "40.0", "1.5", "3.0"]


def test_the_command_resumes_and_draws(tmp_path):
    out = tmp_path / "results.csv"
    command = ["bench", "plants", "--plant=boiler", "--method=never", f"--out={out}"]
    CliRunner().invoke(app, command, catch_exceptions=False)
    first = out.read_text().splitlines()
    printed = CliRunner().invoke(app, [*command, "--runs=2", f"--plots={tmp_path}"]).stdout
    assert "| boiler | never " in printed
    assert out.read_text().splitlines()[:-1] == first
    assert (tmp_path / "plants.png").read_bytes().startswith(b"\x89PNG")
