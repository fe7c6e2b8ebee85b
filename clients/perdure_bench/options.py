"""The form of a `--method`: `NAME`, or `NAME:option=value,option=value`."""

import json
from collections.abc import Mapping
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


def problem_fields(strategy: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """An option is the strategy's, unless it is a field of the problem."""
    fields: dict[str, Any] = {"strategy": (chosen := dict(strategy))}
    for key, value in options.items():
        (fields if key in ProblemSpec.model_fields else chosen)[key] = value
    return fields
