"""Keeps the leases of a loop's candidates for as long as they are being evaluated."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

from perdure_client.errors import NotFoundError, PerdureError
from perdure_client.runners import answer, completed

RENEWALS_A_LEASE = 3
# However long the lease, since it may be shortened meanwhile.
LONGEST_PAUSE_SECONDS = 20
logger = logging.getLogger("perdure_client")


class Abandoned(Exception):  # noqa: N818
    """An evaluation raises this to give its candidate back, and not have it told as failed."""


@contextmanager
def _reported(doing: str) -> Iterator[None]:
    """A lease that lapses loses nothing, so no failure here ends a loop."""
    try:
        with suppress(NotFoundError):  # an older server has no such route
            yield
    except PerdureError as error:
        logger.warning("Leases could not be %s: %s", doing, error)


def _pause(described: Mapping[str, Any]) -> float:
    return float(min(described["lease_seconds"] / RENEWALS_A_LEASE, LONGEST_PAUSE_SECONDS))


async def release(problem: Any, ids: list[int]) -> None:
    if ids and hasattr(problem, "release"):
        with _reported("released"):
            await answer(problem.release(ids))


@contextmanager
def kept(problem: Any, described: Mapping[str, Any] | None) -> Iterator[set[int]]:
    """Gives a set. Ids in it are renewed from a thread, and released on leaving."""
    held, stop, renewing = set[int](), threading.Event(), threading.Lock()

    def renew(pause: float) -> None:
        while not stop.wait(pause):
            with renewing, _reported("renewed"):
                if ids := held.copy():
                    problem.renew(sorted(ids))
                    pause = _pause(problem.describe())

    if described:
        threading.Thread(target=renew, args=[_pause(described)], daemon=True).start()
    try:
        yield held
    finally:
        stop.set()
        if ids := sorted(held):
            with renewing:  # or a renewal under way could undo the release
                held.clear()
                completed(release(problem, ids))


@asynccontextmanager
async def kept_async(problem: Any, described: Mapping[str, Any] | None) -> AsyncIterator[set[int]]:
    held = set[int]()

    async def renew(pause: float) -> None:
        while True:
            await asyncio.sleep(pause)
            with _reported("renewed"):
                if held:
                    await problem.renew(sorted(held))
                    pause = _pause(await problem.describe())

    tasks = [asyncio.create_task(renew(_pause(described)))] if described else []
    try:
        yield held
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await release(problem, sorted(held))
