"""Where evaluations run: on an executor, or as asyncio's tasks.

The loop is written once, as a coroutine. With a blocking client none of its awaits ever suspends,
so `completed` runs it with no event loop.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection, Coroutine
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from inspect import isawaitable
from typing import Any, TypeVar

from perdure_client.models import Params, Told

T = TypeVar("T")


def completed(work: Coroutine[Any, Any, T]) -> T:
    try:
        work.send(None)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]
    work.close()
    raise TypeError("This loop blocks, so its problem may not be asynchronous.")


async def answer(given: Any) -> Any:
    """Of a call on either kind of client."""
    return await given if isawaitable(given) else given


def _run_here(fn: Callable[[Params], Told], params: Params) -> Future[Told]:
    future: Future[Told] = Future()
    try:
        future.set_result(fn(params))
    except Exception as error:
        future.set_exception(error)
    return future


class Blocking:
    def __init__(self, fn: Callable[[Params], Told], executor: Executor | None) -> None:
        self._fn, self._submit = fn, executor.submit if executor else _run_here

    def start(self, params: Params) -> Future[Told]:
        return self._submit(self._fn, params)

    def run(self, params: Params) -> Told:
        return self.start(params).result()

    async def finished(self, running: Collection[Any], seconds: float) -> set[Any]:
        return wait(running, seconds, FIRST_COMPLETED).done

    async def rest(self, seconds: float) -> None:
        time.sleep(seconds)

    async def cancel(self, running: Collection[Any], must_end: bool) -> None:
        """One that has begun cannot be cancelled, and is waited for only if it `must_end`."""
        begun = [each for each in running if not each.cancel()]
        if must_end:
            wait(begun)


class Tasks:
    def __init__(self, fn: Callable[[Params], Awaitable[Told]]) -> None:
        self._fn = fn

    def start(self, params: Params) -> asyncio.Task[Told]:
        return asyncio.create_task(self.run(params))

    async def run(self, params: Params) -> Told:
        return await self._fn(params)

    async def finished(self, running: Collection[Any], seconds: float) -> set[Any]:
        return (await asyncio.wait(running, timeout=seconds, return_when=FIRST_COMPLETED))[0]

    async def rest(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def cancel(self, running: Collection[Any], must_end: bool) -> None:
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
