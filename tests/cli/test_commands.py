import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from perdure_client import Client
from support.problems import spec
from support.programs import in_process, perdure

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = ["--environments=3", "--evaluations=200", "--dimension=2", "--peaks=5"]


def test_the_demo_prints_deployments_and_survival():
    printed = perdure("demo", "--environments=3").stdout
    assert re.search(r"dashboard is at http://127.0.0.1:\d+/", printed)
    assert re.search(r"[1-3] deployments in 3 environments\nAverage survival time: \d", printed)


@pytest.mark.slow
def test_bench_gives_the_same_results_on_a_server_and_resumes(sqlite_url, tmp_path):
    local, remote = tmp_path / "local.csv", tmp_path / "remote.csv"
    perdure("bench", *SMALL, "--runs=1", "--out", local)
    assert "mPSO+RE+CRA" in perdure("bench", *SMALL, "--runs=2", "--out", local).stdout
    perdure("bench", *SMALL, "--runs=2", "--out", remote, "--url", sqlite_url)
    lines = local.read_text().splitlines()
    assert len(lines) == 1 + 2 * 2
    assert sorted(lines) == sorted(remote.read_text().splitlines())


def test_bench_runs_again_what_an_older_file_has_no_fitness_for(tmp_path):
    run = ("bench", *SMALL, "--runs=1", "--out", path := tmp_path / "runs.csv")
    survival = in_process(*run).stdout
    lines = path.read_text().splitlines()
    path.write_text("".join(line.rsplit(",", 2)[0] + "\n" for line in lines))
    assert in_process(*run).stdout == survival
    assert len(path.read_text().splitlines()) == len(lines)
    assert "less 2 for each switch" in in_process(*run, "--score=net", "--switch-cost=2").stdout
    header, *rows = path.read_text().splitlines()
    assert [header, *rows[len(lines) - 1 :]] == lines


def test_bench_leaves_a_foreign_file_alone(tmp_path):
    (notes := tmp_path / "notes.csv").write_text("a,b\n")
    assert "not a file of results" in perdure("bench", *SMALL, "--out", notes).stderr
    assert notes.read_text() == "a,b\n"


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("--method=magic", "'magic'"),
        ("--method=mPSO:swarm=3", "swarm: unknown field"),
        ("--url=localhost", "http://"),
        ("--score=net", "--switch-cost"),
        ("--switch-cost=3", "--score net"),
    ],
)
def test_bench_explains_a_bad_option(argument, cause):
    finished = in_process("bench", *SMALL, argument)
    assert finished.returncode
    assert cause in finished.stderr
    assert "Traceback" not in finished.stderr


@pytest.mark.slow
def test_the_engine_benchmark_times_each_contender():
    printed = perdure("bench", "engine", "--environments=1").stdout
    assert re.findall(r"(\w+) +│ [\d.]+ ", printed) == ["cmaes", "paper", "survival"]


def test_a_long_log_is_imported_whole_or_not_at_all(sqlite_url, tmp_path, monkeypatch):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    problem, log = Client(sqlite_url).create(spec()), tmp_path / "log.csv"
    log.write_text("x,y,fitness\n" + "1,2,3\n" * 1500 + "11,2,3\n")
    refused = in_process("import", problem.name, log, "--strict")
    assert "line 1502: variable 'x' must be" in refused.stderr
    assert problem.describe()["evaluations"] == 0
    log.write_text("x,y,fitness\n" + "1,2,3\n" * 1500)
    in_process("import", problem.name, log)
    assert problem.describe()["evaluations"] == 1500


@pytest.mark.slow
def test_the_guards_move_far_less_than_by_optimizing_at_every_change(tmp_path):
    command = [sys.executable, EXAMPLES / "guards.py", tmp_path / "guards.png"]
    printed = subprocess.check_output(command, text=True)
    (ours, lowest), (theirs, _) = re.findall(r"(\d+) moves?, coverage (\d+)%", printed)
    assert 3 * int(ours) < int(theirs)
    assert int(lowest) >= 60
    assert (tmp_path / "guards.png").read_bytes().startswith(b"\x89PNG")


