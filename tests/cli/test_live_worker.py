"""A worker walks a live plant, and never leaves it on a trial."""

import json
import subprocess
import sys
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import pytest

from perdure_client import Client
from support.plants import MAX_STEP, START, apart, definition
from support.programs import in_process
from support.waiting import eventually

# Its optimum is far from the start. While the file `hold` is there, the fifth run does not end.
RIG = r"""read -r params; echo "$params" >> runs
if [ "$(wc -l < runs)" -eq 5 ]; then while [ -e hold ]; do sleep 0.02; done; fi
echo "$params" | awk -F '[:,}]' '{ print 95 - 0.01 * (($2 - 85) ^ 2 + ($4 - 75) ^ 2) }'"""


@pytest.fixture
def problem(sqlite_url, monkeypatch, tmp_path):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    monkeypatch.chdir(tmp_path)
    Path("runs").touch()
    return Client(sqlite_url).create(definition(worst_allowed=60))


def runs():
    return list(map(json.loads, Path("runs").read_text().splitlines()))


def assert_walked_to(params):
    assert max(apart(*move) for move in pairwise([START, *runs()])) <= MAX_STEP + 1e-9
    assert (apart(runs()[4], START) > MAX_STEP, runs()[-1]) == (True, params)


def work(problem, evaluations):
    options = ["--jobs=3", f"--evaluations={evaluations}"]
    finished = in_process("worker", problem.name, *options, "--", "sh", "-c", RIG)
    assert (finished.returncode, finished.stderr) == (0, "")


@contextmanager
def worker_in_mid_trial(problem):
    """It gets SIGTERM on leaving."""
    Path("hold").touch()
    command = [sys.executable, "-m", "perdure", "worker", problem.name, "--", "sh", "-c", RIG]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: len(runs()) == 5)
            yield
        finally:
            process.terminate()
    assert process.returncode == 0


def test_its_evaluations_end_in_mid_recovery(problem):
    work(problem, 5)
    assert problem.deploy().status == "recovering"
    assert_walked_to(START)


def test_sigterm_comes_in_mid_trial_and_the_next_worker_starts_from_the_solution(problem):
    with worker_in_mid_trial(problem):
        pass
    assert_walked_to(START)
    work(problem, 1)
    assert_walked_to(START)


def test_it_rests_on_the_solution_in_a_pause_and_after_a_decision(problem):
    with worker_in_mid_trial(problem):
        problem.pause()
        Path("hold").unlink()
        eventually(lambda: runs()[-1] == START)
        problem.resume()
        eventually(lambda: problem.deploy().status == "holding")
        eventually(lambda: runs()[-1] == problem.deploy().solution.params)
        resting = runs()
    assert runs() == resting
    assert_walked_to(problem.deploy().solution.params)
