"""The commands, on a live problem with a tolerance and no threshold."""

import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from perdure.cli.operator import update
from perdure_client import Client
from support.problems import spec
from support.programs import in_process

DEFINITION = """
live = true
tolerance = "2%"
trial_share = 0.5
context = ["load"]
start = {air = 9}
variables = [{name = "air", low = 6, high = 14, max_step = 0.5}]
outcomes = [{name = "pressure", at_most = 12, overrun_share = 0.01}]
"""
RIG = r"""tee -a runs | awk -F '[:}]' '{
printf "{\"fitness\": %f, \"outcomes\": {\"pressure\": %f}}\n", 92 - 4 * ($2 - 10) ^ 2, $2 }'
echo >> runs"""


@pytest.fixture
def problem(sqlite_url, monkeypatch, tmp_path):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    monkeypatch.setenv("COLUMNS", "300")
    monkeypatch.chdir(tmp_path)
    name = spec()["name"]
    Path("burner.toml").write_text(f'name = "{name}"{DEFINITION}')
    assert in_process("create", "burner.toml").returncode == 0
    with Client(sqlite_url) as client:
        yield client.problem(name)


@pytest.fixture
def run(problem):
    def invoke(command, *arguments, code=0):
        finished = in_process(command, problem.name, *arguments)
        assert finished.returncode == code, finished.stderr
        assert "None" not in finished.stdout
        return finished.stderr if code else finished.stdout

    return invoke


def table(text):
    return dict(re.findall(r"│ (\S.*?) +│ (.*?) *│", text))


def plan(problem):
    found = problem.describe()
    shares = [found["trial_share"], found["outcomes"][0]["overrun_share"]]
    return [found["threshold"], found["tolerance"], *shares]


def rows(problem):
    return list(csv.DictReader(io.StringIO(problem.export())))


def test_a_definition_is_shown_and_comes_back_as_json(run, problem):
    shown = table(run("status"))
    assert (shown["tolerance"], shown["trial_share"]) == ("2%", "0.5")
    assert (shown["estimated threshold"], "threshold" in shown) == ("not known yet", False)
    assert "overrun share 0.01" in shown["outcomes"]
    Path("burner.json").write_text(run("export", "definition"))
    problem.delete()
    assert in_process("create", "burner.json").returncode == 0
    assert plan(problem) == [None, "2%", 0.5, 0.01]


def test_each_field_can_be_set_and_removed(run, problem, sqlite_url):
    options = ["--tolerance=0.3", "--trial-share=0.2", "--overrun-share", "pressure=0.1"]
    shown = table(run("update", *options, "--threshold", "-80"))
    assert (shown["tolerance"], shown["threshold"]) == ("0.3", "-80.0")
    assert plan(problem) == [-80, 0.3, 0.2, 0.1]
    run("update", "--threshold=none", "--trial-share=none", "--overrun-share=pressure=none")
    assert plan(problem) == [None, 0.3, None, None]
    assert "tolerance" not in table(run("update", "--tolerance=none", "--threshold=89"))
    assert "with a tolerance" in run("update", "--threshold=none", code=2)
    assert plan(problem) == [89, None, None, None]
    run("update", "--tolerance=1.5%", "--threshold=none")
    assert plan(problem) == [None, "1.5%", None, None]
    update(problem.name, 88.5, url=sqlite_url)
    assert plan(problem) == [88.5, "1.5%", None, None]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--tolerance=wide"], "a percentage such as 2%"),
        (["--tolerance=0,3"], "has a comma"),
        (["--tolerance=0%"], "a percentage"),
        (["--tolerance=nan"], "tolerance"),
        (["--tolerance=none"], "needs a threshold"),
        (["--tolerance=none", "--threshold=none"], "with a tolerance"),
        (["--threshold=high"], "threshold must be a number"),
        (["--trial-share=2"], "trial_share"),
        (["--overrun-share=0.1"], "NAME=NUMBER"),
        (["--overrun-share=heat=0.1"], "not one of"),
    ],
)
def test_a_bad_option_is_explained_and_changes_nothing(run, problem, options, cause):
    before = problem.describe()
    assert cause in run("update", *options, code=2)
    assert problem.describe() == before


def test_a_step_shows_a_prediction_only_where_there_is_one(run, problem):
    problem.update(trial_share=None)
    seen = set()
    for _ in range(100):
        air = problem.deploy().running.params["air"]
        shown = table(run("step", 92 - 4 * (air - 10) ** 2, f"--outcome=pressure={air}"))
        seen.add((shown["why"], "predicted" in shown))
        if seen >= {("trial", True), ("stay", False)}:
            break
    assert seen >= {("trial", True), ("stay", False)}
    assert ("stay", True) not in seen
    estimate = float(table(run("status"))["estimated threshold"])
    assert estimate == pytest.approx(problem.deploy().threshold, rel=1e-5)


def test_a_log_with_times_and_context_is_imported(run, problem):
    lines = [
        f"2025-03-01T{hour:02}:00:00Z,{air},{92 - 4 * (air - 10) ** 2},{air},{hour / 10}"
        for hour, air in enumerate([8.5, 9, 9.5, 10, 10.5])
    ]
    Path("log.csv").write_text("\n".join(["at,air,fitness,pressure,load", *lines]))
    assert "Imported 5 rows as history" in run("import", "log.csv")
    last = rows(problem)[-1]
    assert (last["at"], last["context.load"]) == ("2025-03-01T04:00:00.000000Z", "0.4")
    answer = json.loads(run("step", 88, "--outcome=pressure=9", "--context=load=0.2", "--json"))
    assert (answer["status"], answer["deployment"]["environment"]) == ("accepted", 1)


def test_a_worker_tries_settings_and_ends_on_the_solution(run, problem):
    problem.update(trial_share=None)
    assert table(run("worker", "--evaluations=20", "--", "sh", "-c", RIG))["tolerance"] == "2%"
    runs = [json.loads(line) for line in Path("runs").read_text().splitlines() if line]
    assert len({each["air"] for each in runs}) > 1
    assert runs[-1] == problem.deploy().solution.params
    assert all(row["fitness"] for row in rows(problem))


def test_watch_prints_a_threshold_that_is_not_known_as_null(problem):
    command = [sys.executable, "-m", "perdure", "watch", problem.name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch:
        try:
            assert json.loads(watch.stdout.readline())["deployment"]["threshold"] is None
            problem.pause()
            assert json.loads(watch.stdout.readline())["event"] == "paused"
        finally:
            watch.terminate()
