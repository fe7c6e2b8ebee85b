"""The results on plants, as one picture: a row of panels for each setting."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from perdure_bench.plants.catalog import PLANTS
from perdure_bench.plants.report import SHARES, Results, split, values

PANELS = {
    "Of attainable": "Acceptable, % of attainable",
    "Trials": "Trials a run",
    "Harmful": "Harmful trials",
    "Past a limit": "Trials past a limit",
}
# The share of a plant's row that its bars fill.
FILLED = 0.8


def _bars(axes: Axes, results: Results, figure: str) -> None:
    methods = split(results, "method")
    height = FILLED / len(methods)
    for place, (method, runs) in enumerate(methods.items()):
        samples = np.array([values(each, figure) for each in split(runs, "plant").values()])
        count = samples.shape[1]
        errors = samples.std(axis=1, ddof=1) / np.sqrt(count) if count > 1 else None
        middles = np.arange(len(samples)) - FILLED / 2 + (place + 0.5) * height
        means = samples.mean(axis=1)
        axes.barh(middles, means, height, xerr=errors, label=method, error_kw={"linewidth": 0.7})
    axes.set_xlim(0, 100 if figure in SHARES else max(axes.get_xlim()[1], 1))
    axes.set_axisbelow(True)
    axes.grid(axis="x", alpha=0.3)


def draw(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    settings, plants, methods = (split(results, each) for each in ("setting", "plant", "method"))
    row_height = 0.6 + len(plants) * (0.12 + 0.1 * len(methods))
    figure = Figure(figsize=(11, 0.6 + row_height * len(settings)), layout="constrained")
    grid = figure.subplots(len(settings), len(PANELS), sharey=True, squeeze=False)
    for row, (setting, runs) in zip(grid, settings.items(), strict=True):
        row[0].set_ylabel(setting, fontweight="bold")
        for axes, (name, label) in zip(row, PANELS.items(), strict=True):
            _bars(axes, runs, name)
            axes.set_xlabel(label)
    first = grid[0, 0]
    names = [f"{name} (held out)" if PLANTS[name].is_held_out else name for name in plants]
    first.set_yticks(range(len(plants)), names)
    first.set_ylim(len(plants) - 0.5, -0.5)
    legend = first.get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=min(len(methods), 5), frameon=False)
    figure.savefig(folder / "plants.png", dpi=110)
