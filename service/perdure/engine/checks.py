"""Checks on what callers tell a session, made before anything changes."""

import re
from collections.abc import Mapping, Sequence
from math import isfinite
from numbers import Integral
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from perdure.engine.errors import InvalidInputError
from perdure.engine.spelling import fields_at, suggestion

FAILED_HINT = 'Report an evaluation that gave no value as "failed": true (None in Python).'
MAX_EXPLAINED = 5
WANTED = {"int_type": "a whole number", "float_type": "a number", "bool_type": "true or false"}
UNORDERED_TYPES = ("categorical", "category", "choice", "enum", "bool", "boolean", "str", "string")

Model = TypeVar("Model", bound=BaseModel)


def whole(number: Any) -> Any:
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _quoted(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if not isinstance(value, str):
        return repr(value)
    has_comma = re.fullmatch(r"[+-]?\d+,\d+", value)
    return f"{value!r}, which is text" + (" with a decimal comma" if has_comma else "")


def _cause(fault: Mapping[str, Any], kind: type[BaseModel] | None) -> str:
    sort, place, given = fault["type"], fault["loc"], fault.get("input")
    message: str = fault["msg"].removeprefix("Value error, ")
    if sort == "extra_forbidden":
        meant = kind and suggestion(place[-1], fields_at(kind, place[:-1]))
        return f"unknown field; {meant or 'check its spelling or leave it out.'}"
    if sort in ("model_type", "model_attributes_type"):
        return "it must be an object with named fields; /docs shows which."
    if sort == "too_long" and place[-1:] == ("results",):
        return f"a request may hold {fault['ctx']['max_length']} at most, so send them in parts."
    if sort == "literal_error" and place[-1:] == ("type",) and given in UNORDERED_TYPES:
        return "it must be 'float' or 'int'. For values with no order, give choices and no type."
    if sort in WANTED:
        return f"it must be {WANTED[sort]}, not {_quoted(given)}."
    if sort in ("literal_error", "union_tag_invalid"):
        details = fault["ctx"]
        listed, word = (
            details.get("expected_tags") or details["expected"],
            details.get("tag", given),
        )
        meant = suggestion(word, re.findall(r"'(.*?)'", listed))
        return f"it must be one of {listed}, not {word!r}" + (f"; {meant}" if meant else ".")
    return re.sub(r"\d{20,}$", lambda digits: f"{float(digits[0]):g}", message) + "."


def explain(
    faults: Sequence[Mapping[str, Any]], kind: type[BaseModel] | None = None
) -> InvalidInputError:
    """One error from pydantic's list. Unknown fields go first: a typo causes the others."""
    code, fields, sentences = "invalid_input", [], []
    for fault in sorted(faults, key=lambda f: f["type"] != "extra_forbidden")[:MAX_EXPLAINED]:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
        field = "".join(steps).removeprefix(".") or "body"
        cause = _cause(fault, kind)
        if fault["type"] == "finite_number" and field.endswith("fitness"):
            code, cause = "invalid_fitness", f"{cause} {FAILED_HINT}"
        fields.append(field)
        is_about_all = not fault["loc"] and fault["type"] == "value_error"
        sentences.append(cause if is_about_all else f"{field}: {cause}")
    if (others := len(faults) - MAX_EXPLAINED) > 0:
        sentences.append(f"Faults that are not shown: {others}.")
    return InvalidInputError(code, " ".join(sentences), fields[0])


def validated(kind: type[Model], data: object) -> Model:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise explain(error.errors(include_url=False), kind) from None


def is_finite(number: Any) -> bool:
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
        if not is_finite(value):
            message = f"{field}: {name!r} must be a finite number, not {_quoted(value)}."
            raise InvalidInputError(code, message, f"{field}.{name}")
    if missing := is_whole and [name for name in declared if name not in given]:
        message = f"{field} lacks {missing[0]!r}. A result needs every outcome. {FAILED_HINT}"
        raise InvalidInputError(code, message, f"{field}.{missing[0]}")
    return {name: float(given[name]) for name in declared if name in given}


def checked_fitness(fitness: Any, field: str) -> float:
    if is_finite(fitness):
        return float(fitness)
    message = f"{field} must be a finite number, not {_quoted(fitness)}. {FAILED_HINT}"
    raise InvalidInputError("invalid_fitness", message, field)


def checked_number(number: Any, field: str, lowest: int, highest: int) -> int:
    is_whole = type(number) is int or (
        isinstance(whole(number), Integral) and not isinstance(number, bool)
    )
    if is_whole and lowest <= number <= highest:
        return int(number)
    message = f"{field} must be a whole number from {lowest} to {highest}, not {_quoted(number)}."
    raise InvalidInputError("out_of_range", message, field)
