import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, islice
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.progress import track
from rich.table import Table

from perdure.child_server import child_server
from perdure_client import Client

if TYPE_CHECKING:
    from perdure_bench.score import Outcome

PAUSE_SECONDS = 1


def _report(console: Console, history: "list[Outcome]", threshold: float) -> None:
    from perdure_bench.score import ages, score

    scored = score(history, threshold)
    table = Table("Deployment", "Environments", "First fitness", "Changes survived")
    numbered = zip(range(1, len(history) + 1), history, ages(scored.story), strict=True)
    for number, group in groupby(numbered, key=lambda each: each[1].deployment):
        span, held, lived = zip(*group, strict=True)
        table.add_row(
            str(number), f"{span[0]}–{span[-1]}", f"{held[0].fitness:.1f}", str(max(lived))
        )
    console.print(table)
    console.print(f"{scored.deployments} deployments in {len(history)} environments")
    console.print(f"Average survival time: {scored.survival:.2f}")


def _show_landscape(
    console: Console, client: Client, environments: int, seed: int
) -> "Iterator[Outcome]":
    """Returns the environments after those shown, which run as they are taken."""
    from perdure_bench.cell import Cell
    from perdure_bench.driver import drive
    from perdure_bench.served import Served

    cell = Cell(threshold=40, peaks=10, evaluations=1000, budget=500, environments=10**9)
    console.print(
        f"GMPB with {cell.dimension} variables and {cell.peaks} moving peaks.\n"
        f"A fitness of {cell.threshold} or more is acceptable."
    )
    served = Served(client.create(cell.spec("demo", seed)))
    outcomes = drive(served, cell.landscape(seed), cell, seed)
    first = track(islice(outcomes, environments), "Environments", environments, console=console)
    _report(console, list(first), cell.threshold)
    return outcomes


def demo(
    environments: Annotated[int, typer.Option(min=1)] = 30,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    keep: Annotated[bool, typer.Option("--keep", help="Go on until Ctrl-C, to watch.")] = False,
    plant: Annotated[bool, typer.Option("--plant", help="Tune a live boiler instead.")] = False,
) -> None:
    """Start a server on a temporary SQLite file, and drive it through a moving landscape."""
    from perdure.cli.demo_plant import BOILER, show_plant

    console = Console(highlight=False)
    name, show = (BOILER.name, show_plant) if plant else ("demo", _show_landscape)
    with (
        suppress(KeyboardInterrupt),
        TemporaryDirectory() as folder,
        child_server(f"sqlite:///{folder}/demo.db") as server,
        Client(server.url) as client,
    ):
        console.print(f"The dashboard is at {server.url}/#{name}")
        rest = show(console, client, environments, seed)
        if not keep:
            command = "perdure demo --plant" if plant else "perdure demo"
            console.print(f"`{command} --keep` keeps the dashboard running.")
            return
        console.print("Still running. Ctrl-C stops it.")
        for _ in rest:
            time.sleep(PAUSE_SECONDS)