def test_a_problem_from_creation_to_deletion(sqlite_url, tmp_path, monkeypatch):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    assert in_process("create", EXAMPLES / "mixer.toml").returncode == 0
    assert "mixer-3" in in_process("list").stdout
    assert in_process("deploy", "mixer-3").returncode == 1
    (candidate,) = json.loads(in_process("ask", "mixer-3", "--json").stdout)
    assert "accepted" in in_process("tell", "mixer-3", f"{candidate['id']}=0.5").stdout
    assert in_process("tell", "mixer-3", "1=nan").returncode == 2
    assert in_process("tell", "mixer-3", "999=1").returncode == 4
    program = "read line; echo warming up; echo 0.95"
    assert (
        "holding"
        in perdure("worker", "mixer-3", "--evaluations=19", "--", "sh", "-c", program).stdout
    )
    (log := tmp_path / "log.csv").write_text(in_process("export", "mixer-3").stdout)
    assert json.loads(in_process("import", "mixer-3", log, "--json").stdout)["imported"] == 20
    assert json.loads(in_process("change", "mixer-3", "--json").stdout) == {"environment": 2}
    own = in_process("deploy", "mixer-3", "--set", "speed=400", "--set", "temp=60", "--json")
    assert json.loads(own.stdout)["solution"]["params"] == {"speed": 400, "temp": 60}
    (saved := tmp_path / "saved.json").write_text(
        in_process("export", "mixer-3", "definition").stdout
    )
    assert in_process("create", saved).returncode == 0
    assert in_process("delete", "mixer-3", "--yes").returncode == 0
    gone = in_process("status", "mixer-3")
    assert (gone.returncode, "no problem named 'mixer-3'" in gone.stderr) == (3, True)


@pytest.mark.parametrize(
    "arguments", ["reading a 0,9", "update a --threshold=0,9", "worker a --timeout 0,9 true"]
)
def test_a_decimal_comma_in_a_number_is_named(arguments, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    finished = in_process(*arguments.split())
    assert finished.returncode == 2
    assert "'0,9' has a comma" in " ".join(finished.stderr.replace("│", "").split())


def test_a_wrong_address_is_not_taken_for_a_missing_problem(sqlite_url):
    name = Client(sqlite_url).create(spec()).name
    assert in_process("status", name, "--url", f"{sqlite_url}/v1").returncode == 0
    assert in_process("status", "absent", "--url", f"{sqlite_url}/v1").returncode == 3
    wrong = in_process("status", name, "--url", f"{sqlite_url}/api")
    assert (wrong.returncode, "Check the path" in wrong.stderr) == (2, True)


def test_the_shell_example_switches_only_when_its_reading_fails(sqlite_url):
    printed = subprocess.check_output([EXAMPLES / "sensor_loop.sh", sqlite_url], text=True)
    openings = list(map(float, re.findall(r"holding at (\S+)", printed)))
    assert len(openings) == 6
    assert openings[0] == openings[1] == 30 < openings[2] == openings[3]


def test_the_boiler_s_week(sqlite_url):
    printed = subprocess.check_output(
        [sys.executable, EXAMPLES / "boiler_week.py", sqlite_url], text=True
    )
    days = re.findall(r": (\w+)(?:, paused)? at air (\S+), feed (\S+)", printed)
    statuses, air, feed = zip(*((s, float(a), float(f)) for s, a, f in days), strict=True)
    assert [place for place, each in enumerate(statuses) if each != "holding"] == [3, 8]
    assert air[0] == air[1] == 9 < air[2] == air[3]
    assert feed[3] > 3.6 >= feed[4]
    assert len(set(air[4:9])) == 1
    assert air[8] > 10 >= air[9]


def test_a_result_may_be_told_at_the_setting_that_was_reached(sqlite_url):
    problem = Client(sqlite_url).create(spec())
    problem.ask()
    told = in_process(
        "tell", problem.name, "1=9", "--reached=x=2", "--reached=y=1.5", "--url", sqlite_url
    )
    assert (told.returncode, problem.decide().solution.params) == (0, {"x": 2, "y": 1.5})
