"""Checks on what callers tell a session, made before anything changes."""

from collections.abc import Mapping, Sequence
from math import isfinite
from numbers import Integral
from typing import Any

from perdure.engine.errors import InvalidInputError

FAILED_HINT = 'Report an evaluation that gave no value as "failed": true (None in Python).'
MAX_EXPLAINED = 5


def explain(faults: Sequence[Mapping[str, Any]]) -> InvalidInputError:
    """One error from pydantic's list. Unknown fields go first: a typo causes the others."""
    code, fields, sentences = "invalid_input", [], []
    for fault in sorted(faults, key=lambda f: f["type"] != "extra_forbidden")[:MAX_EXPLAINED]:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
        field = "".join(steps).removeprefix(".") or "body"
        cause = fault["msg"].removeprefix("Value error, ") + "."
        if fault["type"] == "extra_forbidden":
            cause = "unknown field; check its spelling or leave it out."
        elif fault["type"] == "finite_number" and field.endswith("fitness"):
            code, cause = "invalid_fitness", f"{cause} {FAILED_HINT}"
        elif fault["type"] in ("model_type", "model_attributes_type"):
            cause = "it must be an object with named fields; /docs shows which."
        fields.append(field)
        sentences.append(f"{field}: {cause}")
    return InvalidInputError(code, " ".join(sentences), fields[0])


def checked_fitness(fitness: Any, field: str) -> float:
    try:
        if isfinite(fitness) and not isinstance(fitness, bool):
            return float(fitness)
    except (TypeError, OverflowError):
        pass
    message = f"{field} must be a finite number, not {fitness!r}. {FAILED_HINT}"
    raise InvalidInputError("invalid_fitness", message, field)


def checked_number(number: Any, field: str, lowest: int, highest: int) -> int:
    is_whole = type(number) is int or (
        isinstance(number, Integral) and not isinstance(number, bool)
    )
    if is_whole and lowest <= number <= highest:
        return int(number)
    message = f"{field} must be a whole number from {lowest} to {highest}, not {number!r}."
    raise InvalidInputError("out_of_range", message, field)
