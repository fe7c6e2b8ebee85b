"""Checks measures against the problem as it stands, before any of them is taken."""

from collections.abc import Iterable, Sequence
from math import isfinite

from perdure.engine.answers import timestamp
from perdure.engine.checks import checked_fitness, checked_named, checked_number
from perdure.engine.errors import InvalidInputError
from perdure.engine.problem.spec import MAX_BATCH
from perdure.engine.records import Forgetting, Result
from perdure.engine.state.view import View

# How far a sender's clock may run ahead of the server's, in seconds.
CLOCK_ERROR = 300
MAX_REASON = 500


def check_results(view: View, results: Sequence[Result], now: float) -> None:
    """It also brings their fields into the form that the session works with."""
    has_outcomes = bool(view.spec.outcomes)
    for index, each in enumerate(results):
        fitness = each.fitness
        is_plain = type(fitness) is float and isfinite(fitness)
        if not is_plain and (fitness is not None or each.id is None):
            each.fitness = checked_fitness(fitness, f"results[{index}].fitness")
        if has_outcomes or each.outcomes is not None:
            field, is_whole = f"results[{index}].outcomes", each.fitness is not None
            is_whole &= each.id is not None or not (each.is_history or view.is_before_change(each))
            each.outcomes = checked_outcomes(view, each.outcomes, field, is_whole)
        if each.at is not None or each.context is not None:
            _check_circumstances(view, each, f"results[{index}].", now)
        if each.id is None:
            _check_unasked(view, each, f"results[{index}]")
        elif each.params is not None:
            each.values = view.space.reached(each.params, f"results[{index}].params")


def checked_outcomes(
    view: View, given: object, field: str, is_whole: bool = False
) -> dict[str, float]:
    return checked_named(given, view.criterion.outcome_names, "outcomes", field, is_whole)


def _check_time(at: float | None, field: str, now: float) -> None:
    if at is not None and at > now + CLOCK_ERROR:
        message = (
            f"{field} is in the future: it is now {timestamp(now)}. "
            "Check its time zone, and the order of its day and month."
        )
        raise InvalidInputError("invalid_input", message, field)


def checked_deployment(view: View, number: int | None) -> int:
    """The id of a solution that a sensor has measured; by default, the current one's."""
    if view.solution is None:
        message = "Nothing is deployed yet, so there is nothing to take a reading of."
        raise InvalidInputError("nothing_deployed", message, "deployment")
    latest = view.solution.record.id
    return latest if number is None else checked_number(number, "deployment", 1, latest)


def check_found(view: View, result: Result, now: float, is_whole: bool = False) -> None:
    """A reading, or with `is_whole` a step, which has every outcome unless it failed."""
    if result.fitness is not None or not is_whole:
        result.fitness = checked_fitness(result.fitness, "fitness")
    is_whole = is_whole and result.fitness is not None
    result.outcomes = checked_outcomes(view, result.outcomes, "outcomes", is_whole)
    _check_circumstances(view, result, "", now)
    if result.params is not None:
        check = view.space.anywhere if view.spec.live else view.space.reached
        result.values = check(result.params, "params")


def _check_circumstances(view: View, result: Result, within: str, now: float) -> None:
    _check_time(result.at, f"{within}at", now)
    result.context = checked_named(result.context, view.spec.context, "context", f"{within}context")


def _check_unasked(view: View, result: Result, field: str) -> None:
    result.values = view.space.values(result.params or {}, f"{field}.params")
    if (number := result.environment) is not None:
        latest = view.environment.number
        result.environment = checked_number(number, f"{field}.environment", 1, latest)


def checked_reason(reason: object) -> str | None:
    if reason is None or (
        isinstance(reason, str) and len(reason) <= MAX_REASON and reason.isprintable()
    ):
        return reason or None
    message = f"reason must be one line of text, of at most {MAX_REASON} characters."
    raise InvalidInputError("invalid_input", message, "reason")


def checked_forgetting(
    view: View, ids: Iterable[int] | None, before: float | None, now: float
) -> Forgetting:
    given = list(ids or ())
    if bool(given) == (before is not None):
        message = "Say what to forget with either evaluations, a list of ids, or before, a time."
        raise InvalidInputError("invalid_input", message, "evaluations")
    checked_number(len(given), "the number of evaluations", 0, MAX_BATCH)
    _check_time(before, "before", now)
    numbers = {checked_number(each, "evaluations", 1, view.next_id - 1) for each in given}
    return Forgetting(tuple(sorted(numbers)), before)
