"""Plots like the paper's Figures 1 to 3, and ours. Each pools all the cells that it is given."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from perdure_bench.driver import COVERAGE_EVERY
from perdure_bench.experiment import Run
from perdure_bench.gmpb import Array
from perdure_bench.report import Column, columns, mean_survival, overall
from perdure_bench.score import KEPT, Score, ages

BINS = 12


def _styles() -> Iterator[dict[str, Any]]:
    for marker, line in zip(cycle("os^Dv*P"), cycle(["-", "--", "-.", ":"])):
        yield {"marker": marker, "linestyle": line, "markersize": 4}


@contextmanager
def _plot(path: Path, across: str, up: str) -> Iterator[Axes]:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel=across, ylabel=up)
    yield axes
    if axes.has_data():
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", frameon=False)
        figure.savefig(path, dpi=110)


def _runs(column: Column) -> list[Score]:
    return [each for scores in column.values() for each in scores]


def _running_survival(scored: Score) -> Array:
    means: Array = np.cumsum(ages(scored.story)) / np.arange(1.0, len(scored.story) + 1)
    return means


def _over_time(
    axes: Axes, grouped: Mapping[str, Column], curve: Callable[[Score], Iterable[float]], every: int
) -> None:
    for (method, column), style in zip(grouped.items(), _styles(), strict=False):
        if curves := [found for each in _runs(column) if (found := list(curve(each)))]:
            means = [np.mean(values) for values in zip(*curves, strict=False)]
            places = every * np.arange(1, len(means) + 1)
            axes.plot(places, means, label=method, markevery=max(10 // every, 1), **style)


def _against(axes: Axes, grouped: Mapping[str, Column], setting: str) -> None:
    for (method, column), style in zip(grouped.items(), _styles(), strict=False):
        means = defaultdict(list)
        for cell, scores in column.items():
            means[getattr(cell, setting)].append(mean_survival(scores))
        if len(places := sorted(means)) > 1:
            axes.semilogx(places, [overall(means[n]) for n in places], label=method, **style)
            axes.set_xticks(places, list(map(str, places)))
            axes.minorticks_off()


def _calibration(axes: Axes, grouped: Mapping[str, Column]) -> None:
    for (method, column), style in zip(grouped.items(), _styles(), strict=False):
        pairs = [pair.split(":") for each in _runs(column) for pair in each.forecasts.split()]
        if len(pairs) >= 2 * BINS:
            numbers = np.array(pairs, dtype=float)
            bins = np.array_split(numbers[numbers[:, 0].argsort(kind="stable")], BINS)
            errors = [each[:, 1].std() / len(each) ** 0.5 for each in bins]
            expected, survived = np.array([each.mean(axis=0) for each in bins]).T
            axes.errorbar(expected, survived, errors, label=method, **style)
    if axes.has_data():
        axes.axline((0, 0), slope=1, color="grey", linewidth=1, label="perfect")


def draw(results: Mapping[Run, Score], folder: Path) -> None:
    """A plot with nothing to show is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    grouped, survival = columns(results), "Average survival time"
    with _plot(folder / "survival-over-time.png", "Environment", f"{survival} so far") as axes:
        _over_time(axes, grouped, _running_survival, 1)
    with _plot(folder / "reuse.png", "Environment", "Deployments reused, %") as axes:
        _over_time(axes, grouped, lambda each: (100 * (n == KEPT) for n in each.story), 1)
    with _plot(folder / "regions-covered.png", "Environment", "Peaks covered") as axes:
        _over_time(axes, grouped, lambda each: map(float, each.covered.split()), COVERAGE_EVERY)
    with _plot(folder / "survival-by-peaks.png", "Peaks", survival) as axes:
        _against(axes, grouped, "peaks")
    with _plot(
        folder / "survival-by-budget.png", "Evaluations in each environment", survival
    ) as axes:
        _against(axes, grouped, "evaluations")
    with _plot(folder / "calibration.png", "Expected survival", "Changes survived") as axes:
        _calibration(axes, grouped)
