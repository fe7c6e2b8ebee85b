"""One method on one plant for a week, and the file that such runs are kept in."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from perdure_bench.options import check_options, name_and_options
from perdure_bench.plants.catalog import installed
from perdure_bench.plants.week import rivals, scenario, served
from perdure_bench.plants.week.rig import SETTINGS, OverError, Rig, Tally
from perdure_bench.runs import append_row, read_rows, typed

METHODS: dict[str, Callable[..., None]] = {
    "tolerance": served.with_tolerance,
    "threshold": served.with_threshold,
    "seeking": rivals.seeking,
    "daily": rivals.daily,
    "fixed": rivals.fixed,
}


class Run(NamedTuple):
    method: str
    plant: str
    setting: str
    seed: int


COLUMNS = [*Run._fields, *Tally._fields]


def prepare(run: Run) -> None:
    """Quick, and raises what is wrong with the run's names."""
    name, options = name_and_options(run.method)
    for kind, given, known in (("method", name, METHODS), ("setting", run.setting, SETTINGS)):
        if given not in known:
            raise ValueError(f"the {kind} {given!r} is none of {', '.join(known)}")
    check_options(name, METHODS[name], options)
    installed(run.plant)


def operated(run: Run) -> Rig:
    setting, (name, options) = SETTINGS[run.setting], name_and_options(run.method)
    draw = scenario.still if setting.is_still else scenario.drifting
    rig = Rig(draw(installed(run.plant), run.seed), setting, run.seed)
    with suppress(OverError):
        METHODS[name](rig, run.seed, **options)
    return rig


def perform(run: Run) -> Tally:
    return operated(run).tally()


def read_results(path: Path) -> dict[Run, Tally]:
    return read_rows(
        path, COLUMNS, lambda row: (Run(**typed(row, Run)), Tally(**typed(row, Tally)))
    )


def append_result(path: Path, run: Run, tally: Tally) -> None:
    append_row(path, COLUMNS, [*run, *tally])
