import re
import subprocess
import sys

import pytest

SMALL = ["--environments=3", "--evaluations=200", "--dimension=2", "--peaks=5"]


def perdure(*arguments):
    command = [sys.executable, "-m", "perdure", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_demo_prints_deployments_and_survival():
    printed = perdure("demo", "--environments=3").stdout
    assert re.search(r"[1-3] deployments in 3 environments\nAverage survival time: \d", printed)


def test_bench_gives_the_same_results_on_a_server_and_resumes(sqlite_url, tmp_path):
    local, remote = tmp_path / "local.csv", tmp_path / "remote.csv"
    perdure("bench", *SMALL, "--runs=1", "--out", local)
    assert "mPSO+RE+CRA" in perdure("bench", *SMALL, "--runs=2", "--out", local).stdout
    perdure("bench", *SMALL, "--runs=2", "--out", remote, "--url", sqlite_url)
    lines = local.read_text().splitlines()
    assert len(lines) == 3
    assert sorted(lines) == sorted(remote.read_text().splitlines())


def test_bench_leaves_a_foreign_file_alone(tmp_path):
    (notes := tmp_path / "notes.csv").write_text("a,b\n")
    assert "not a file of results" in perdure("bench", *SMALL, "--out", notes).stderr
    assert notes.read_text() == "a,b\n"


@pytest.mark.parametrize(
    ("argument", "cause"), [("--method=magic", "'magic'"), ("--url=localhost", "http://")]
)
def test_bench_explains_a_bad_option(argument, cause):
    finished = perdure("bench", *SMALL, argument)
    assert finished.returncode
    assert cause in finished.stderr
    assert "Traceback" not in finished.stderr


def test_the_engine_benchmark_times_each_contender():
    printed = perdure("bench", "engine", "--environments=1").stdout
    assert re.findall(r"(\w+) +│ [\d.]+ ", printed) == ["cmaes", "paper", "survival"]
