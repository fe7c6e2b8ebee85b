"""A queue and a thread for each busy problem, so that no problem waits for another's work."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from perdure.store.errors import UnavailableError

# How long an idle thread waits for its problem's next request.
LINGER_SECONDS = 0.2

T = TypeVar("T")


class _Job(NamedTuple):
    run: Callable[[], Any]
    future: Future[Any]
    queued_at: float


class Queues:
    def __init__(self) -> None:
        self._queues: dict[str, SimpleQueue[_Job]] = {}
        self._lock = threading.Lock()

    def submit(self, name: str, run: Callable[[], T]) -> Future[T]:
        """It runs after all that was submitted for this name before it."""
        future: Future[T] = Future()
        with self._lock:
            if not (queue := self._queues.get(name)):
                queue = SimpleQueue()
                threading.Thread(target=self._serve, args=(name, queue), daemon=True).start()
                self._queues[name] = queue
            queue.put(_Job(run, future, time.monotonic()))
        return future

    def _next(self, name: str, queue: SimpleQueue[_Job]) -> _Job | None:
        try:
            return queue.get(timeout=LINGER_SECONDS)
        except Empty:
            with self._lock:
                if not queue.empty():
                    return queue.get()
                del self._queues[name]
                return None

    def _serve(self, name: str, queue: SimpleQueue[_Job]) -> None:
        outage, outage_at = "", 0.0
        while job := self._next(name, queue):
            if not job.future.set_running_or_notify_cancel():
                continue
            if job.queued_at < outage_at:  # or each would wait out the same outage in turn
                job.future.set_exception(UnavailableError(outage))
                continue
            try:
                job.future.set_result(job.run())
            except BaseException as error:
                if isinstance(error, UnavailableError):
                    outage, outage_at = error.cause, time.monotonic()
                job.future.set_exception(error)
