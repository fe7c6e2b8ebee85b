"""Many runs, in parallel, each kept in a CSV file as it ends so that the rest can be resumed."""

import csv
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

from perdure_bench.cell import Cell
from perdure_bench.driver import drive
from perdure_bench.methods import entered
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
    pool = ProcessPoolExecutor(processes)
    try:
        futures = {pool.submit(perform, run, url): run for run in runs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _typed(row: dict[str, str], kind: type) -> dict[str, Any]:
    return {name: cast(row[name]) for name, cast in kind.__annotations__.items()}


def read_results(path: Path) -> dict[Run, Score]:
    if not path.exists() or not path.stat().st_size:
        return {}
    results = {}
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file)
        if reader.fieldnames != COLUMNS:
            raise ValueError(
                f"{path} is not a file of results: its header is not {','.join(COLUMNS)}"
            )
        for row in reader:
            try:
                run = Run(row["method"], int(row["seed"]), Cell(**_typed(row, Cell)))
                results[run] = Score(**_typed(row, Score))
            except (TypeError, ValueError):
                raise ValueError(f"{path}, line {reader.line_num}: not a run's result") from None
    return results


def append_result(path: Path, run: Run, scored: Score) -> None:
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(COLUMNS)
        writer.writerow([run.method, run.seed, *run.cell, *scored])
