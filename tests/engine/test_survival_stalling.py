"""Climbs on a flank whose bumps grow with the distance from the summit."""

import numpy as np
import pytest

from perdure import LocalProblem
from perdure.engine.strategies.survival import stalling
from perdure_bench import methods
from perdure_bench.cell import Cell
from perdure_bench.driver import drive
from support.searches import variables, vector

TOP = np.full(8, 0.3)


def rough(params):
    offsets = np.abs(vector(params) - TOP) + 1e-12
    return -100 * np.linalg.norm(offsets * np.exp(0.6 * np.sin(20 * np.log(offsets))))


def test_bumps_are_not_kept_as_summits(monkeypatch):
    def bumps():
        cell = Cell(10, 45, 10, environments=16)
        landscape = cell.landscape(1000)
        with methods.entered("survival", cell, landscape, 1000) as contender:
            list(drive(contender, landscape, cell, 1000))
            return (landscape.fitness(np.array(contender.regions())) < 0).sum()

    found = bumps()
    monkeypatch.setattr(stalling, "level", lambda *_: -np.inf)
    assert found <= bumps() / 2


def test_the_top_is_reached_when_the_threshold_is_far_beyond_it():
    fields = {"threshold": 1000, "budget": {"evaluations": 1000}, "seed": 0}
    problem = LocalProblem({"name": "rough", "variables": variables(8), **fields})
    for _ in range(5):
        problem.change()
        problem.optimize(rough, evaluations=2000, concurrency=100)
    assert problem.deploy().solution.fitness == pytest.approx(0, abs=1)
