"""The ask and tell loop, for any problem and any executor."""

import asyncio
import logging
import math
import os
import threading
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from perdure_client import leases
from perdure_client.errors import InvalidInputError, PerdureError
from perdure_client.leases import Abandoned
from perdure_client.models import SETTLED, Candidate, Deployment, Params, Told
from perdure_client.plant import Plant

__all__ = ["SETTLED", "Optimizing", "optimize_async"]

# How soon a loop with a free slot, or one that is told to stop, looks again.
PAUSE_SECONDS = 0.1
LATE = (
    "Candidate %d had been told already. If an evaluation outlasts the problem's lease_seconds and "
    "its lease is not renewed, the candidate is handed out again."
)
logger = logging.getLogger("perdure_client")


class _Askable(Protocol):
    def ask(self, count: int, /) -> list[Candidate]: ...
    def tell(self, results: Mapping[int, Told], /) -> object: ...
    def deploy(self) -> Deployment: ...


class _AsyncAskable(Protocol):
    async def ask(self, count: int, /) -> list[Candidate]: ...
    async def tell(self, results: Mapping[int, Told], /) -> object: ...
    async def deploy(self) -> Deployment: ...


def _run_here(fn: Callable[[Params], Told], params: Params) -> Future[Told]:
    future: Future[Told] = Future()
    try:
        future.set_result(fn(params))
    except Exception as error:
        future.set_exception(error)
    return future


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


def _after_refusal(results: dict[int, Told], error: InvalidInputError) -> list[dict[int, Told]]:
    """What to tell instead. One bad result refuses a whole tell, so each is then told alone."""
    if len(results) > 1:
        return [{candidate: told} for candidate, told in results.items()]
    ((candidate, told),) = results.items()
    if told is None:
        raise error
    logger.warning("Candidate %d failed: %s", candidate, error)
    return [{candidate: None}]


def _note_late(statuses: object) -> None:
    for number, status in statuses.items() if isinstance(statuses, Mapping) else ():
        if status in ("duplicate", "conflict"):
            logger.warning(LATE, number)


def _tell(problem: _Askable, results: dict[int, Told]) -> None:
    try:
        _note_late(problem.tell(results))
    except InvalidInputError as error:
        for each in _after_refusal(results, error):
            _tell(problem, each)


async def _tell_async(problem: _AsyncAskable, results: dict[int, Told]) -> None:
    try:
        _note_late(await problem.tell(results))
    except InvalidInputError as error:
        for each in _after_refusal(results, error):
            await _tell_async(problem, each)


def _sorted_out(finished: Mapping[int, Any]) -> tuple[dict[int, Told], list[int]]:
    """The results of finished futures, and the candidates that were abandoned."""
    abandoned = [n for n, each in finished.items() if isinstance(each.exception(), Abandoned)]
    return {n: _told(n, finished[n]) for n in sorted(finished) if n not in abandoned}, abandoned


def _slots(wanted: int, plant: Plant) -> int:
    """After a change, a live problem offers a check while its last trial may still be running."""
    return 1 if plant.is_live else wanted


@contextmanager
def _logged(params: Params) -> Iterator[None]:
    """A move that is not a candidate has no result to fail."""
    try:
        yield
    except Exception as error:
        logger.warning("The move to %s failed: %s %r", params, type(error).__name__, str(error))


def _reading(told: Told, deployment: Deployment | None) -> dict[str, Any] | None:
    """In mid-recovery the server takes the plant to be on a trial, until it hears otherwise."""
    if not (deployment and deployment.running and deployment.solution):
        return None
    home, given = (
        deployment.solution.params,
        told if isinstance(told, Mapping) else {"fitness": told},
    )
    if deployment.running.params == home or given.get("fitness") is None:
        return None
    return {"fitness": given["fitness"], "outcomes": given.get("outcomes"), "params": home}


def _go_home(problem: Any, plant: Plant, move: Callable[[Params], Told]) -> None:
    deployment = told = None
    with suppress(PerdureError):
        deployment = problem.deploy()
    for params in plant.way_home(deployment):
        with _logged(params):
            told = None
            told = move(params)
    if reading := _reading(told, deployment):
        with suppress(PerdureError):
            problem.reading(**reading)


async def _go_home_async(
    problem: Any, plant: Plant, move: Callable[[Params], Awaitable[Told]]
) -> None:
    deployment = told = None
    with suppress(PerdureError):
        deployment = await problem.deploy()
    for params in plant.way_home(deployment):
        with _logged(params):
            told = None
            told = await move(params)
    if reading := _reading(told, deployment):
        with suppress(PerdureError):
            await problem.reading(**reading)


def _room(slots: int, running: int, started: int, evaluations: int | None) -> int:
    return min(slots - running, slots if evaluations is None else evaluations - started)


