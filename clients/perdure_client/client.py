"""A server, and one problem on it."""

import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, suppress
from functools import wraps
from typing import Any, BinaryIO, Concatenate, ParamSpec, Self, TypeVar

import httpx

from perdure_client import calls
from perdure_client.calls import Calls
from perdure_client.errors import UnavailableError
from perdure_client.events import Event, EventReader
from perdure_client.loop import Optimizing
from perdure_client.models import Deployment
from perdure_client.transport import Call, Transport

P = ParamSpec("P")
T = TypeVar("T")


def _sent(call: Callable[Concatenate[Calls, P], Call[T]]) -> Callable[Concatenate["Problem", P], T]:
    @wraps(call)
    def method(self: "Problem", /, *args: P.args, **named: P.kwargs) -> T:
        return self._transport.send(call(self._calls, *args, **named))

    return method


class Problem(Optimizing):
    """Made by `Client.create` and `Client.problem`."""

    def __init__(self, transport: Transport, name: str) -> None:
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

    @property
    def retry_after(self) -> float | None:
        return self._calls.retry_after

    @property
    def is_exhausted(self) -> bool:
        """Whether the last ask was empty because every point has been measured."""
        return self._calls.is_exhausted

    def export_to(self, file: BinaryIO, history: str = "evaluations") -> None:
        """As `export`, written to a file as it comes, so that it may be of any size."""
        for chunk in self._transport.stream(self._calls.export(history)):
            file.write(chunk)

    def events(self, after: int | None = None) -> Generator[Event]:
        """The present state and then each event, or those after an id, through any outage."""
        reader = EventReader(self._calls.path, after)
        while True:
            with (
                suppress(UnavailableError),
                closing(self._transport.stream(reader.connect())) as chunks,
            ):
                for chunk in chunks:
                    yield from reader.feed(chunk)
            time.sleep(calls.OUTAGE_PAUSE_SECONDS)

    def watch(self) -> Iterator[Deployment]:
        """Each new deployment, the current one first, through any outage."""
        watch = calls.Watch(self._calls)
        while True:
            try:
                if deployment := self._transport.send(watch.poll()):
                    yield deployment
            except UnavailableError:
                time.sleep(calls.OUTAGE_PAUSE_SECONDS)


class Client:
    """A call that meets an outage is retried, with backoff, for `retry_seconds`.

    Its connections close with `close` or `with`, or once it and all its problems are dropped.
    """

    def __init__(
        self, url: str, *, token: str | None = None, timeout: float = 30, retry_seconds: float = 10
    ) -> None:
        self._transport = Transport(httpx.Client, url, token, timeout, retry_seconds)

    def create(self, spec: Mapping[str, Any]) -> Problem:
        """Create a problem, or open the one that has this very definition."""
        return Problem(self._transport, self._transport.send(calls.create(spec)))

    def problem(self, name: str) -> Problem:
        """Open a problem that exists."""
        problem = Problem(self._transport, name)
        problem.deploy()
        return problem

    def problems(self) -> list[dict[str, Any]]:
        """Every problem, as `describe` gives it."""
        pages = [self._transport.send(calls.problems(None))]
        while after := pages[-1]["next"]:
            pages.append(self._transport.send(calls.problems(after)))
        return [problem for page in pages for problem in page["problems"]]

    def close(self) -> None:
        self._transport.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
