"""Chooses which of a run of readings to pass on, when the server cannot keep up with them all."""

from collections.abc import Mapping, Sequence
from typing import Any

from perdure_bridge.requests import Request


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and value - value == 0  # type: ignore[operator]


def is_plain(request: Request) -> bool:
    """Whether it is a well-formed reading. Any other is passed on, to be refused by name."""
    body = request.body
    outcomes = body.get("outcomes") or {}
    return (
        request.route == "readings"
        and isinstance(outcomes, dict)
        and all(map(_is_number, [body.get("fitness"), *outcomes.values()]))
    )


def _kind(body: Mapping[str, Any]) -> str:
    """A later reading stands for an earlier one only if it measures the same things."""
    return repr(
        [
            body.get("deployment"),
            body.get("params"),
            sorted(body),
            sorted(body.get("outcomes") or ()),
        ]
    )


def _exact(body: Mapping[str, Any], problem: Mapping[str, Any]) -> dict[str | None, float]:
    """Under noise the worst of many is no news, so only what is exact counts."""
    noisy = {each["name"] for each in problem["outcomes"] if each["noise"]}
    found = {name: each for name, each in (body.get("outcomes") or {}).items() if name not in noisy}
    return found if problem["noise"] else found | {None: body["fitness"]}


def thinned(readings: Sequence[Request], problem: Mapping[str, Any] | None) -> list[Request]:
    """Of each kind, the last, and those with the least and the greatest of an exact measure.

    If any reading fails the solution then one of these does, so the server alone need judge them.
    """
    kept: dict[object, tuple[float, int]] = {}
    for index, each in enumerate(readings):
        kept[kind := _kind(each.body)] = (0, index)
        for name, value in _exact(each.body, problem).items() if problem else ():
            for sign in (1, -1):
                key, entry = (kind, name, sign), (sign * value, index)
                kept[key] = max(kept.get(key, entry), entry)
    return [readings[index] for index in sorted({index for _, index in kept.values()})]
