"""The ask and tell loop, for any problem and any executor."""

import asyncio
import os
import threading
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, Protocol

from perdure_client import leases, telling
from perdure_client.models import SETTLED, Candidate, Deployment, Params, Told
from perdure_client.plant import Plant
from perdure_client.runners import Blocking, Tasks, answer, completed

__all__ = ["SETTLED", "Optimizing", "optimize_async"]

# How soon a loop with a free slot, or one that is told to stop, looks again.
PAUSE_SECONDS = 0.1


class _Askable(Protocol):
    def ask(self, count: int, /) -> list[Candidate]: ...
    def tell(self, results: Mapping[int, Told], /) -> object: ...
    def deploy(self) -> Deployment: ...


class _AsyncAskable(Protocol):
    async def ask(self, count: int, /) -> list[Candidate]: ...
    async def tell(self, results: Mapping[int, Told], /) -> object: ...
    async def deploy(self) -> Deployment: ...


@dataclass
class _Loop:
    problem: _Askable | _AsyncAskable
    runner: Blocking | Tasks
    plant: Plant | None
    concurrency: int
    evaluations: int | None
    stop: threading.Event | asyncio.Event | None
    _running: dict[Any, int] = field(default_factory=dict)  # each future's candidate
    _started: int = 0

    async def run(self, held: set[int]) -> None:
        try:
            while (is_asking := await self._wants_more()) or self._running:
                has_new = is_asking and await self._start(held)
                if self._running:
                    await self._collect(held, 0 if has_new else PAUSE_SECONDS)
                elif self.evaluations is not None and getattr(self.problem, "is_exhausted", False):
                    break  # the count is more than this small space has points
                else:
                    await self.go_home()
                    await self.runner.rest(PAUSE_SECONDS)
        finally:
            await self.runner.cancel(self._running, must_end=self.plant is not None)

    async def go_home(self) -> None:
        if self.plant:
            await self.plant.go_home()

    async def _wants_more(self) -> bool:
        if self.evaluations is None and self.stop is None:
            return not (await answer(self.problem.deploy())).is_settled
        is_spent = self.evaluations is not None and self._started >= self.evaluations
        return not (is_spent or (self.stop and self.stop.is_set()))

    async def _start(self, held: set[int]) -> bool:
        # After a change, a live problem offers a check while its last trial may still be running.
        room = (1 if self.plant else self.concurrency) - len(self._running)
        if self.evaluations is not None:
            room = min(room, self.evaluations - self._started)
        offered = await answer(self.problem.ask(room)) if room else ()
        new = [each for each in offered if each.id not in held]
        held.update(each.id for each in new)
        for each in new:
            if self.plant:
                await self.plant.approach(each.params)
            self._running[self.runner.start(each.params)] = each.id
        self._started += len(new)
        return bool(new)

    async def _collect(self, held: set[int], seconds: float) -> None:
        done = await self.runner.finished(self._running, seconds)
        results, abandoned = telling.sorted_out({self._running.pop(each): each for each in done})
        if results:
            if self.plant:
                self.plant.arrive()
            await telling.tell(self.problem, results)
        held.difference_update(results, abandoned)
        await leases.release(self.problem, abandoned)


def _plant(problem: object, described: Any, move: Callable[[Params], Any]) -> Plant | None:
    """A problem with a `move` of its own, as a worker's, makes those that are no evaluations."""
    is_live = described and described.get("live")
    return Plant(problem, described, getattr(problem, "move", move)) if is_live else None


async def optimize_async(
    problem: _AsyncAskable,
    fn: Callable[[Params], Awaitable[Told]],
    *,
    concurrency: int = 1,
    evaluations: int | None = None,
    stop: asyncio.Event | None = None,
) -> Deployment:
    """As `Problem.optimize`, with `await fn(params)`."""
    described = await problem.describe() if hasattr(problem, "describe") else None
    runner = Tasks(fn)
    plant = _plant(problem, described, runner.run)
    loop = _Loop(problem, runner, plant, concurrency, evaluations, stop)
    try:
        async with leases.kept_async(problem, described) as held:
            await loop.run(held)
    finally:  # only now: while a trial is out, the server heeds no word that the plant has left it
        await loop.go_home()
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
        described = self.describe() if hasattr(self, "describe") else None
        runner, slots = Blocking(fn, executor), concurrency or (executor and os.cpu_count()) or 1
        loop = _Loop(self, runner, _plant(self, described, runner.run), slots, evaluations, stop)
        try:
            with leases.kept(self, described) as held:
                completed(loop.run(held))
        finally:
            completed(loop.go_home())
        return self.deploy()