def _is_over(
    started: int, evaluations: int | None, stop: threading.Event | asyncio.Event | None
) -> bool:
    return bool(stop and stop.is_set()) or (evaluations is not None and started >= evaluations)


def _is_finished(problem: object, evaluations: int | None) -> bool:
    """A count of evaluations may be more than a small space has points."""
    return evaluations is not None and getattr(problem, "is_exhausted", False)


async def optimize_async(
    problem: _AsyncAskable,
    fn: Callable[[Params], Awaitable[Told]],
    *,
    concurrency: int = 1,
    evaluations: int | None = None,
    stop: asyncio.Event | None = None,
) -> Deployment:
    """As `Problem.optimize`, with `await fn(params)`."""
    running: dict[asyncio.Task[Told], int] = {}
    described = await problem.describe() if hasattr(problem, "describe") else None
    plant = Plant(described)
    slots, started = _slots(concurrency, plant), 0

    async def evaluate(params: Params) -> Told:
        return await fn(params)

    async def wants_more() -> bool:
        if evaluations is None and stop is None:
            return not (await problem.deploy()).is_settled
        return not _is_over(started, evaluations, stop)

    async with leases.kept_async(problem, described) as held:
        try:
            while (is_asking := await wants_more()) or running:
                new = []
                if is_asking and (room := _room(slots, len(running), started, evaluations)):
                    new = [each for each in await problem.ask(room) if each.id not in held]
                    held.update(each.id for each in new)
                    for params in plant.way_to(new[0].params) if new else ():
                        with _logged(params):
                            await fn(params)
                    running |= {asyncio.create_task(evaluate(c.params)): c.id for c in new}
                    started += len(new)
                if not running:
                    if _is_finished(problem, evaluations):
                        break
                    if plant.has_moved:
                        await _go_home_async(problem, plant, fn)
                    await asyncio.sleep(PAUSE_SECONDS)
                    continue
                pause = 0 if new else PAUSE_SECONDS
                done, _ = await asyncio.wait(running, timeout=pause, return_when=FIRST_COMPLETED)
                results, abandoned = _sorted_out({running.pop(task): task for task in done})
                if results:
                    await _tell_async(problem, results)
                held.difference_update(results, abandoned)
                await leases.release_async(problem, abandoned)
        finally:
            for task in running:
                task.cancel()
            await asyncio.gather(*running, return_exceptions=True)
            if plant.has_moved:
                await _go_home_async(problem, plant, fn)
    return await problem.deploy()


class Optimizing:
    def optimize(
        self: _Askable,
        fn: Callable[[Params], Told],
        *,
        executor: Executor | None = None,
        concurrency: int | None = None,
        evaluations: int | None = None,
        stop: threading.Event | None = None,
    ) -> Deployment:
        """Evaluate candidates with `fn(params)`, which returns what `tell` takes for one.

        An exception, or a result that is refused, is logged and told as a failed evaluation.
        Leases are renewed while their evaluations run, and released if the loop is interrupted.
        Ends after `evaluations`, or when `stop` is set; given neither, once a decision stands.
        A live plant is then walked back, so that the last call of `fn` is with the solution.
        """
        submit = executor.submit if executor else _run_here
        described = self.describe() if hasattr(self, "describe") else None
        plant = Plant(described)
        move = getattr(self, "move", lambda params: submit(fn, params).result())
        slots = _slots(concurrency or (executor and os.cpu_count()) or 1, plant)
        running: dict[Future[Told], int] = {}
        started = 0

        def wants_more() -> bool:
            if evaluations is None and stop is None:
                return not self.deploy().is_settled
            return not _is_over(started, evaluations, stop)

        with leases.kept(self, described) as held:
            try:
                while (is_asking := wants_more()) or running:
                    new = []
                    if is_asking and (room := _room(slots, len(running), started, evaluations)):
                        new = [each for each in self.ask(room) if each.id not in held]
                        held.update(each.id for each in new)
                        for params in plant.way_to(new[0].params) if new else ():
                            with _logged(params):
                                move(params)
                        running.update((submit(fn, each.params), each.id) for each in new)
                        started += len(new)
                    if not running:
                        if _is_finished(self, evaluations):
                            break
                        if plant.has_moved:
                            _go_home(self, plant, move)
                        time.sleep(PAUSE_SECONDS)
                        continue
                    done = wait(running, 0 if new else PAUSE_SECONDS, FIRST_COMPLETED).done
                    results, abandoned = _sorted_out({running.pop(each): each for each in done})
                    if results:
                        _tell(self, results)
                    held.difference_update(results, abandoned)
                    leases.release(self, abandoned)
            finally:
                for future in running:
                    future.cancel()
                if plant.has_moved:
                    wait(running)
                    _go_home(self, plant, move)
        return self.deploy()
