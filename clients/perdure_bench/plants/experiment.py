"""One method on one plant, and the file that such runs are kept in."""

from pathlib import Path
from typing import NamedTuple

from perdure_bench.plants.catalog import installed
from perdure_bench.plants.methods import entered
from perdure_bench.plants.protocol import Method, Tally, run_through
from perdure_bench.plants.scenario import ENVIRONMENTS, draw
from perdure_bench.plants.sensors import SETTINGS
from perdure_bench.runs import append_row, read_rows, typed


class Run(NamedTuple):
    method: str
    plant: str
    setting: str
    seed: int
    environments: int = ENVIRONMENTS


COLUMNS = [*Run._fields, *Tally._fields]


def prepare(run: Run) -> Method:
    """Quick, and raises whatever is wrong with the run's names and options."""
    if run.setting not in SETTINGS:
        raise ValueError(f"the setting {run.setting!r} is none of {', '.join(SETTINGS)}")
    return entered(run.method, installed(run.plant), SETTINGS[run.setting], run.seed)


def perform(run: Run) -> Tally:
    scenario = draw(installed(run.plant), run.seed, run.environments)
    return run_through(prepare(run), scenario, SETTINGS[run.setting], run.seed)


def read_results(path: Path) -> dict[Run, Tally]:
    return read_rows(
        path, COLUMNS, lambda row: (Run(**typed(row, Run)), Tally(**typed(row, Tally)))
    )


def append_result(path: Path, run: Run, tally: Tally) -> None:
    append_row(path, COLUMNS, [*run, *tally])
