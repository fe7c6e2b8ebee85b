from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich.console import Console
from rich.progress import track
from rich.table import Table
from typer import Option

from perdure.cli.bench_common import Methods, Out, Plots, completed, explaining

if TYPE_CHECKING:
    from perdure_bench.experiment import Run
    from perdure_bench.score import Score

app = typer.Typer()
Postgres = Annotated[
    str | None, Option(help="A URL that may create databases.", show_default="SQLite")
]


def _report(results: "Mapping[Run, Score]", plots: Path | None, cost: float | None) -> None:
    from perdure_bench.report import summary

    print(summary(results, cost))
    if plots:
        from perdure_bench.plots import draw

        draw(results, plots)


@app.callback(invoke_without_command=True)
def bench(
    context: typer.Context,
    method: Methods = ["survival", "mPSO+RE+CRA"],
    dimension: Annotated[list[int], Option(min=1, max=200, help="d; repeatable.")] = [5],
    threshold: Annotated[list[float], Option(min=-1e6, max=1e6, help="μ; repeatable.")] = [45],
    peaks: Annotated[list[int], Option(min=1, help="m; repeatable.")] = [25],
    family: Annotated[list[str], Option(help="Of landscapes; repeatable.")] = ["gmpb"],
    grid: Annotated[
        Literal["core", "paper", "families"] | None,
        Option(help="Set cells, in place of the four options above."),
    ] = None,
    max_shift: Annotated[float, Option(min=1, help="Shifts are drawn from 1 to this.")] = 3,
    evaluations: Annotated[list[int], Option(min=2, help="ϑ; repeatable.")] = [2500],
    budget: Annotated[int | None, Option(min=1, help="δ.", show_default="ϑ/2")] = None,
    environments: Annotated[int, Option(min=1)] = 100,
    batch: Annotated[int, Option(min=1, max=1000, help="The most to ask for at once.")] = 128,
    noise: Annotated[list[float], Option(min=0, max=1e6, help="Its deviation; repeatable.")] = [0],
    runs: Annotated[int, Option(min=1, help="Seeds for each cell.")] = 1,
    first_seed: Annotated[int, Option(min=0)] = 0,
    processes: Annotated[int, Option(min=1)] = 1,
    url: Annotated[str | None, Option(help="Drive this server, not a local problem.")] = None,
    out: Out = None,
    plots: Plots = None,
    score: Annotated[
        Literal["survival", "fitness", "net"],
        Option(help="Average survival time; mean fitness, for windows; or that less the switches."),
    ] = "survival",
    switch_cost: Annotated[float | None, Option(min=0, help="For --score net.")] = None,
) -> None:
    """Run methods on moving landscapes, and compare how long and how well their solutions last."""
    if context.invoked_subcommand:
        return
    from perdure_bench import experiment
    from perdure_bench.cell import GRIDS, Cell
    from perdure_bench.families import FAMILIES

    if unknown := set(family) - FAMILIES.keys():
        known = ", ".join(FAMILIES)
        raise typer.BadParameter(f"{unknown.pop()!r} is none of {known}", param_hint="--family")
    if budget and budget > min(evaluations):
        raise typer.BadParameter("it must not exceed --evaluations", param_hint="--budget")
    if (score == "net") != (switch_cost is not None):
        raise typer.BadParameter(
            "--score net needs it, and no other score takes it", param_hint="--switch-cost"
        )
    cost = 0.0 if score == "fitness" else switch_cost
    places = [Cell(*each) for each in product(dimension, threshold, peaks, family)]
    cells = [
        place._replace(
            max_shift=max_shift,
            evaluations=length,
            budget=budget or length // 2,
            environments=environments,
            batch=batch,
            noise=deviation,
        )
        for length, deviation, place in product(evaluations, noise, GRIDS[grid] if grid else places)
    ]
    # Seed by seed, so that an interrupted experiment has covered every cell alike.
    seeds = range(first_seed, first_seed + runs)
    wanted = [experiment.Run(m, seed, cell) for seed, cell, m in product(seeds, cells, method)]
    with explaining():
        for name, cell in product(method, cells):
            experiment.check(name, cell)
        perform_all = partial(experiment.perform_all, url=url, processes=processes)
        read = partial(experiment.read_results, needs_fitness=cost is not None)
        _report(completed(wanted, perform_all, out, read, experiment.append_result), plots, cost)


@app.command()
def service(
    part: Annotated[list[str] | None, Option(help="Measure only this; repeatable.")] = None,
    postgres: Postgres = None,
    seconds: Annotated[float, Option(min=0.01, help="The length of each timing.")] = 10,
    history: Annotated[int, Option(min=100, help="An old problem's evaluations.")] = 1_000_000,
    problems: Annotated[int, Option(min=1)] = 1000,
    pollers: Annotated[int, Option(min=1, max=900)] = 200,
) -> None:
    """Measure the speed and punctuality of servers of its own."""
    with explaining():
        from perdure_bench.report import markdown
        from perdure_bench.service_speed import PARTS, Sizes

        if unknown := set(part or ()) - PARTS.keys():
            raise ValueError(f"the part {unknown.pop()!r} is none of {', '.join(PARTS)}")
    sizes, rows = Sizes(seconds, history, problems, pollers), [["", "Perdure", "Beside", "Ratio"]]
    for name in track(
        part or list(PARTS), "Parts", console=Console(stderr=True), auto_refresh=False
    ):
        for *texts, ratio in PARTS[name](sizes, postgres):
            rows.append([*texts, "" if ratio is None else f"{ratio:.2f}"])
    print(markdown(rows))


@app.command()
def soak(
    faults: Annotated[int, Option(min=1)] = 1000,
    seed: Annotated[int, Option(min=0, help="Of the faults and their moments.")] = 0,
    postgres: Postgres = None,
) -> None:
    """Kill, freeze and cut off two replicas under load, and check that nothing is lost."""
    from perdure_bench.service.soak import soak

    def shown(numbers: Iterable[int]) -> Iterable[int]:
        return track(numbers, "Faults", console=Console(stderr=True))

    with explaining():
        report = soak(faults, seed, postgres, shown)
    print(report)
    raise typer.Exit(bool(report.violations))


@app.command()
def engine(environments: Annotated[int, Option(min=1)] = 50) -> None:
    """Compare the engine's time per evaluation with the cmaes package's."""
    with explaining():
        from perdure_bench.engine_speed import live_milliseconds, measure, step_milliseconds
    times = measure(environments)
    table = Table("Ask and tell", "µs per evaluation", "Ratio to cmaes")
    for name, microseconds in times.items():
        table.add_row(name, f"{microseconds:.1f}", f"{microseconds / times['cmaes']:.2f}")
    Console().print(table)
    print(f"cautious, with a full memory: {live_milliseconds():.1f} ms an ask with its tell")
    planning, staying = step_milliseconds()
    print(f"With a tolerance: {planning:.1f} ms a step that plans, {staying:.1f} ms one that stays")
