"""The form of a `--method`: `NAME`, or `NAME:option=value,option=value`."""

import json
from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

from perdure.engine.spec import ProblemSpec


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def name_and_options(method: str) -> tuple[str, dict[str, Any]]:
    name, _, listed = method.partition(":")
    pairs = (option.partition("=") for option in listed.split(",") if option)
    return name, {key: _value(text or "true") for key, _, text in pairs}


def check_options(name: str, method: Callable[..., object], options: Mapping[str, Any]) -> None:
    """A method's own options are numbers, which it takes by keyword."""
    parameters = signature(method).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    takes_others = any(each.kind is each.VAR_KEYWORD for each in parameters)
    for option, value in options.items():
        if option not in known and not takes_others:
            listed = ", ".join(known) or "none"
            raise ValueError(f"{name} has no option {option!r}; it has {listed}")
        if option in known and not isinstance(value, int | float):
            raise ValueError(f"{name}'s {option} must be a number")


def problem_fields(strategy: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """An option is the strategy's, unless it is a field of the problem."""
    fields: dict[str, Any] = {"strategy": (chosen := dict(strategy))}
    for key, value in options.items():
        (fields if key in ProblemSpec.model_fields else chosen)[key] = value
    return fields
