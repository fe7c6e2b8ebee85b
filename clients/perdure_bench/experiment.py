"""One method on one cell's landscape, and the file that such runs are kept in."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import isnan
from pathlib import Path
from typing import NamedTuple

from perdure_bench.cell import Cell
from perdure_bench.driver import drive
from perdure_bench.methods import entered
from perdure_bench.runs import append_row, in_parallel, read_rows, typed
from perdure_bench.score import Score, score

COLUMNS = ["method", "seed", *Cell._fields, *Score._fields]


class Run(NamedTuple):
    method: str
    seed: int
    cell: Cell


def perform(run: Run, url: str | None = None) -> Score:
    cell, landscape = run.cell, run.cell.landscape(run.seed)
    with entered(run.method, cell, landscape, run.seed, url) as contender:
        return score(list(drive(contender, landscape, cell, run.seed)), cell.threshold)


def check(method: str, cell: Cell) -> None:
    """Raise now what a run would raise on starting, so that a typo does not cost an hour."""
    with entered(method, cell, cell.landscape(0), 0):
        pass


def perform_all(
    runs: Sequence[Run], url: str | None, processes: int
) -> Iterator[tuple[Run, Score]]:
    return in_parallel(partial(perform, url=url), runs, processes)


def _result(row: dict[str, str]) -> tuple[Run, Score]:
    run = Run(row["method"], int(row["seed"]), Cell(**typed(row, Cell)))
    return run, Score(**typed(row, Score))


def read_results(path: Path, needs_fitness: bool = False) -> dict[Run, Score]:
    found = read_rows(path, COLUMNS, _result).items()
    return {run: each for run, each in found if not (needs_fitness and isnan(each.fitness))}


def append_result(path: Path, run: Run, scored: Score) -> None:
    append_row(path, COLUMNS, [run.method, run.seed, *run.cell, *scored])
