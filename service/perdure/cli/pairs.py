"""Reads arguments of the form NAME=VALUE."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from perdure_client import InvalidInputError

T = TypeVar("T")


def comma_hint(text: str) -> str | None:
    """It is not taken, since 1,250 could be either of two numbers."""
    if not re.fullmatch(r"[+-]?[\d.]*(,[\d.]+)+([eE][+-]?\d+)?", text):
        return None
    example = f", as in {text.replace(',', '.')}" if len(re.findall("[.,]", text)) == 1 else ""
    return f"{text!r} has a comma. Write a decimal point{example}, and no thousands separator."


def _read(texts: Sequence[str], form: str, split: Callable[[str], tuple[str, T]]) -> dict[str, T]:
    pairs = {}
    for text in texts:
        try:
            name, value = split(text)
            if "=" not in text or name in pairs:
                raise ValueError
        except ValueError:
            hint = comma_hint(text.rpartition("=")[2])
            raise InvalidInputError(hint or f"{text!r} must be {form}, each given once.") from None
        pairs[name] = value
    return pairs


def _number(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    return name, float(value)


def numbers(texts: Sequence[str] | None) -> dict[str, float]:
    """Outcomes, or context."""
    return _read(texts or (), "NAME=NUMBER", _number)


def _number_or_none(text: str) -> float | None:
    if text.lower() == "none":
        return None
    return int(text) if text.isdecimal() else float(text)


def numbers_or_none(given: Sequence[str] | None) -> dict[str, float | None]:
    def split(text: str) -> tuple[str, float | None]:
        name, _, value = text.rpartition("=")
        return name, _number_or_none(value)

    return _read(given or (), "NAME=NUMBER or NAME=none", split)


def ranges(given: Sequence[str] | None) -> dict[str, list[float | None] | None]:
    """An end that is left out is None."""

    def split(text: str) -> tuple[str, list[float | None] | None]:
        name, _, value = text.rpartition("=")
        if value.lower() == "none":
            return name, None
        low, high = value.split(":")
        return name, [_number_or_none(each or "none") for each in (low, high)]

    return _read(given or (), "NAME=LOW:HIGH or NAME=none", split)


def texts(given: Sequence[str] | None) -> dict[str, str | None]:
    """An empty text is None."""

    def split(text: str) -> tuple[str, str | None]:
        name, _, value = text.rpartition("=")
        return name, value or None

    return _read(given or (), "NAME=TEXT", split)


def given(**options: str | None) -> dict[str, float | None]:
    """Those options that were given, each as a number or `none`."""
    found = {}
    for name, text in options.items():
        try:
            if text is not None:
                found[name] = _number_or_none(text)
        except ValueError:
            message = comma_hint(text or "") or f"{name} must be a number, not {text!r}."
            raise InvalidInputError(message) from None
    return found


def tolerance(text: str | None) -> dict[str, float | str | None]:
    """As `given`, but a percentage stays text."""
    if text is None:
        return {}
    try:
        return {"tolerance": text if text.endswith("%") else _number_or_none(text)}
    except ValueError:
        message = f"tolerance must be a number, a percentage such as 2%, or `none`, not {text!r}."
        raise InvalidInputError(comma_hint(text) or message) from None


def results(texts: Sequence[str]) -> dict[int, float | None]:
    def split(text: str) -> tuple[str, float | None]:
        return (text.removesuffix("=failed"), None) if text.endswith("=failed") else _number(text)

    pairs = _read(texts, "ID=FITNESS or ID=failed", split)
    if strange := [key for key in pairs if not key.isdecimal()]:
        raise InvalidInputError(f"{strange[0]!r} is not a candidate's id.")
    return {int(key): fitness for key, fitness in pairs.items()}


def fitness(text: str) -> float | None:
    """None if it is `failed`."""
    try:
        return None if text == "failed" else float(text)
    except ValueError:
        message = comma_hint(text) or f"The fitness must be a number or `failed`, not {text!r}."
        raise InvalidInputError(message) from None


def options(given: Sequence[str] | None) -> dict[str, Any]:
    """Each value is JSON, or else plain text."""

    def split(text: str) -> tuple[str, Any]:
        name, _, value = text.partition("=")
        try:
            return name, json.loads(value)
        except ValueError:
            return name, value

    return _read(given or (), "NAME=VALUE", split)


def headings(given: Sequence[str] | None, names: Sequence[str]) -> dict[str, str]:
    def split(text: str) -> tuple[str, str]:
        # A name and a heading may both hold "=".
        known = [each for each in names if text.startswith(f"{each}=")]
        name = max(known, key=len, default=text.partition("=")[0])
        return name, text[len(name) + 1 :]

    return _read(given or (), "NAME=HEADING", split)


def params(texts: Sequence[str], variables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    # A name and a choice may both hold "=", so the whole text is looked up.
    choices = {
        f"{each['name']}={choice}": (each["name"], choice)
        for each in variables
        for choice in each.get("choices") or ()
    }

    def split(text: str) -> tuple[str, Any]:
        try:
            return choices.get(text) or _number(text)
        except ValueError:
            name, _, value = text.partition("=")
            if comma_hint(value):
                raise
            return name, value  # the server says what this variable takes

    return _read(texts, "VARIABLE=VALUE", split)
