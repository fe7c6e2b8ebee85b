"""Results as Markdown, beside Table III of Yazdani et al. (doi:10.1109/TEVC.2022.3180590)."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from importlib.resources import files
from operator import attrgetter
from statistics import fmean, geometric_mean, stdev

from scipy.stats import ranksums

from perdure_bench.cell import Cell
from perdure_bench.experiment import Run
from perdure_bench.score import Score

SIGNIFICANCE = 0.05
SYMBOLS = {"dimension": "d", "threshold": "μ", "peaks": "m", "evaluations": "ϑ"}

# One method's runs, by cell.
Column = dict[Cell, list[Score]]
Figure = Callable[[Score], float]
SURVIVAL: Figure = attrgetter("survival")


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


def _verdicts(first: list[Score], others: Iterable[list[Score]], figure: Figure) -> list[str]:
    base = list(map(figure, first))
    tests = [ranksums(list(map(figure, scores)), base) for scores in others]
    return [
        "≈" if chance >= SIGNIFICANCE else "▲" if test.statistic > 0 else "▼"
        for test, chance in zip(tests, holm([test.pvalue for test in tests]), strict=True)
    ]


def _entry(scores: list[Score], figure: Figure, reference: float | None) -> str:
    entry = f"{fmean(map(figure, scores)):.2f}"
    if len(scores) > 1:
        entry += f" ± {stdev(map(figure, scores)) / len(scores) ** 0.5:.2f}"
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


def _trade_totals(column: Column, first: Column, figure: Figure) -> dict[str, str]:
    """Methods meet the same landscapes, so their difference is known better than either."""
    scores, base = ([each for runs in it.values() for each in runs] for it in (column, first))
    gaps = [figure(one) - figure(other) for one, other in zip(scores, base, strict=True)]
    error = f" ± {stdev(gaps) / len(gaps) ** 0.5:.2f}" if len(gaps) > 1 else ""
    return {
        "Mean": f"{fmean(map(figure, scores)):.2f}",
        "Less the first": "" if column is first else f"{fmean(gaps):+.2f}{error}",
        "Switches": f"{fmean(each.switches for each in scores):.1f}",
        "Acceptable": f"{fmean(each.acceptable for each in scores):.0%}",
    }


def markdown(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def summary(results: Mapping[Run, Score], switch_cost: float | None = None) -> str:
    """Every method must have run in every cell. With a cost, the figure is the net score."""
    figure: Figure = (
        SURVIVAL if switch_cost is None else partial(Score.net, switch_cost=switch_cost)
    )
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
        entries = [
            _entry(each[cell], figure, published(cell, name) if figure is SURVIVAL else None)
            for name, each in grouped.items()
        ]
        if others:
            verdicts = _verdicts(first[cell], (each[cell] for each in others), figure)
            entries[1:] = map(" ".join, zip(entries[1:], verdicts, strict=True))
        values = (getattr(cell, name) for name in varied)
        rows.append([", ".join(v if isinstance(v, str) else f"{v:g}" for v in values), *entries])
    totals = [
        _totals(name, each, first) if figure is SURVIVAL else _trade_totals(each, first, figure)
        for name, each in grouped.items()
    ]
    rows += [
        [name, *(each[name] for each in totals)]
        for name in totals[0]
        if any(each[name] for each in totals)
    ]
    legend = "Average survival time: mean ± standard error (published)."
    if switch_cost is not None:
        less = f", less {switch_cost:g} for each switch" if switch_cost else ""
        legend = f"The deployed fitness{less}, for one environment: mean ± standard error."
    if others:
        legend += (
            "\n▲, ▼, ≈: against the first method, by Wilcoxon rank-sum with Holm's correction."
        )
    return f"{markdown(rows)}\n\n{legend}"
