from itertools import groupby
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import track
from rich.table import Table

from perdure.cli.child_server import child_server
from perdure_client import Client


def demo(
    environments: Annotated[int, typer.Option(min=1)] = 30,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Start a server on a temporary SQLite file, and drive it through a moving landscape."""
    from perdure_bench.cell import Cell
    from perdure_bench.driver import drive
    from perdure_bench.served import Served
    from perdure_bench.score import ages, score

    console = Console(highlight=False)
    cell = Cell(threshold=40, peaks=10, evaluations=1000, budget=500, environments=environments)
    with (
        TemporaryDirectory() as folder,
        child_server(f"sqlite:///{folder}/demo.db") as server,
        Client(server.url) as client,
    ):
        console.print(f"Serving at {server.url}")
        console.print(
            f"GMPB with {cell.dimension} variables and {cell.peaks} moving peaks.\n"
            f"A fitness of {cell.threshold} or more is acceptable."
        )
        problem = client.create(cell.spec("demo", seed))
        outcomes = drive(Served(problem), cell.landscape(seed), cell, seed)
        history = list(track(outcomes, "Environments", total=environments, console=console))
    scored = score(history, cell.threshold)
    table = Table("Deployment", "Environments", "First fitness", "Changes survived")
    numbered = zip(range(1, environments + 1), history, ages(scored.story), strict=True)
    for number, group in groupby(numbered, key=lambda each: each[1].deployment):
        span, held, lived = zip(*group, strict=True)
        table.add_row(
            str(number), f"{span[0]}–{span[-1]}", f"{held[0].fitness:.1f}", str(max(lived))
        )
    console.print(table)
    console.print(f"{scored.deployments} deployments in {environments} environments")
    console.print(f"Average survival time: {scored.survival:.2f}")
