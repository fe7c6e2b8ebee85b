"""Many runs, in parallel, each kept in a CSV file as it ends so that the rest can be resumed."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any, TypeVar

R = TypeVar("R")  # a run
S = TypeVar("S")  # its score
# A file from before these were recorded is still read.
LATER_COLUMNS = frozenset({"fitness", "switches"})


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
    fields = kind.__annotations__.items()
    return {
        name: cast(row[name]) for name, cast in fields if row.get(name) or name not in LATER_COLUMNS
    }


def read_rows(
    path: Path, columns: list[str], parse: Callable[[dict[str, str]], tuple[R, S]]
) -> dict[R, S]:
    if not path.exists() or not path.stat().st_size:
        return {}
    results = {}
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file)
        header = list(reader.fieldnames or ())
        if header != columns[: len(header)] or set(columns[len(header) :]) - LATER_COLUMNS:
            raise ValueError(
                f"{path} is not a file of results: its header is not {','.join(columns)}"
            )
        for row in reader:
            try:
                run, scored = parse(row)
            except (KeyError, TypeError, ValueError):
                raise ValueError(f"{path}, line {reader.line_num}: not a run's result") from None
            results[run] = scored
    return results


def _complete_header(path: Path, columns: list[str]) -> None:
    if path.exists():
        with path.open("rb") as file:
            if not (header := file.readline()) or header.count(b",") == len(columns) - 1:
                return
            rows = file.read()
        (draft := path.with_name(f"{path.name}.new")).write_bytes(
            ",".join(columns).encode() + b"\n" + rows
        )
        draft.replace(path)


def append_row(path: Path, columns: list[str], row: Iterable[object]) -> None:
    _complete_header(path, columns)
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(columns)
        writer.writerow(row)
