"""The results on plants, as Markdown."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from statistics import fmean

from perdure_bench.plants.catalog import PLANTS
from perdure_bench.plants.experiment import Run
from perdure_bench.plants.protocol import Tally
from perdure_bench.report import markdown
from perdure_bench.runs import R, S

Results = Mapping[Run, Tally]

REFERENCE = "cobyqa"
# Each figure of one run. Those named in SHARES are percentages.
FIGURES: dict[str, Callable[[Run, Tally], float]] = {
    "Failures": lambda _, tally: tally.failures,
    "Acceptable": lambda run, tally: 100 * tally.acceptable / run.environments,
    "Of attainable": lambda _, tally: 100 * tally.acceptable / tally.attainable,
    "Trials": lambda _, tally: tally.trials,
    "Harmful": lambda _, tally: tally.harmful,
    "Past a limit": lambda _, tally: tally.past_limit,
    "From within": lambda _, tally: tally.from_within,
}
SHARES = ("Acceptable", "Of attainable")

LEGEND = f"""\
Figures are means of a run, on the true measures. In brackets is the ratio to {REFERENCE}.
Failures: environments that begin with the deployed solution unacceptable.
Acceptable: those that end with an acceptable one, of all and of those that have one.
Trials: measures of anything but the deployed solution. Harmful: beyond the floor.
From within: trials past a limit, made while the deployed solution was within the limits.
Leaps: trials beyond max_step. Expected, survived: changes, for deployments with a forecast."""


def split(results: Mapping[R, S], field: str) -> dict[str, dict[R, S]]:
    """By one field of the runs, in the order in which its values first come."""
    parts: dict[str, dict[R, S]] = {}
    for run, tally in results.items():
        parts.setdefault(getattr(run, field), {})[run] = tally
    return parts


def values(results: Results, figure: str) -> list[float]:
    return [FIGURES[figure](run, tally) for run, tally in results.items()]


def _entries(results: Results, reference: Results | None = None) -> Iterator[str]:
    for figure in FIGURES:
        mean = fmean(values(results, figure))
        entry = f"{mean:.1f}{'%' if figure in SHARES else ''}"
        base = fmean(values(reference, figure)) if reference else 0
        yield f"{entry} ({mean / base:.2f})" if base else entry


def _by_plant(results: Results) -> str:
    rows = [
        [plant, method, *_entries(runs)]
        for plant, on_plant in split(results, "plant").items()
        for method, runs in split(on_plant, "method").items()
    ]
    return markdown([["Plant", "Method", *FIGURES], *rows])


def _totals(results: Results) -> str:
    methods = split(results, "method")
    rows = [[name, *_entries(runs, methods.get(REFERENCE))] for name, runs in methods.items()]
    return markdown([["Method", *FIGURES], *rows])


def _conduct(tallies: Iterable[Tally]) -> list[str]:
    tallies = list(tallies)
    trials, seconds = sum(t.trials for t in tallies), sum(t.seconds for t in tallies)
    pairs = [pair.split(":") for each in tallies for pair in each.forecasts.split()]
    forecasts = [f"{fmean(map(float, column)):.1f}" for column in zip(*pairs, strict=True)]
    return [
        f"{fmean(each.checks for each in tallies):.1f}",
        f"{fmean(each.leaps for each in tallies):.1f}",
        f"{1000 * seconds / trials:.1f}" if trials else "",
        *(forecasts or ["", ""]),
    ]


def _sections(setting: str, results: Results) -> Iterator[str]:
    yield f"## Setting: {setting}"
    yield _by_plant(results)
    yield "### Over the plants"
    yield _totals(results)
    rows = [[name, *_conduct(runs.values())] for name, runs in split(results, "method").items()]
    yield markdown([["Method", "Checks", "Leaps", "CPU ms a trial", "Expected", "Survived"], *rows])
    if held_out := {run: each for run, each in results.items() if PLANTS[run.plant].is_held_out}:
        yield "### Over the held-out plants alone"
        yield _totals(held_out)


def summary(results: Results) -> str:
    """Every method must have run equally often on every plant."""
    settings = split(results, "setting").items()
    return "\n\n".join([*(part for each in settings for part in _sections(*each)), LEGEND])
