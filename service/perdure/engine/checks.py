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
        is_about_all = not fault["loc"] and fault["type"] == "value_error"
        sentences.append(cause if is_about_all else f"{field}: {cause}")
    return InvalidInputError(code, " ".join(sentences), fields[0])


def _is_finite(number: Any) -> bool:
    try:
        return isfinite(number) and not isinstance(number, bool)
    except (TypeError, ValueError, OverflowError):
        return False


def checked_named(
    given: Any, declared: Sequence[str], kind: str, field: str, is_whole: bool = False
) -> dict[str, float]:
    """Outcomes or context, in the order declared. `kind` is the problem's field that does that."""
    code = f"invalid_{kind}"
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InvalidInputError(code, f"{field} must map names to numbers.", field)
    for name, value in given.items():
        if name not in declared:
            known = ", ".join(map(repr, declared)) or "none"
            message = f"{field} names {name!r}, which is not in the problem's {kind}: {known}."
            raise InvalidInputError(code, message, f"{field}.{name}")
        if not _is_finite(value):
            message = f"{field}: {name!r} must be a finite number, not {value!r}."
            raise InvalidInputError(code, message, f"{field}.{name}")
    if missing := is_whole and [name for name in declared if name not in given]:
        message = f"{field} lacks {missing[0]!r}. A result needs every outcome. {FAILED_HINT}"
        raise InvalidInputError(code, message, f"{field}.{missing[0]}")
    return {name: float(given[name]) for name in declared if name in given}


def checked_fitness(fitness: Any, field: str) -> float:
    if _is_finite(fitness):
        return float(fitness)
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
