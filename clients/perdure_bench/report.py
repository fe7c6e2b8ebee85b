"""Results as Markdown, beside Table III of Yazdani et al. (doi:10.1109/TEVC.2022.3180590)."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from statistics import fmean, geometric_mean, stdev

from scipy.stats import ranksums

from perdure_bench.cell import Cell
from perdure_bench.experiment import Run
from perdure_bench.score import Score

SIGNIFICANCE = 0.05
SYMBOLS = {"dimension": "d", "threshold": "μ", "peaks": "m", "evaluations": "ϑ"}

# One method's runs, by cell.
Column = dict[Cell, list[Score]]


def columns(results: Mapping[Run, Score]) -> dict[str, Column]:
    grouped: dict[str, Column] = defaultdict(lambda: defaultdict(list))
    for run, scored in results.items():
        grouped[run.method][run.cell].append(scored)
    return grouped


def mean_survival(scores: Iterable[Score]) -> float:
    return fmean(each.survival for each in scores)


def overall(values: Iterable[float]) -> float:
    values = list(values)
    return geometric_mean(values) if all(values) else 0.0


@cache
def _published() -> dict[tuple[Cell, str], float]:
    text = (files("perdure_bench") / "data" / "published-survival.csv").read_text()
    return {
        (Cell(int(row["dimension"]), float(row["threshold"]), int(row["peaks"])), row["method"]): (
            float(row["survival"])
        )
        for row in csv.DictReader(text.splitlines())
    }


def published(cell: Cell, method: str) -> float | None:
    """A method with options is held against the column of the method itself."""
    return _published().get((cell._replace(batch=Cell().batch), method.partition(":")[0]))


def holm(chances: Sequence[float]) -> list[float]:
    """Holm's correction of p-values."""
    corrected, highest = [0.0] * len(chances), 0.0
    for rank, index in enumerate(sorted(range(len(chances)), key=chances.__getitem__)):
        highest = max(highest, min((len(chances) - rank) * chances[index], 1.0))
        corrected[index] = highest
    return corrected


def _verdicts(first: list[Score], others: Iterable[list[Score]]) -> list[str]:
    base = [each.survival for each in first]
    tests = [ranksums([each.survival for each in scores], base) for scores in others]
    return [
        "≈" if chance >= SIGNIFICANCE else "▲" if test.statistic > 0 else "▼"
        for test, chance in zip(tests, holm([test.pvalue for test in tests]), strict=True)
    ]


def _entry(scores: list[Score], reference: float | None) -> str:
    entry = f"{mean_survival(scores):.2f}"
    if len(scores) > 1:
        entry += f" ± {stdev(each.survival for each in scores) / len(scores) ** 0.5:.2f}"
    return entry if reference is None else f"{entry} ({reference:.2f})"


def _ratio(column: Column, reference: Callable[[Cell], float | None]) -> str:
    below = overall(reference(cell) or 0.0 for cell in column)
    return f"{overall(map(mean_survival, column.values())) / below:.2f}" if below else ""


def _totals(method: str, column: Column, first: Column) -> dict[str, str]:
    scores = [each for runs in column.values() for each in runs]
    return {
        "Geometric mean": _ratio(column, lambda _: 1.0),
        "Ratio to the first": _ratio(column, lambda cell: mean_survival(first[cell])),
        "Ratio to published": _ratio(column, lambda cell: published(cell, method)),
        "Deployments": f"{fmean(each.deployments for each in scores):.1f}",
        "Acceptable": f"{fmean(each.acceptable for each in scores):.0%}",
    }


def markdown(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def summary(results: Mapping[Run, Score]) -> str:
    """Every method must have run in every cell."""
    grouped = columns(results)
    first, *others = grouped.values()
    varied = [
        name
        for name in Cell._fields
        if name in Cell._fields[:3]
        or (len({getattr(c, name) for c in first}) > 1 and name != "budget")
    ]
    rows = [[", ".join(SYMBOLS.get(name, name) for name in varied), *grouped]]
    for cell in first:
        entries = [_entry(each[cell], published(cell, name)) for name, each in grouped.items()]
        if others:
            verdicts = _verdicts(first[cell], (each[cell] for each in others))
            entries[1:] = map(" ".join, zip(entries[1:], verdicts, strict=True))
        values = (getattr(cell, name) for name in varied)
        rows.append([", ".join(v if isinstance(v, str) else f"{v:g}" for v in values), *entries])
    totals = [_totals(name, each, first) for name, each in grouped.items()]
    rows += [
        [name, *(each[name] for each in totals)]
        for name in totals[0]
        if any(each[name] for each in totals)
    ]
    legend = "Average survival time: mean ± standard error (published)."
    if others:
        legend += (
            "\n▲, ▼, ≈: against the first method, by Wilcoxon rank-sum with Holm's correction."
        )
    return f"{markdown(rows)}\n\n{legend}"
