"""Alarms, valid ranges, forgetting and a pause's reason, on the command line."""

import json
import re
from datetime import timedelta
from unittest.mock import patch

import pytest

from perdure_client import Client, Problem
from support.problems import boiler, spec
from support.programs import in_process

NOX = [{"name": "nox", "at_most": 5}]


@pytest.fixture(autouse=True)
def settings(sqlite_url, monkeypatch):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    monkeypatch.setenv("COLUMNS", "200")


@pytest.fixture
def problem(sqlite_url):
    return Client(sqlite_url).create(boiler())


def test_status_begins_with_the_alarms_and_says_why_it_is_paused(problem):
    problem.reading(92, outcomes={"pressure": 13})
    shown = in_process("pause", problem.name, "--reason", "[/red] :smile: meter").stdout
    assert re.search(r"ALARM +│ harm: .*pressure.* Since \d{4}-", shown.splitlines()[1])
    assert re.search(r"paused because +│ \[/red\] :smile: meter", shown)
    assert re.search(rf"{problem.name} .* harm", in_process("list").stdout)


def test_status_gives_an_outcome_s_age_only_if_it_is_older_than_the_fitness(problem):
    for outcomes in ({"pressure": 10}, None):
        problem.reading(92, outcomes=outcomes)
        shown = in_process("status", problem.name).stdout
        assert ("(at most 12.0 bar), measured 2" in shown) == (outcomes is None)
        assert "outcomes_measured_at" not in shown


def test_watch_says_when_an_alarm_starts_and_ends(problem):
    problem.reading(92, outcomes={"pressure": 13})
    problem.update(outcomes=[{"name": "pressure", "at_most": 14}])
    events = Problem.events

    def until_cleared(self, after):
        for each in events(self, after):
            yield each
            if each.event == "alarm_cleared":
                return

    with patch.object(Problem, "events", until_cleared):
        finished = in_process("watch", problem.name, "--after=0")
    assert "alarm" in [json.loads(each)["event"] for each in finished.stdout.splitlines()]
    raised, cleared = finished.stderr.splitlines()
    assert raised.startswith("perdure: ALARM harm: ")
    assert cleared == "perdure: The alarm 'harm' has cleared."


def test_forget_takes_ids_or_a_time(problem):
    *_, last = (problem.reading(92).measured_at for _ in range(4))
    for arguments, code, marks in (
        ([], 2, 0),
        ([1, 9], 2, 0),
        (["--before=yesterday"], 2, 0),
        ([1, 2], 0, 2),
        ([f"--before={(last - timedelta(microseconds=1)).isoformat()}"], 0, 3),
    ):
        assert in_process("forget", problem.name, *arguments).returncode == code
        assert problem.export().count(",True") == marks


def test_valid_ranges_are_created_changed_by_name_and_shown(tmp_path):
    name = spec()["name"]
    (file := tmp_path / "oven.toml").write_text(
        f'name = "{name}"\nthreshold = 9\nbudget.evaluations = 5\ncontext = ["load", "air"]\n'
        'variables = [{name = "x", low = 0, high = 1}]\nvalid = {load = [0, inf], air = [0, 1]}'
    )
    assert in_process("create", file).returncode == 0
    shown = in_process("update", name, "--valid=fitness=-5:1e2", "--valid=air=none").stdout
    assert "load = at least 0.0" in shown
    assert "fitness = -5.0 to 100.0" in shown
    for text, cause in (("load=3", "LOW:HIGH"), ("air=none", "no valid"), ("lod=:1", "'lod'")):
        refused = in_process("update", name, f"--valid={text}")
        assert (refused.returncode, cause in refused.stderr) == (2, True)
    exported = json.loads(in_process("export", name, "definition").stdout)
    assert exported["valid"] == {"load": [0, None], "fitness": [-5, 100]}


def test_history_is_imported_whatever_outcomes_it_lacks(oven):
    problem = oven(strategy="cautious", outcomes=NOX, valid={"fitness": [0, 100]})
    lines = [
        f"2025-12-18 07:{n:02},60,{91 if n else -999},{'' if n % 10 else 4}" for n in range(60)
    ]
    summary = problem.imported("\n".join(["time,temp,fitness,nox", *lines]), "--strict")
    assert (summary["history"], problem.stored("fitness")[0]) == (60, -999)
    assert problem.stored("outcomes") == ([{"nox": 4}] + [None] * 9) * 6
    sparse, invalid = summary["notes"]
    assert sparse == "The outcome 'nox' has a value in 6 of 60 rows."
    assert invalid.startswith("'fitness' is outside its valid range in 1 row.")
    (note,) = problem.imported("time temp fitness\n2025-12-18 60 91\n")["notes"]
    assert note.startswith("The outcome 'nox' has no column")


def test_measures_of_now_are_imported_only_with_every_outcome(oven):
    problem = oven(outcomes=NOX)
    assert "no column 'nox'" in problem.refusal("temp,fitness\n60,91\n")
    timed = "time,temp,fitness\n2025-12-18,60,91\n"
    assert "no column 'NO2'" in problem.refusal(timed, "--column=nox=NO2")
    summary = problem.imported("temp,fitness,nox\n60,91,4\n61,91,\n")
    assert summary["passed_over"] == [{"line": 3, "cause": "nox is empty"}]
