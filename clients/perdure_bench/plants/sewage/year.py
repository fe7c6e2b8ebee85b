"""A year of Perdure on the water line, from its default setpoints, through `step` alone.

Each setting is given a day to settle, and the next day's means are told. Every day counts.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from perdure import LocalProblem
from perdure_bench.plants.sewage.line import (
    DEFAULTS,
    FILE_DAYS,
    LIMITS,
    VARIABLES,
    YEAR,
    Day,
    WaterLine,
)
from perdure_bench.report import markdown

DAY_SECONDS = 86_400
DEFINITION = {
    "name": "sewage",
    "live": True,
    "direction": "minimize",
    "tolerance": "3%",
    "noise": "auto",
    "variables": [each.definition() for each in VARIABLES],
    "start": DEFAULTS,
    "outcomes": [{"name": name, "at_most": most, "noise": "auto"} for name, most in LIMITS.items()],
    "context": ["flow", "temperature"],
}


class Year(NamedTuple):
    saving: float  # as a share of the cost at the default setpoints
    moves: int
    past_limit: float  # the share of days
    past_limit_at_defaults: float


def _past_limit(days: list[Day]) -> float:
    is_past = [any(day.outcomes[name] > most for name, most in LIMITS.items()) for day in days]
    return round(float(np.mean(is_past)), 4)


@cache
def _left_alone(first_day: int) -> list[Day]:
    line = WaterLine(first_day)
    return [line.day(DEFAULTS) for _ in range(YEAR)]


def year(seed: int) -> Year:
    """The seed also picks the first day. The influent is too short for years not to overlap."""
    first_day = int(np.random.default_rng(seed).integers(FILE_DAYS - YEAR))
    line, params, moves, days = WaterLine(first_day), DEFAULTS, 0, list[Day]()
    problem = LocalProblem(DEFINITION | {"seed": seed}, clock=lambda: DAY_SECONDS * len(days))
    while len(days) < YEAR:
        days += [line.day(params), told := line.day(params)]
        step = problem.step(told.cost, outcomes=told.outcomes, context=told.context)
        moves, params = moves + (step.params != params), step.params
    usual = _left_alone(first_day)
    saving = 1 - sum(each.cost for each in days) / sum(each.cost for each in usual)
    return Year(round(saving, 4), moves, _past_limit(days), _past_limit(usual))


def summary(years: Mapping[int, Year]) -> str:
    """By seed."""
    named = [*years.items(), ("Mean", Year(*np.mean([*years.values()], axis=0)))]
    rows = [
        [str(seed), f"{saving:.1%}", f"{moves:.0f}", f"{past:.1%}", f"{usual:.1%}"]
        for seed, (saving, moves, past, usual) in named
    ]
    headings = ["Seed", "Cost saved", "Moves", "Days past a limit", "The same, at the defaults"]
    return f"## A year of BSM2's water line\n\n{markdown([headings, *rows])}"
