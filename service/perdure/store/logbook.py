"""Logs what an operator would want to know of a commit."""

import logging
from typing import Any

from perdure.engine.session import Session

logger = logging.getLogger("perdure")


def standing(session: Session) -> dict[str, Any]:
    """Checking and holding again is routine; a new solution or a failure is news."""
    status, solution = session.state.status, session.state.solution
    return {
        "solution": solution and solution.record.id,
        "trouble": status if status in ("recovering", "degraded") else None,
    }


def note(name: str, before: dict[str, Any], session: Session) -> None:
    if (after := standing(session)) != before:
        news = {"problem": name, "environment": session.environment.number, **after}
        logger.info("Deployment", extra={"fields": news})


def note_deletion(name: str) -> None:
    logger.info("Problem deleted", extra={"fields": {"problem": name}})
