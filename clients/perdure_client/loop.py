"""The ask and tell loop, for any problem and any executor."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Protocol

from perdure_client.models import Candidate, Deployment, Params

# How soon a loop with a free slot, or one that is told to stop, looks again.
PAUSE_SECONDS = 0.1
logger = logging.getLogger("perdure_client")


class _Askable(Protocol):
    def ask(self, count: int, /) -> list[Candidate]: ...
    def tell(self, results: Mapping[int, float | None], /) -> object: ...
    def deploy(self) -> Deployment: ...


def _run_here(fn: Callable[[Params], float], params: Params) -> Future[float]:
    future: Future[float] = Future()
    try:
        future.set_result(fn(params))
    except Exception as error:
        future.set_exception(error)
    return future


def _fitness(candidate: int, future: Future[float]) -> float | None:
    try:
        if math.isfinite(fitness := future.result()):
            return float(fitness)
        logger.warning("Candidate %d failed: its fitness is %r", candidate, fitness)
    except BrokenExecutor:  # it can run no other candidate either
        raise
    except Exception as error:
        logger.warning("Candidate %d failed: %r", candidate, error)
    return None


class Optimizing:
    def optimize(
        self: _Askable,
        fn: Callable[[Params], float],
        *,
        executor: Executor | None = None,
        concurrency: int | None = None,
        evaluations: int | None = None,
        stop: threading.Event | None = None,
    ) -> Deployment:
        """Evaluate candidates with `fn(params)`. An exception is told as a failed evaluation.

        Ends after `evaluations`, or when `stop` is set; given neither, once a decision stands.
        """
        submit = executor.submit if executor else _run_here
        slots = concurrency or (executor and os.cpu_count()) or 1
        running: dict[Future[float], int] = {}
        started = 0

        def wants_more() -> bool:
            if evaluations is None and stop is None:
                return self.deploy().status not in ("holding", "degraded")
            return not (stop and stop.is_set()) and (evaluations is None or started < evaluations)

        while (is_asking := wants_more()) or running:
            candidates = []
            if is_asking and (free := slots - len(running)):
                candidates = self.ask(min(free, evaluations - started) if evaluations else free)
                running |= {submit(fn, each.params): each.id for each in candidates}
                started += len(candidates)
            if not running:
                time.sleep(PAUSE_SECONDS)
            elif done := wait(running, 0 if candidates else PAUSE_SECONDS, FIRST_COMPLETED).done:
                finished = {running.pop(future): future for future in done}
                self.tell({n: _fitness(n, finished[n]) for n in sorted(finished)})
        return self.deploy()
