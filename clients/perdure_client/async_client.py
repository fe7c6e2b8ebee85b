"""A server, and one problem on it, for asyncio."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Coroutine, Mapping
from contextlib import aclosing, suppress
from functools import wraps
from typing import Any, BinaryIO, Concatenate, ParamSpec, Self, TypeVar

import httpx

from perdure_client import calls
from perdure_client.calls import Calls
from perdure_client.errors import UnavailableError
from perdure_client.events import Event, EventReader
from perdure_client.loop import optimize_async
from perdure_client.models import Deployment
from perdure_client.transport import AsyncTransport, Call

P = ParamSpec("P")
T = TypeVar("T")


def _sent(
    call: Callable[Concatenate[Calls, P], Call[T]],
) -> Callable[Concatenate["AsyncProblem", P], Coroutine[Any, Any, T]]:
    @wraps(call)
    async def method(self: "AsyncProblem", /, *args: P.args, **named: P.kwargs) -> T:
        return await self._transport.send(call(self._calls, *args, **named))

    return method


class AsyncProblem:
    """Made by `AsyncClient.create` and `AsyncClient.problem`."""

    def __init__(self, transport: AsyncTransport, name: str) -> None:
        self.name = name
        self._transport = transport
        self._calls = Calls(name)

    step = _sent(Calls.step)
    ask = _sent(Calls.ask)
    tell = _sent(Calls.tell)
    tell_and_ask = _sent(Calls.tell_and_ask)
    observe = _sent(Calls.observe)
    change = _sent(Calls.change)
    deploy = _sent(Calls.deploy)
    decide = _sent(Calls.decide)
    set_deployment = _sent(Calls.set_deployment)
    reading = _sent(Calls.reading)
    update = _sent(Calls.update)
    pause = _sent(Calls.pause)
    resume = _sent(Calls.resume)
    accept = _sent(Calls.accept)
    reject = _sent(Calls.reject)
    forget = _sent(Calls.forget)
    renew = _sent(Calls.renew)
    release = _sent(Calls.release)
    regions = _sent(Calls.regions)
    describe = _sent(Calls.describe)
    export = _sent(Calls.export)
    delete = _sent(Calls.delete)
    optimize = optimize_async

    @property
    def retry_after(self) -> float | None:
        return self._calls.retry_after

    @property
    def is_exhausted(self) -> bool:
        """Whether the last ask was empty because every point has been measured."""
        return self._calls.is_exhausted

    async def export_to(self, file: BinaryIO, history: str = "evaluations") -> None:
        """As `export`, written to a file as it comes, so that it may be of any size."""
        async with aclosing(self._transport.stream(self._calls.export(history))) as chunks:
            async for chunk in chunks:
                file.write(chunk)

    async def events(self, after: int | None = None) -> AsyncGenerator[Event]:
        """The present state and then each event, or those after an id, through any outage."""
        reader = EventReader(self._calls.path, after)
        while True:
            with suppress(UnavailableError):
                async with aclosing(self._transport.stream(reader.connect())) as chunks:
                    async for chunk in chunks:
                        for event in reader.feed(chunk):
                            yield event
            await asyncio.sleep(calls.OUTAGE_PAUSE_SECONDS)

    async def watch(self) -> AsyncIterator[Deployment]:
        """Each new deployment, the current one first, through any outage."""
        watch = calls.Watch(self._calls)
        while True:
            try:
                if deployment := await self._transport.send(watch.poll()):
                    yield deployment
            except UnavailableError:
                await asyncio.sleep(calls.OUTAGE_PAUSE_SECONDS)


class AsyncClient:
    """A call that meets an outage is retried, with backoff, for `retry_seconds`.

    Close it with `close` or `async with`: closing must be awaited, so dropping it cannot do that.
    """

    def __init__(
        self, url: str, *, token: str | None = None, timeout: float = 30, retry_seconds: float = 10
    ) -> None:
        self._transport = AsyncTransport(httpx.AsyncClient, url, token, timeout, retry_seconds)

    async def create(self, spec: Mapping[str, Any]) -> AsyncProblem:
        """Create a problem, or open the one that has this very definition."""
        return AsyncProblem(self._transport, await self._transport.send(calls.create(spec)))

    async def problem(self, name: str) -> AsyncProblem:
        """Open a problem that exists."""
        problem = AsyncProblem(self._transport, name)
        await problem.deploy()
        return problem

    async def problems(self) -> list[dict[str, Any]]:
        """Every problem, as `describe` gives it."""
        pages = [await self._transport.send(calls.problems(None))]
        while after := pages[-1]["next"]:
            pages.append(await self._transport.send(calls.problems(after)))
        return [problem for page in pages for problem in page["problems"]]

    async def close(self) -> None:
        await self._transport.http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
