"""Applies deadlines and silences that nobody is reading, so that they reach the log in time."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from perdure.engine.errors import PerdureError, UnreadableStateError
from perdure.store.problems import Problems

SWEEP_SECONDS = 1.0
# Left for readers, and for results that another process has taken and not yet committed.
GRACE_SECONDS = 0.5
LONGEST_WAIT_SECONDS = 1.0
OVERDUE = "SELECT name, id, version FROM perdure_problems WHERE alarm_at < (SELECT {now} - :grace)"
logger = logging.getLogger("perdure")


def _sweep(problems: Problems, unreadable: set[tuple[int, int]]) -> None:
    for name, number, version in problems.database.driver.read(OVERDUE, {"grace": GRACE_SECONDS}):
        if (number, version) not in unreadable:
            try:
                problems.deployed(name, LONGEST_WAIT_SECONDS)
            except UnreadableStateError:
                unreadable.add((number, version))
            except PerdureError:  # it is stalled, or has been deleted
                continue


@contextmanager
def sweeping(problems: Problems) -> Iterator[None]:
    stop, unreadable = threading.Event(), set[tuple[int, int]]()

    def run() -> None:
        while not stop.wait(SWEEP_SECONDS):
            try:
                with suppress(PerdureError):  # requests report an outage
                    _sweep(problems, unreadable)
            except Exception:
                logger.exception("A deadline could not be applied")

    threading.Thread(target=run, name="alarms", daemon=True).start()
    try:
        yield
    finally:
        stop.set()
