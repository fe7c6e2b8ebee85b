"""gmpb-values.json was computed with the GMPB authors' MATLAB function (EMI-Group/GMPB)."""

import json
from pathlib import Path

import numpy as np
import pytest

from perdure_bench import gmpb_kernel
from perdure_bench.gmpb import Gmpb, Peaks, reflect
from perdure_bench.score import Outcome, ages, score

CASES = json.loads((Path(__file__).parents[1] / "data" / "gmpb-values.json").read_text())
PARTS = ("centers", "heights", "widths", "rotations", "tau", "eta")


@pytest.mark.parametrize("case", CASES)
def test_fitness_matches_the_authors_values(case):
    parts, points = [np.array(case[part]) for part in PARTS], np.array(case["points"])
    for fitness in (Peaks(*parts).fitness(points), gmpb_kernel.fitness(points, *parts)):
        np.testing.assert_allclose(fitness, case["fitness"], rtol=0, atol=1e-9)


def test_changes_keep_the_landscape_lawful_and_the_kernel_exact():
    landscape, random = Gmpb(5, 50, 3, [1]), np.random.default_rng(0)
    for _ in range(20):
        before = landscape.peaks.centers
        landscape.change()
        peaks = landscape.peaks
        inside = np.abs(before).max(axis=1) < 47
        moved = np.linalg.norm(peaks.centers - before, axis=1)
        np.testing.assert_allclose(moved[inside], landscape.shifts[inside, 0])
        products = peaks.rotations @ peaks.rotations.transpose(0, 2, 1)
        assert np.abs(products - np.eye(5)).max() < 1e-12
        assert 30 <= peaks.heights.min() <= peaks.heights.max() <= 70
        points = random.uniform(-50, 50, (50, 5))
        np.testing.assert_allclose(landscape.fitness(points), peaks.fitness(points), atol=1e-9)


def test_values_are_reflected_at_the_ends():
    assert reflect(np.array([28.0, 30, 50, 70, 73]), 30, 70).tolist() == [32, 30, 50, 70, 67]


def test_the_score_of_a_history_worked_out_by_hand():
    told = [(None, None), (1, 50), (1, 45), (1, 40), (1, 39), (1, 44), (1, 41), (2, 60)]
    history = [Outcome(*each) for each in told]
    assert ages(score(history, 40).story) == [0, 0, 1, 2, 0, 0, 1, 0]
    assert score(history, 40)[:4] == (4 / 8, 2, 6 / 8, "xnkkxnkn")


def test_a_forecast_is_paired_with_the_changes_survived_until_the_first_failure():
    history = [Outcome(1, 50, 1.5)] * 3 + [Outcome(1, 0, 1.5)] + [Outcome(2, 50, 4)] * 30
    assert score([*history, Outcome(3, 50, 9)], 40).forecasts == "1.5:2 4:29"
