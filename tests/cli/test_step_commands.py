"""`perdure step`, and the options that say where and when a live plant was measured."""

import csv
import io
import json
import re
from datetime import UTC, datetime

import pytest

from perdure_client import Client
from support.problems import boiler
from support.programs import in_process

PRESSURE, LONG_AGO = "--outcome=pressure=10", "--at=2020-01-01T00:00:00Z"


@pytest.fixture
def problem(sqlite_url, monkeypatch):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    monkeypatch.setenv("COLUMNS", "200")
    return Client(sqlite_url).create(boiler(budget={"evaluations": 20}))


@pytest.fixture
def run(problem):
    def invoke(command, *arguments, code=0):
        finished = in_process(command, problem.name, *arguments)
        assert finished.returncode == code, finished.stderr
        return finished

    return invoke


def last(problem, *keys):
    row = [*csv.DictReader(io.StringIO(problem.export()))][-1]
    return [row[key] for key in keys]


def test_steps_by_hand(run, problem):
    held = run("step", 92, PRESSURE, "--context=load=0.5").stdout
    assert re.search(r"run .* air = 9.0 m³/s.*why .* stay .*status .* holding", held, re.S)
    assert problem.deploy().context == {"load": 0.5}
    old = run("step", 0, PRESSURE, LONG_AGO)
    assert ("decides nothing" in old.stderr, problem.deploy().status) == (True, "holding")
    assert re.search(r"why .* trial .*predicted .* ± ", run("step", 85, PRESSURE).stdout, re.S)
    trial = problem.deploy().running.params
    status = run("status").stdout
    assert re.search(rf"running .* air = {trial['air']} m³/s.*because .* trial, s", status, re.S)
    answer = json.loads(run("step", "failed", "--json").stdout)
    assert last(problem, "params.air", "fitness") == [str(trial["air"]), ""]
    assert (answer["status"], answer["params"]) == ("accepted", problem.deploy().running.params)
    run("step", "-3.5e1", PRESSURE, "--param", "air=12", "--param=fuel=oil")
    assert last(problem, "params.air", "params.fuel", "fitness") == ["12.0", "oil", "-35.0"]
    assert 11.5 <= problem.deploy().running.params["air"] < 12


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["high"], "a number or `failed`"),
        (["90,5"], "has a comma"),
        (["nan", PRESSURE], "finite"),
        ([90], "lacks 'pressure'"),
        ([90, PRESSURE, "--param=air=9"], "'fuel' is missing"),
        ([90, PRESSURE, "--at=noon"], "with its zone"),
        ([90, PRESSURE, "--parm=air=9"], "--parm"),
    ],
)
def test_a_bad_step_is_explained_and_changes_nothing(run, problem, arguments, cause):
    before = problem.describe()
    assert cause in run("step", *arguments, code=2).stderr
    assert problem.describe() == before


def test_a_reading_and_a_result_say_where_and_when(run, problem):
    assert not run("reading", 92, PRESSURE, "--context=load=0.5").stderr
    assert "decides nothing" in run("reading", -1, LONG_AGO).stderr
    run("reading", 70, "--param=air=12", "--param=fuel=gas")
    assert last(problem, "params.air", "fitness", "context.load") == ["12.0", "70.0", "0.5"]
    assert problem.deploy().solution.fitness == 92
    (back,) = problem.ask()
    assert "--at goes with one" in run("tell", "1=90", "2=90", LONG_AGO, code=2).stderr
    now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
    run("tell", f"{back.id}=75", PRESSURE, "--context=ambient=14", f"--at={now}")
    assert last(problem, "purpose", "context.ambient", "at") == ["return", "14.0", now]


def test_the_strategy_s_options_the_schedule_and_detection_can_change(run, problem):
    def plan():
        found = problem.describe()
        options = [found["strategy"][each] for each in ("crossing", "remember")]
        return [*options, found["change_every_seconds"], found["detect_changes"]]

    options = ["--option=crossing=safe", "--option=remember=false"]
    run("update", *options, "--change-every-seconds=3600", "--detect-changes")
    assert plan() == ["safe", False, 3600, True]
    run("update", "--change-every-seconds=none", "--no-detect-changes")
    assert plan() == ["safe", False, None, False]
