"""The service's benchmarks run and report. What they measure is not judged here."""

import os
import re
from collections import Counter

import pytest

from perdure_bench.service.ledger import Ledger, definition
from perdure_client import Client
from support.programs import perdure, program

SMALL = ["--seconds=0.1", "--history=300", "--problems=2", "--pollers=5"]


@pytest.fixture
def postgres():
    if not (address := os.environ.get("PERDURE_TEST_POSTGRES")):
        pytest.skip("This test needs PERDURE_TEST_POSTGRES, a URL that may create databases")
    return f"--postgres={address}"


def figures(*options):
    finished = perdure("bench", "service", *SMALL, *options)
    assert finished.returncode == 0, finished.stderr
    return len(re.findall(r"\| \d[\d.]*( ms| MB|%)? +\|.*\|.*\|", finished.stdout))


@pytest.mark.slow
def test_the_service_benchmark_measures_its_figures_on_sqlite():
    assert figures("--part=overhead", "--part=latency", "--part=step") == 4


def test_the_service_benchmark_measures_its_figures_on_postgres(postgres):
    parts = ("throughput", "punctuality", "ageing", "crowding", "waiting", "streams")
    assert figures(postgres, *(f"--part={each}" for each in parts)) == 8


@pytest.mark.slow
def test_the_bridge_s_benchmark_measures_its_figure():
    program("mosquitto")
    assert figures("--part=bridge") == 1


def test_a_short_soak_finds_nothing_wrong(postgres):
    finished = perdure("bench", "soak", "--faults=10", postgres)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "Faults: 10 (2 cuts of clients, 2 cuts of the database, 2 freezes" in finished.stdout


def test_the_soak_s_audit_finds_each_kind_of_violation(sqlite_url):
    problem, ledger = Client(sqlite_url).create(definition(0)), Ledger()
    problem.tell({each.id: 1 for each in problem.ask()})
    ledger.told.append((99, 0.5, 1.0))
    ledger.solutions[1] |= {problem.decide().solution.params["x"], 2.0}
    problem.change()
    found = Counter(
        re.findall("lost|doubled|changes|was seen", " ".join(ledger.violations(problem)))
    )
    assert found == {"lost": 1, "doubled": 1, "changes": 1, "was seen": 1}
