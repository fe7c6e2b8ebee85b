"""Turns what Python programs tell into results, as the API has them."""

from collections.abc import Iterable, Mapping
from typing import Any

from perdure_client.errors import InvalidInputError
from perdure_client.models import Told

KEYS = ("fitness", "outcomes", "failed")


def plain(value: Any) -> Any:
    """Any mapping as a dict, which JSON needs. What is no mapping is for the server to refuse."""
    return dict(value) if isinstance(value, Mapping) else value


def plain_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: list(map(plain, each)) if isinstance(each, list | tuple) else plain(each)
        for key, each in changes.items()
    }


def result(told: Told) -> dict[str, Any]:
    if not isinstance(told, Mapping):
        return {"failed": True} if told is None else {"fitness": told}
    if unknown := [key for key in told if key not in KEYS]:
        message = f"A result has no key {unknown[0]!r}. Put other measures under 'outcomes'."
        raise InvalidInputError(message, code="invalid_input", field=str(unknown[0]))
    given = {key: plain(value) for key, value in told.items() if value is not None}
    if given.get("outcomes") == {}:  # an older server would refuse the key
        del given["outcomes"]
    is_failed = given.pop("failed", False) or ("fitness" in told and told["fitness"] is None)
    if is_failed == ("fitness" in given):
        message = "A result needs either a 'fitness', or None there for a failed evaluation."
        raise InvalidInputError(message, code="invalid_input", field="fitness")
    return given | {"failed": True} if is_failed else given


def asked(results: Mapping[int, Told]) -> list[dict[str, Any]]:
    return [{"id": number, **result(told)} for number, told in results.items()]


def unasked(observations: Iterable[tuple[Mapping[str, Any], Told]]) -> list[dict[str, Any]]:
    return [{"params": dict(params), **result(told)} for params, told in observations]
