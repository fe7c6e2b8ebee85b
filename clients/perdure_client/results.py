"""Turns what Python programs tell into results, as the API has them."""

import reprlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

from perdure_client.arguments import identities, identity, mistake, plain, point
from perdure_client.models import Candidate, Moment, Named, Told

KEYS = ("fitness", "outcomes", "failed", "params", "at", "history", "environment", "context")
TELL_FORM = "tell takes each candidate's id with its result, as in tell({candidate.id: 0.9})"
OBSERVE_FORM = "observe takes a list of pairs, as in observe([({'speed': 400}, 0.9)])"


def _time_as_text(at: Any) -> Any:
    if type(at) is date:
        at = datetime(at.year, at.month, at.day)
    if type(at) in (int, float):
        with suppress(OverflowError, OSError, ValueError):
            at = datetime.fromtimestamp(at, UTC)
    return (at if at.tzinfo else at.astimezone()).isoformat() if isinstance(at, datetime) else at


def found(
    fitness: float | None,
    params: Mapping[str, Any] | None,
    outcomes: Named | None,
    context: Named | None,
    at: Moment | None,
) -> dict[str, Any]:
    """A step or a reading. An older server refuses a key that it does not know, even if null."""
    told = {"fitness": fitness, "outcomes": outcomes, "context": context or None, "at": at}
    return result(told | {"params": None if params is None else point(params)})


def read(fitness: Any, *rest: Any) -> dict[str, Any]:
    """As `found`. A reading cannot fail, so the server is left to refuse None."""
    return found(0.0, *rest) | {"fitness": plain(fitness)}


def result(told: Told) -> dict[str, Any]:
    if not isinstance(told, Mapping):
        return {"failed": True} if told is None else {"fitness": plain(told)}
    if unknown := [key for key in told if key not in KEYS]:
        message = f"A result has no key {unknown[0]!r}. Put other measures under 'outcomes'."
        raise mistake(message, str(unknown[0]))
    given = {key: plain(value) for key, value in told.items() if value is not None}
    if given.get("outcomes") == {}:  # an older server would refuse the key
        del given["outcomes"]
    if "at" in given:
        given["at"] = _time_as_text(given["at"])
    is_failed = given.pop("failed", False) or ("fitness" in told and told["fitness"] is None)
    if is_failed == ("fitness" in given):
        message = "A result needs either a 'fitness', or None there for a failed evaluation."
        raise mistake(message, "fitness")
    return given | {"failed": True} if is_failed else given


def _is_pair(given: object) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2


def _pairs(given: Any, form: str) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise mistake(f"{form}, not {reprlib.repr(given)}.", "results")
    pairs = list(given)
    if strange := [each for each in pairs if not _is_pair(each)]:
        raise mistake(f"{form}. {reprlib.repr(strange[0])} is not a pair.", "results")
    return pairs


def by_id(results: Any) -> dict[int, Told]:
    """From a mapping or pairs, in which a candidate may stand for its id."""
    if type(results) is dict and set(map(type, results)) <= {int}:
        return results
    found: dict[int, Told] = {}
    for key, told in results.items() if hasattr(results, "items") else _pairs(results, TELL_FORM):
        if type(number := identity(key)) is not int:
            raise mistake(
                f"{TELL_FORM}. An id is a whole number, not {reprlib.repr(key)}.", "results"
            )
        if number in found:
            raise mistake(f"The id {number} is told twice.", "results")
        found[number] = told
    return found


def to_forget(ids: Iterable[int] | None, before: Moment | None) -> dict[str, Any]:
    numbers = None if ids is None else identities(ids)
    return {"evaluations": numbers, "before": _time_as_text(plain(before))}


def asked(results: Mapping[int, Told]) -> list[dict[str, Any]]:
    return [{"id": number, **result(told)} for number, told in by_id(results).items()]


def unasked(observations: Any) -> list[dict[str, Any]]:
    is_single = _is_pair(observations) and isinstance(observations[0], Mapping)
    if is_single and not (isinstance(last := observations[1], Mapping) and "fitness" not in last):
        observations = [observations]
    pairs = _pairs(observations, OBSERVE_FORM)
    if any(isinstance(params, Candidate) for params, _ in pairs):
        raise mistake(f"observe is for points that were never asked for. {TELL_FORM}.", "results")
    return [{"params": point(params), **result(told)} for params, told in pairs]
