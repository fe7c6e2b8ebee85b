"""What the benchmark's commands share."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TypeVar

from rich.console import Console
from rich.progress import track
from typer import Option

R = TypeVar("R")  # a run
S = TypeVar("S")  # its score

Methods = Annotated[list[str], Option(help="NAME or NAME:option=value; repeatable.")]
Out = Annotated[Path | None, Option(help="A CSV file; runs already in it are kept.")]
Plots = Annotated[Path | None, Option(help="A folder to draw the plots in.")]


@contextmanager
def explaining(extra: str = "bench") -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        sys.exit(f"perdure: {error}. It comes with this package's `{extra}` extra.")
    except (OSError, ValueError) as error:
        sys.exit(f"perdure: {error}")


def completed(
    wanted: Sequence[R],
    perform_all: Callable[[list[R]], Iterable[tuple[R, S]]],
    out: Path | None,
    read: Callable[[Path], dict[R, S]],
    append: Callable[[Path, R, S], None],
) -> dict[R, S]:
    """The wanted runs' scores. Only those that `out` lacks are performed, and they are added."""
    results = read(out) if out else {}
    missing = [run for run in dict.fromkeys(wanted) if run not in results]
    finished = perform_all(missing)
    for run, scored in track(finished, "Runs", len(missing), console=Console(stderr=True)):
        results[run] = scored
        if out:
            append(out, run, scored)
    return {run: results[run] for run in wanted}
