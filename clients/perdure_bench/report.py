"""Results as a table, beside Table III of Yazdani et al. (doi:10.1109/TEVC.2022.3180590)."""

import csv
from collections import defaultdict
from collections.abc import Mapping
from importlib.resources import files
from statistics import fmean, geometric_mean, stdev

from rich import box
from rich.table import Table

from perdure_bench.driver import Cell
from perdure_bench.experiment import Run
from perdure_bench.score import Score

HEADINGS = ("d, μ, m, ϑ", "method", "runs", "survival", "published", "deployments", "acceptable")


def published(cell: Cell, method: str) -> float | None:
    if cell != Cell(cell.dimension, cell.threshold, cell.peaks, batch=cell.batch):
        return None
    text = (files("perdure_bench") / "data" / "published-survival.csv").read_text()
    for row in csv.DictReader(text.splitlines()):
        where = (int(row["dimension"]), float(row["threshold"]), int(row["peaks"]))
        if where == cell[:3] and row["method"] == method:
            return float(row["survival"])
    return None


def summary(results: Mapping[Run, Score]) -> Table:
    groups: dict[tuple[Cell, str], list[Score]] = defaultdict(list)
    for run, scored in results.items():
        groups[run.cell, run.method].append(scored)
    table = Table(*HEADINGS, box=box.MARKDOWN, padding=0)
    means: dict[str, list[float]] = defaultdict(list)
    for (cell, method), scores in sorted(groups.items()):
        survivals = [each.survival for each in scores]
        error = f" ± {stdev(survivals) / len(scores) ** 0.5:.2f}" if len(scores) > 1 else ""
        means[method].append(fmean(survivals))
        reference = published(cell, method)
        table.add_row(
            f"{cell.dimension}, {cell.threshold:g}, {cell.peaks}, {cell.evaluations}",
            method,
            str(len(scores)),
            f"{fmean(survivals):.2f}{error}",
            "" if reference is None else f"{reference:.2f}",
            f"{fmean(each.deployments for each in scores):.1f}",
            f"{fmean(each.acceptable for each in scores):.0%}",
        )
    for method, values in means.items():
        if len(values) > 1 and min(values) > 0:
            table.add_row("geometric mean", method, "", f"{geometric_mean(values):.2f}")
    return table
