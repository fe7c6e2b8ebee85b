"""Tells what a loop's evaluations gave, so that no bad one ends the loop."""

import asyncio
import logging
import math
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from perdure_client.errors import InvalidInputError
from perdure_client.leases import Abandoned
from perdure_client.models import Told
from perdure_client.runners import answer

LATE = (
    "Candidate %d had been told already. If an evaluation outlasts the problem's lease_seconds and "
    "its lease is not renewed, the candidate is handed out again."
)
logger = logging.getLogger("perdure_client")


def _told(candidate: int, future: Future[Told] | asyncio.Future[Told]) -> Told:
    try:
        if (told := future.result()) is None or isinstance(told, Mapping):
            return told
        if math.isfinite(told):
            return float(told)
        logger.warning("Candidate %d failed: its fitness is %r", candidate, told)
    except BrokenExecutor:  # it can run no other candidate either
        raise
    except Exception as error:
        logger.warning("Candidate %d failed: %s %r", candidate, type(error).__name__, str(error))
    return None


def sorted_out(finished: Mapping[int, Any]) -> tuple[dict[int, Told], list[int]]:
    """The results of finished futures, and the candidates that were abandoned."""
    abandoned = [n for n, each in finished.items() if isinstance(each.exception(), Abandoned)]
    return {n: _told(n, finished[n]) for n in sorted(finished) if n not in abandoned}, abandoned


def _after_refusal(results: dict[int, Told], error: InvalidInputError) -> list[dict[int, Told]]:
    """What to tell instead. One bad result refuses a whole tell, so each is then told alone."""
    if len(results) > 1:
        return [{candidate: told} for candidate, told in results.items()]
    ((candidate, told),) = results.items()
    if told is None:
        raise error
    logger.warning("Candidate %d failed: %s", candidate, error)
    return [{candidate: None}]


async def tell(problem: Any, results: dict[int, Told]) -> None:
    try:
        statuses = await answer(problem.tell(results))
    except InvalidInputError as error:
        for each in _after_refusal(results, error):
            await tell(problem, each)
        return
    for number, status in statuses.items() if isinstance(statuses, Mapping) else ():
        if status in ("duplicate", "conflict"):
            logger.warning(LATE, number)
