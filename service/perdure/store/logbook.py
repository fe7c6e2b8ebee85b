"""Logs what an operator would want to know of a commit."""

import logging
from typing import Any, NamedTuple

from perdure.engine.answers import timestamp
from perdure.engine.records import Action, AlarmCode
from perdure.engine.session import Session

# As an alarm is raised and cleared. Operators' filters may match the words for these two.
WORDS = {
    "silent": ("Silent", "No longer silent"),
    "failing": ("Evaluations are failing", "Evaluations work again"),
}
USUAL_WORDS = ("Alarm", "Alarm cleared")
logger = logging.getLogger("perdure")

Messages = dict[AlarmCode, str]


class Standing(NamedTuple):
    """Checking and holding again is routine, and not in here."""

    solution: int | None
    trouble: str | None
    alarms: Messages


def standing(session: Session) -> Standing:
    status, solution = session.state.status, session.state.solution
    return Standing(
        solution.record.id if solution else None,
        status if status in ("recovering", "degraded") else None,
        {each.code: each.message for each in session.state.alarms},
    )


def _log(name: str, message: str, level: int = logging.INFO, **fields: Any) -> None:
    logger.log(level, message, extra={"fields": {"problem": name, **fields}})


def note(name: str, before: Standing, session: Session, actions: list[Action]) -> None:
    for each in actions:
        _log(name, each.action.capitalize(), by=each.by, proposal=each.proposal)
    after = standing(session)
    if (after.solution, after.trouble) != (before.solution, before.trouble):
        number = session.environment.number
        _log(name, "Deployment", environment=number, solution=after.solution, trouble=after.trouble)
    if after.alarms != before.alarms:
        _note_alarms(name, before.alarms, after.alarms, session)


def _note_alarms(name: str, old: Messages, new: Messages, session: Session) -> None:
    vitals = session.state.vitals
    signs: dict[str, Any] = {
        "last_measure_at": None if vitals.measured_at is None else timestamp(vitals.measured_at),
        "failure_share": vitals.failure_share,
        "silent": "silent" in new,
    }
    for code, message in (old | new).items():
        raised, cleared = WORDS.get(code, USUAL_WORDS)
        if code not in new:
            _log(name, cleared, alarm=code, detail=message, **signs)
        elif message != old.get(code):
            _log(name, raised, logging.WARNING, alarm=code, detail=message, **signs)


def note_deletion(name: str) -> None:
    _log(name, "Problem deleted")
