"""Many runs, in parallel, each kept in a CSV file as it ends so that the rest can be resumed."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any, TypeVar

R = TypeVar("R")  # a run
S = TypeVar("S")  # its score


def in_parallel(
    perform: Callable[[R], S], runs: Sequence[R], processes: int
) -> Iterator[tuple[R, S]]:
    pool = ProcessPoolExecutor(processes)
    try:
        futures = {pool.submit(perform, run): run for run in runs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def typed(row: dict[str, str], kind: type) -> dict[str, Any]:
    """The fields of a named tuple, from a row's text."""
    return {name: cast(row[name]) for name, cast in kind.__annotations__.items()}


def read_rows(
    path: Path, columns: list[str], parse: Callable[[dict[str, str]], tuple[R, S]]
) -> dict[R, S]:
    if not path.exists() or not path.stat().st_size:
        return {}
    results = {}
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file)
        if reader.fieldnames != columns:
            raise ValueError(
                f"{path} is not a file of results: its header is not {','.join(columns)}"
            )
        for row in reader:
            try:
                run, scored = parse(row)
            except (TypeError, ValueError):
                raise ValueError(f"{path}, line {reader.line_num}: not a run's result") from None
            results[run] = scored
    return results


def append_row(path: Path, columns: list[str], row: Iterable[object]) -> None:
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(columns)
        writer.writerow(row)
