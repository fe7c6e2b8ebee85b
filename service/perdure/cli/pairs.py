"""Reads arguments of the form NAME=VALUE."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from perdure_client import InvalidInputError

T = TypeVar("T")


def _read(texts: Sequence[str], form: str, split: Callable[[str], tuple[str, T]]) -> dict[str, T]:
    pairs = {}
    for text in texts:
        try:
            name, value = split(text)
            if "=" not in text or name in pairs:
                raise ValueError
        except ValueError:
            raise InvalidInputError(f"{text!r} must be {form}, each given once.") from None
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
            raise InvalidInputError(f"{name} must be a number, not {text!r}.") from None
    return found


def results(texts: Sequence[str]) -> dict[int, float | None]:
    def split(text: str) -> tuple[str, float | None]:
        return (text.removesuffix("=failed"), None) if text.endswith("=failed") else _number(text)

    pairs = _read(texts, "ID=FITNESS or ID=failed", split)
    if strange := [key for key in pairs if not key.isdecimal()]:
        raise InvalidInputError(f"{strange[0]!r} is not a candidate's id.")
    return {int(key): fitness for key, fitness in pairs.items()}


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
        except ValueError:  # the server says what this variable takes
            name, _, value = text.partition("=")
            return name, value

    return _read(texts, "VARIABLE=VALUE", split)
