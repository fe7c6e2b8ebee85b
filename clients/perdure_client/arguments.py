"""Takes arguments as Python programs have them, and names the cause if it cannot."""

import os
import reprlib
from collections.abc import Iterable, Mapping, MappingView, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

from perdure_client.errors import InvalidInputError
from perdure_client.models import Candidate, Proposal, Region, Running, Solution, Step

PLAIN_TYPES = frozenset({float, int, str, bool, type(None)})


def mistake(message: str, field: str) -> InvalidInputError:
    return InvalidInputError(message, code="invalid_input", field=field)


def plain(value: Any) -> Any:
    """In the types that JSON has. What has no such form stays, to be refused where it is used."""
    if type(value) in PLAIN_TYPES:
        return value
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if hasattr(value, "tolist"):  # the numbers and arrays of NumPy, and of others like it
        value = value.tolist()
    if isinstance(value, Sequence | MappingView) and not isinstance(value, str | bytes):
        return [plain(each) for each in value]  # type: ignore[union-attr]
    if isinstance(value, Real | Decimal) and type(value) not in PLAIN_TYPES:
        with suppress(OverflowError, ValueError):  # it is not finite
            if value == (whole := int(value)):  # type: ignore[arg-type]
                return whole
        with suppress(OverflowError, ValueError):
            return float(value)
    return value


def _mapping(given: Any, form: str, field: str) -> dict[str, Any]:
    try:
        return {key: plain(each) for key, each in dict(given).items()}
    except (TypeError, ValueError):
        raise mistake(f"{form}, not {reprlib.repr(given)}.", field) from None


def definition(spec: Any) -> dict[str, Any]:
    form = "A problem's definition is a dict"
    if isinstance(spec, str) and spec.lstrip().startswith("{"):
        raise mistake(f"{form}, not JSON text. Pass json.loads(text).", "body")
    if isinstance(spec, str | bytes | os.PathLike) or hasattr(spec, "read"):
        message = (
            f"{form}, not a name, a file or its path. Read a file with json.load or tomllib.load "
            "first, or run `perdure create FILE`. client.problem(name) opens one that exists."
        )
        raise mistake(message, "body")
    return _mapping(spec, form, "body")


def point(params: Any) -> dict[str, Any]:
    if isinstance(params, Candidate | Proposal | Region | Running | Solution | Step):
        return params.params
    return _mapping(params, "params must map each variable's name to its value", "params")


def identity(given: Any) -> Any:
    if isinstance(given, Candidate | Proposal | Solution):
        return given.id
    number = plain(given)
    return int(number) if type(number) is float and number.is_integer() else number


def identities(given: Any) -> list[Any]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(map(identity, given if is_several else [given]))


def seconds(wait: Any) -> float | None:
    if (number := plain(wait)) is None or isinstance(number, int | float):
        return number
    raise mistake(f"wait must be a number of seconds, not {reprlib.repr(wait)}.", "wait")
