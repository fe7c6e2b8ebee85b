"""Checks on what callers tell a session, made before anything changes."""

from math import isfinite
from numbers import Integral
from typing import Any

from perdure.engine.errors import InvalidInputError


def checked_fitness(fitness: Any, field: str) -> float:
    try:
        if isfinite(fitness) and not isinstance(fitness, bool):
            return float(fitness)
    except (TypeError, OverflowError):
        pass
    message = (
        f"{field} must be a finite number, not {fitness!r}. "
        'Report an evaluation that gave no value as "failed": true (None in Python).'
    )
    raise InvalidInputError("invalid_fitness", message, field)


def checked_number(number: Any, field: str, lowest: int, highest: int) -> int:
    is_whole = type(number) is int or (
        isinstance(number, Integral) and not isinstance(number, bool)
    )
    if is_whole and lowest <= number <= highest:
        return int(number)
    message = f"{field} must be a whole number from {lowest} to {highest}, not {number!r}."
    raise InvalidInputError("out_of_range", message, field)
