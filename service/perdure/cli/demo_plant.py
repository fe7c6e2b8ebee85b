"""`perdure demo --plant`: the benchmark's boiler as a live problem, told as it happens."""

from collections.abc import Iterator
from functools import partial
from itertools import count, cycle, islice
from typing import NamedTuple

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from perdure_bench.gmpb import Array
from perdure_bench.plants.models.boiler import Boiler
from perdure_bench.plants.protocol import BUDGET
from perdure_bench.plants.sensors import SETTINGS
from perdure_bench.plants.served import Served, definition
from perdure_client import Candidate, Client, Deployment

BOILER = Boiler()
[PRESSURE] = BOILER.limits
# With `--keep`, the conditions begin again after this many environments.
DRIFT_LENGTH = 10_000


class Shift(NamedTuple):
    """One environment. Its first measure is the check of the deployed solution."""

    number: int
    conditions: Array
    measured: list[tuple[Candidate, Array]]
    deployment: Deployment


def _measures(conditions: Array, setting: Array) -> Array:
    return BOILER.simulate(setting[None], conditions[None]).ravel()


def _shifts(client: Client, seed: int) -> Iterator[Shift]:
    problem = client.create(definition(BOILER, SETTINGS["context"], seed, is_live=True))
    measured: list[tuple[Candidate, Array]] = []
    served = Served(problem, BOILER, lambda *seen: measured.append(seen))
    drift = BOILER.drift(np.random.default_rng(seed), DRIFT_LENGTH)
    for number, conditions in enumerate(cycle(drift), start=1):
        measured.clear()
        # Context comes with a change, and no change begins the first environment.
        context = BOILER.context_in(conditions) if number > 1 else None
        served.meet(context, partial(_measures, conditions))
        yield Shift(number, conditions, list(measured), problem.deploy())


def _verdict(measures: Array) -> str:
    if BOILER.is_harmful(measures):
        return "[red]harmful"
    if BOILER.excess(measures):
        return "[red]over limit"
    return "[green]acceptable" if BOILER.accepts(measures) else "too low"


def _prediction(candidate: Candidate) -> str:
    predicted, spread = candidate.predicted, candidate.spread
    return "" if predicted is None or spread is None else f"{predicted:.2f} ± {spread:.2f}"


def _is_trial(candidate: Candidate) -> bool:
    return candidate.purpose not in ("deployed", "return")


def _is_gamble(candidate: Candidate) -> bool:
    predicted = candidate.predicted
    return _is_trial(candidate) and predicted is not None and predicted < BOILER.worst_allowed


def _trials(shift: Shift) -> Table:
    headings = [f"{each.name}\n{each.unit}" for each in BOILER.variables]
    headings += ["predicted\n%", "measured\n%", f"{PRESSURE.name}\n{PRESSURE.unit}"]
    columns = (Column(each, justify="right") for each in headings)
    table = Table("", *columns, "", box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    numbers = count(1)
    for candidate, measures in shift.measured:
        table.add_row(
            f"trial {next(numbers)}" if _is_trial(candidate) else candidate.purpose,
            *(f"{value:.2f}" for value in candidate.params.values()),
            _prediction(candidate),
            *(f"{value:.2f}" for value in measures),
            _verdict(measures) + (" (a search for another basin)" if _is_gamble(candidate) else ""),
        )
    return table


def _tell(console: Console, shift: Shift) -> None:
    (ambient, load, *_), (_, (efficiency, _)) = shift.conditions, shift.measured[0]
    heading = f"Environment {shift.number}: {ambient:.0f} °C, load {load:.0%}."
    solution = shift.deployment.solution
    if len(shift.measured) == 1 or not solution:
        console.print(f"{heading} Holding at {efficiency:.2f}%.")
        return
    console.print(f"\n[bold]{heading} The deployed setting fails.", _trials(shift))
    params = solution.params
    setting = ", ".join(f"{v.name} {params[v.name]:.2f} {v.unit}" for v in BOILER.variables)
    if solution.deployed_in == shift.number:
        console.print(f"Deployed: {setting}.\n{solution.reason}", markup=False)
    else:
        console.print("Nothing better was found, so the setting stays.")
    console.print()


def _sum_up(console: Console, shifts: list[Shift]) -> None:
    trials = [found for each in shifts for asked, found in each.measured if _is_trial(asked)]
    harmful = sum(bool(BOILER.is_harmful(each)) for each in trials)
    over = sum(bool(BOILER.excess(each)) for each in trials)
    held = sum(each.deployment.status == "holding" for each in shifts)
    start = BOILER.start_setting
    alone = sum(bool(BOILER.accepts(_measures(each.conditions, start))) for each in shifts)
    console.print(
        f"\nAcceptable in {held} of {len(shifts)} environments; left alone, in {alone}.\n"
        f"{len(trials)} trials: {harmful} harmful, {over} over the pressure limit."
    )


def show_plant(console: Console, client: Client, environments: int, seed: int) -> Iterator[Shift]:
    """Returns the environments after those shown, which run as they are taken."""
    console.print(
        "A simulated steam boiler, tuned while it runs. Its load and the weather drift.\n"
        f"It needs an efficiency of {BOILER.threshold}% or more, and a pressure of at most "
        f"{PRESSURE.at_most} {PRESSURE.unit}.\n"
        f"Under {BOILER.worst_allowed}% is harmful. A recovery may take {BUDGET} measures.\n"
    )
    shifts, shown = _shifts(client, seed), []
    for shift in islice(shifts, environments):
        _tell(console, shift)
        shown.append(shift)
    _sum_up(console, shown)
    return shifts
