from collections.abc import Iterable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from perdure.cli.bench_common import Out, Plots, completed, explaining

WEEK_METHODS = ["tolerance", *(f"threshold:met={each}" for each in (50, 75, 90))]
WEEK_METHODS += ["seeking", "daily", "fixed"]
CHANGES_METHODS = ["cautious", "survival", "cobyqa", "never"]
SEWAGE = "sewage"


def _is_by_changes(method: Iterable[str], setting: Iterable[str], out: Path | None) -> bool:
    """The two protocols share no name of a method or a setting, and their files differ."""
    from perdure_bench.plants.methods import RIVALS, STRATEGIES
    from perdure_bench.plants.sensors import SETTINGS

    names = {*(each.partition(":")[0] for each in method), *setting}
    is_its_file = out and out.is_file() and b",environments," in out.read_bytes()[:100]
    return bool(is_its_file or names & {*RIVALS, *STRATEGIES, *SETTINGS})


def plants(
    method: Annotated[
        list[str],
        Option(
            help="NAME or NAME:option=value; repeatable. For a week: tolerance, threshold, "
            "seeking, daily or fixed. Over announced changes: cautious, survival, cobyqa, xopt or "
            "never."
        ),
    ] = [],
    plant: Annotated[
        list[str], Option(help="A plant's name, all, tuning, held-out or sewage; repeatable.")
    ] = ["all"],
    setting: Annotated[
        list[str],
        Option(
            help="Repeatable. For a week: clean, rough, lagged, blind or still. "
            "Over announced changes: exact, context or noise."
        ),
    ] = [],
    runs: Annotated[int, Option(min=1, help="Seeds for each plant.")] = 1,
    first_seed: Annotated[int, Option(min=0)] = 0,
    environments: Annotated[
        int | None, Option(min=1, max=1000, help="How many announced changes; 60 by default.")
    ] = None,
    processes: Annotated[int, Option(min=1)] = 1,
    out: Out = None,
    plots: Plots = None,
) -> None:
    """Run methods on simulated live plants, for a week of drift or over announced changes."""
    from perdure_bench.plants import experiment, report
    from perdure_bench.plants.catalog import GROUPS
    from perdure_bench.plants.scenario import ENVIRONMENTS
    from perdure_bench.plants.week import experiment as week
    from perdure_bench.plants.week import report as week_report
    from perdure_bench.runs import in_parallel

    names = [name for each in plant if each != SEWAGE for name in GROUPS.get(each, [each])]
    seeds = range(first_seed, first_seed + runs)
    with explaining("plants"):
        if SEWAGE in plant:
            from perdure_bench.plants.sewage import year

            print(year.summary(dict(sorted(in_parallel(year.year, seeds, processes)))))
        if plots:
            from perdure_bench.plants import plot
        protocol: Any = week
        summary: Any = week_report.summary
        draw: Any = week_report.draw
        methods, settings, more = method or WEEK_METHODS, setting or ["clean"], []
        if environments or _is_by_changes(method, setting, out):
            protocol, summary, draw = experiment, report.summary, plots and plot.draw
            methods, settings = method or CHANGES_METHODS, setting or ["exact"]
            more = [environments or ENVIRONMENTS]
        # Seed by seed, so that an interrupted experiment has covered every plant alike.
        wanted = [
            protocol.Run(each, name, told, seed, *more)
            for seed, name, told, each in product(seeds, names, settings, methods)
        ]
        for run in wanted:
            if run.seed == first_seed:  # so that a typo does not cost an hour
                protocol.prepare(run)
        if wanted:
            perform_all = partial(in_parallel, protocol.perform, processes=processes)
            results = completed(
                wanted, perform_all, out, protocol.read_results, protocol.append_result
            )
            print(summary(results))
            if plots:
                draw(results, plots)
