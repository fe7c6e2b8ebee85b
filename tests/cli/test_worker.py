"""A worker never leaves its program running, or ends it without warning."""

import signal
import subprocess
import sys
from contextlib import nullcontext

import pytest

from perdure.cli import worker
from perdure.cli.programs import Program
from perdure_client import Client
from support.problems import spec
from support.programs import perdure
from support.waiting import eventually

# It restores the plant, slowly, in a process of its own that outlives the shell that started it.
TIDY = """(trap 'sleep 0.3; touch restored; exit' TERM; touch started; sleep 60 & wait) & wait"""


@pytest.fixture
def problem(sqlite_url, monkeypatch, tmp_path):
    monkeypatch.setenv("PERDURE_URL", sqlite_url)
    monkeypatch.chdir(tmp_path)
    return Client(sqlite_url).create(spec())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_lets_the_program_clean_up_and_gives_its_candidate_back(problem, tmp_path, number):
    command = [sys.executable, "-m", "perdure", "worker", problem.name, "--", "sh", "-c", TIDY]

    def heed():  # a shell starts its background jobs with SIGINT ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=heed) as process:
        eventually((tmp_path / "started").exists)
        process.send_signal(number)
    assert (process.returncode, (tmp_path / "restored").exists()) == (0, True)
    assert (problem.describe()["evaluations"], problem.ask()[0].id) == (0, 1)


def test_a_timeout_lets_it_clean_up_too_and_is_a_failure(problem, tmp_path):
    finished = perdure(
        "worker", problem.name, "--timeout=1", "--evaluations=1", "--", "sh", "-c", TIDY
    )
    assert "timed out" in finished.stderr
    assert ((tmp_path / "restored").exists(), problem.describe()["failure_share"]) == (True, 1)


def test_a_program_that_ignores_the_signal_is_killed_after_the_grace_period(capsys):
    with pytest.raises(subprocess.TimeoutExpired):
        Program(["sh", "-c", "trap '' TERM; sleep 600"], timeout=0.5, grace=0.1).run(b"")
    assert "killed" in capsys.readouterr().err


def test_failures_in_a_row_are_followed_by_ever_longer_pauses(problem, monkeypatch, tmp_path):
    program = Program(["sh", "-c", "cat result"], None, 1)
    loop, now, asked_at = worker.Worker(problem, program, []), 0, []
    monkeypatch.setattr(worker, "time", type("Clock", (), {"monotonic": lambda: now}))
    for now in range(200):
        if now == 150:
            (tmp_path / "result").write_text("9")
        for each in loop.ask(1):
            asked_at.append(now)
            with pytest.raises(subprocess.CalledProcessError) if now < 150 else nullcontext():
                loop.evaluate(each.params)
    assert asked_at[:12] == [0, 1, 2, 4, 8, 16, 32, 64, 124, 184, 185, 186]
