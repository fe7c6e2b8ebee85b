"""Logs what an operator would want to know of a commit."""

import logging
from typing import Any, NamedTuple

from perdure.engine.answers import timestamp
from perdure.engine.records import Action
from perdure.engine.session import Session

# Evaluations are failing if this share of the recent ones have, and at least so many.
FAILING_SHARE, FEWEST_FAILURES = 0.5, 3
logger = logging.getLogger("perdure")


class Standing(NamedTuple):
    """Checking and holding again is routine, and not in here."""

    solution: int | None
    trouble: str | None
    is_silent: bool
    is_failing: bool


def standing(session: Session) -> Standing:
    status, solution, vitals = session.state.status, session.state.solution, session.state.vitals
    is_mostly = (vitals.failure_share or 0) >= FAILING_SHARE
    return Standing(
        solution.record.id if solution else None,
        status if status in ("recovering", "degraded") else None,
        vitals.is_silent,
        is_mostly and sum(vitals.recent_failures) >= FEWEST_FAILURES,
    )


def _log(name: str, message: str, is_alarm: bool = False, **fields: Any) -> None:
    level = logging.WARNING if is_alarm else logging.INFO
    logger.log(level, message, extra={"fields": {"problem": name, **fields}})


def note(name: str, before: Standing, session: Session, actions: list[Action]) -> None:
    for each in actions:
        _log(name, each.action.capitalize(), by=each.by, proposal=each.proposal)
    if (after := standing(session)) == before:
        return
    if (after.solution, after.trouble) != (before.solution, before.trouble):
        number = session.environment.number
        _log(name, "Deployment", environment=number, solution=after.solution, trouble=after.trouble)
    vitals = session.state.vitals
    signs: dict[str, Any] = {
        "last_measure_at": None if vitals.measured_at is None else timestamp(vitals.measured_at),
        "failure_share": vitals.failure_share,
        "silent": after.is_silent,
    }
    if after.is_silent != before.is_silent:
        _log(name, "Silent" if after.is_silent else "No longer silent", after.is_silent, **signs)
    if after.is_failing != before.is_failing:
        message = "Evaluations are failing" if after.is_failing else "Evaluations work again"
        _log(name, message, after.is_failing, **signs)


def note_deletion(name: str) -> None:
    _log(name, "Problem deleted")
