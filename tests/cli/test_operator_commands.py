import json
import re

import pytest

from perdure_client import Client
from support.problems import boiler, burn
from support.programs import in_process


@pytest.fixture
def problem(sqlite_url, monkeypatch):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    monkeypatch.setenv("COLUMNS", "200")
    return Client(sqlite_url).create(boiler(budget={"evaluations": 9, "seconds": 900}))


def test_an_operator_s_day(problem):
    def perdure(command, *arguments):
        return in_process(command, problem.name, *arguments)

    assert "holding" in perdure("reading", 92, "--outcome", "pressure=10").stdout
    assert "holding, paused" in perdure("pause").stdout
    assert "decides nothing" in perdure("reading", -3).stderr
    assert "checking" in perdure("resume").stdout
    perdure("update", "--approval")
    problem.optimize(lambda params: burn(params, 10))
    shown = perdure("status").stdout
    assert "recovering, proposal open" in shown
    assert re.search(r"air = 9.0 m³/s → 9.\d+ m³/s", shown)
    assert "It is to be replaced" in shown
    assert json.loads(perdure("reject", 1, "--json").stdout)["proposal"] is None
    problem.optimize(lambda params: burn(params, 10))
    assert perdure("accept", 1).returncode == 4
    assert json.loads(perdure("accept", 2, "--json").stdout)["solution"]["id"] == 2
    assert ",accepted," in perdure("export", "actions").stdout


def test_update_changes_what_is_named_and_no_more(problem):
    before = problem.describe()
    options = "--high=air=12 --max-step=air=none --at-least=pressure=-1 --worst-allowed=none"
    options += " --budget-evaluations=30 --silent-after-seconds=600 --noise=auto --unit=air=kg/s"
    assert in_process("update", problem.name, *options.split()).returncode == 0
    before["variables"][0] |= {"high": 12, "max_step": None, "unit": "kg/s"}
    before["outcomes"][0]["at_least"], before["budget"]["evaluations"] = -1, 30
    before |= {"worst_allowed": None, "silent_after_seconds": 600, "noise": "auto"}
    assert problem.describe() | {"deployment": None} == before | {"deployment": None}
    for options, cause in (([], "Nothing is to change"), (["--low=air=x"], "NAME=NUMBER")):
        refused = in_process("update", problem.name, *options)
        assert (refused.returncode, cause in refused.stderr) == (2, True)


def test_update_sets_and_removes_a_window_and_a_cost(problem):
    for given, terms in (("3", [3, 3]), ("none", [None, None])):
        in_process("update", problem.name, f"--window={given}", f"--switch-cost={given}")
        assert [problem.describe()[each] for each in ("window", "switch_cost")] == terms


def test_status_names_a_window_and_a_review(problem):
    problem.update(window=1, evaluations_per_environment=9)
    problem.reading(92, outcomes={"pressure": 10})
    assert "through environment 1" in in_process("status", problem.name).stdout
    problem.change(deployed_fitness=92, deployed_outcomes={"pressure": 10})
    assert "holding, under review" in in_process("status", problem.name).stdout


def test_an_exported_start_is_brought_within_new_bounds(problem):
    problem.update(variables=[{"name": "air", "high": 8}])
    exported = json.loads(in_process("export", problem.name, "definition").stdout)
    assert exported["start"] == {"air": 8, "fuel": "gas"}


def test_the_version():
    assert re.fullmatch(r"perdure \d+\.\d+\.\d+\n", in_process("--version").stdout)
