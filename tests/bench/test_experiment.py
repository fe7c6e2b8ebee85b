import numpy as np
import pytest

from perdure_bench import methods, plots
from perdure_bench.cell import GRIDS, Cell
from perdure_bench.driver import drive
from perdure_bench.experiment import Run, perform
from perdure_bench.report import holm, summary
from perdure_bench.rivals.prediction import extrapolate
from perdure_bench.score import Outcome, Score, score

SMALL = Cell(2, 40, 10, evaluations=120, budget=60, environments=12)


@pytest.mark.parametrize("method", [*methods.STRATEGIES, *methods.RIVALS])
def test_no_method_gets_more_evaluations_than_another(method):
    landscape, told = SMALL.landscape(0), []
    with methods.entered(method, SMALL, landscape, 0) as contender:
        tell = contender.tell
        contender.tell = lambda fitness: (told.extend(fitness), tell(fitness))
        for environment, outcome in enumerate(drive(contender, landscape, SMALL, 0)):
            assert len(told) <= SMALL.evaluations, environment
            if method != "oracle":
                assert outcome.fitness in told[: SMALL.budget], (
                    "it was not paid for by the deadline"
                )
            told.clear()


def test_the_score_is_of_the_true_landscape_whatever_a_method_is_told():
    cell = SMALL._replace(threshold=71, noise=30)  # no peak is above 70
    assert perform(Run("survival", 0, cell)).acceptable == 0


def test_the_oracle_outlasts_restarting():
    cell = Cell(evaluations=200, budget=100, environments=60)
    oracle, restarted = (perform(Run(method, 0, cell)) for method in ("oracle", "cmaes"))
    assert oracle.acceptable == 1
    assert oracle.survival > 2 * restarted.survival


@pytest.mark.parametrize("cell", GRIDS["families"][:5], ids=lambda cell: cell.family)
def test_each_family_moves_and_can_be_solved_in_any_units(cell):
    cell = cell._replace(evaluations=400, budget=200, environments=40)
    scored = perform(Run("survival:rescaled", 0, cell))
    assert scored.acceptable > 0.9
    assert 1 < scored.deployments < 25


def test_the_autoregressive_forecast_carries_on_a_wave():
    wave = 3 + np.sin(np.arange(16) / 2)
    np.testing.assert_allclose(extrapolate(wave[None, :13], 3)[0], wave[13:], atol=1e-4)


def test_holm_s_correction_worked_out_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_the_mean_fitness_and_the_net_score_worked_out_by_hand():
    ends = [(1, 50.0), (1, 44.0), (2, 60.0), (4, 54.0)]  # 3 came and went between two deadlines
    scored = score([Outcome(deployment=number, fitness=fitness) for number, fitness in ends], 45)
    assert (scored.fitness, scored.switches, scored.net(8)) == (52, 3, (208 - 3 * 8) / 4)


def test_the_report_and_the_plots(tmp_path):
    results = {
        Run(method, seed, Cell(peaks=peaks)): Score(base + seed / 10, 9, 1, "nkx", "3 4", "1:2 2:1")
        for method, base in (("mPSO", 1), ("far", 3), ("near", 1.01))
        for peaks in (25, 50)
        for seed in range(11)
    }
    rows = [
        [cell.strip() for cell in line.split("|")[1:-1]] for line in summary(results).splitlines()
    ]
    assert rows[2] == ["5, 45, 25", "1.50 ± 0.10 (1.23)", "3.50 ± 0.10 ▲", "1.51 ± 0.10 ≈"]
    assert ["Ratio to the first", "1.00", "2.33", "1.01"] in rows
    assert ["Ratio to published", "1.19", "", ""] in rows
    plots.draw(results, tmp_path)
    drawn = {file.stem for file in tmp_path.iterdir()}
    assert drawn == {
        "survival-over-time",
        "reuse",
        "regions-covered",
        "survival-by-peaks",
        "calibration",
    }
