import sys
from itertools import product
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import track
from rich.table import Table
from typer import Option

app = typer.Typer()

CORE_GRID = [
    (5, 40, 10), (5, 40, 25), (5, 45, 25), (5, 50, 25),
    (5, 45, 100), (10, 40, 25), (10, 45, 10), (10, 50, 50),
]  # fmt: skip


@app.callback(invoke_without_command=True)
def bench(
    context: typer.Context,
    method: Annotated[list[str], Option(help="Repeat it to compare methods.")] = ["mPSO+RE+CRA"],
    dimension: Annotated[list[int], Option(min=1, max=200, help="d; repeatable.")] = [5],
    threshold: Annotated[list[float], Option(min=-1e6, max=1e6, help="μ; repeatable.")] = [45],
    peaks: Annotated[list[int], Option(min=1, help="m; repeatable.")] = [25],
    core_grid: Annotated[bool, Option("--core-grid", help="Eight set cells of d, μ, m.")] = False,
    max_shift: Annotated[float, Option(min=1, help="Shifts are drawn from 1 to this.")] = 3,
    evaluations: Annotated[list[int], Option(min=2, help="ϑ; repeatable.")] = [2500],
    budget: Annotated[int | None, Option(min=1, help="δ.", show_default="ϑ/2")] = None,
    environments: Annotated[int, Option(min=1)] = 100,
    batch: Annotated[int, Option(min=1, max=1000, help="The most to ask for at once.")] = 128,
    runs: Annotated[int, Option(min=1, help="Seeds for each cell.")] = 1,
    first_seed: Annotated[int, Option(min=0)] = 0,
    processes: Annotated[int, Option(min=1)] = 1,
    url: Annotated[str | None, Option(help="Drive this server, not a local problem.")] = None,
    out: Annotated[Path | None, Option(help="A CSV file; runs already in it are kept.")] = None,
) -> None:
    """Run methods on GMPB, and report their average survival time."""
    if context.invoked_subcommand:
        return
    from perdure_bench import experiment
    from perdure_bench.driver import Cell
    from perdure_bench.report import summary

    if unknown := set(method) - experiment.METHODS.keys():
        known = ", ".join(experiment.METHODS)
        raise typer.BadParameter(f"{unknown.pop()!r} is none of {known}", param_hint="--method")
    if budget and budget > min(evaluations):
        raise typer.BadParameter("it must not exceed --evaluations", param_hint="--budget")
    cells = [
        Cell(d, mu, m, max_shift, length, budget or length // 2, environments, batch)
        for length in evaluations
        for d, mu, m in (CORE_GRID if core_grid else product(dimension, threshold, peaks))
    ]
    # Seed by seed, so that an interrupted experiment has covered every cell alike.
    seeds = range(first_seed, first_seed + runs)
    wanted = [experiment.Run(m, seed, cell) for seed, cell, m in product(seeds, cells, method)]
    try:
        results = experiment.read_results(out) if out else {}
        missing = [run for run in dict.fromkeys(wanted) if run not in results]
        finished = experiment.perform_all(missing, url, processes)
        for run, scored in track(finished, "Runs", len(missing), console=Console(stderr=True)):
            results[run] = scored
            if out:
                experiment.append_result(out, run, scored)
    except (OSError, ValueError) as error:
        sys.exit(f"perdure: {error}")
    Console().print(summary({run: results[run] for run in wanted}))


@app.command()
def engine(environments: Annotated[int, Option(min=1)] = 50) -> None:
    """Compare the engine's time per evaluation with the cmaes package's."""
    try:
        from perdure_bench.engine_speed import measure
    except ModuleNotFoundError as error:
        sys.exit(f"perdure: {error}. It comes with this package's `bench` extra.")
    times = measure(environments)
    table = Table("Ask and tell", "µs per evaluation", "Ratio to cmaes")
    for name, microseconds in times.items():
        table.add_row(name, f"{microseconds:.1f}", f"{microseconds / times['cmaes']:.2f}")
    Console().print(table)
