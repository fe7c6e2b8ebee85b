"""One call to the server, retried through an outage without being done twice."""

import asyncio
import json
import random
import re
import time
import uuid
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from contextlib import aclosing, closing, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Integral
from typing import Any, ClassVar, Generic, TypeVar

import httpx

from perdure_client import errors
from perdure_client.addresses import is_this_machine, usable_token

FIRST_PAUSE_SECONDS = 0.05
MAX_PAUSE_SECONDS = 2.0
OUTAGES = (502, 503, 504)
ERRORS: dict[int, type[errors.PerdureError]] = {
    **dict.fromkeys((400, 413, 415, 422), errors.InvalidInputError),
    **dict.fromkeys((401, 403), errors.AccessError),
    **dict.fromkeys(OUTAGES, errors.UnavailableError),
    404: errors.NotFoundError,
    **dict.fromkeys((409, 412), errors.ConflictError),
}


T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Call(Generic[T]):
    """A request, and how to read its answer. Sending it is up to a transport."""

    method: str
    path: str
    read: Callable[[httpx.Response], T]
    body: Mapping[str, Any] | None = None
    wait: float | None = None
    headers: Mapping[str, str] = field(default_factory=dict)


def _plain_number(value: Any) -> float:
    """Lets NumPy's numbers through."""
    try:
        return int(value) if isinstance(value, Integral) else float(value)
    except (TypeError, ValueError):
        raise errors.InvalidInputError(f"{value!r} is not a number.") from None


def _error(response: httpx.Response) -> errors.PerdureError:
    status, document = response.status_code, {}
    if response.headers.get("content-type", "").startswith("application/problem+json"):
        document = response.json()
    told = f"{_shown(response.url)} answered {status} {response.reason_phrase}."
    message = document.get("detail", told)
    kind = ERRORS.get(status, errors.PerdureError)
    return kind(message, code=document.get("code"), status=status, field=document.get("field"))


class _Attempts:
    """Sorts what came of each try of one call, and says how long to pause before the next."""

    def __init__(self, url: str, retry_seconds: float, is_deleting: bool) -> None:
        self._url, self._retry_seconds = url, retry_seconds
        self._give_up: float | None = None
        self._pause = FIRST_PAUSE_SECONDS
        self._is_deleting = is_deleting

    def is_answer(self, response: httpx.Response) -> bool:
        # A delete whose first answer was lost finds nothing the second time.
        is_gone = self._is_deleting and self._give_up and response.status_code == 404
        return bool(response.is_success or response.status_code == 304 or is_gone)

    def pause_after(self, outcome: httpx.Response | httpx.TransportError) -> float:
        if isinstance(outcome, httpx.Response):
            error = _error(outcome)
        else:
            url = _shown(self._url)
            message = f"No answer from {url} ({outcome}). Is `perdure serve` running there?"
            error = errors.UnavailableError(message, code="unreachable")
        self._give_up = self._give_up or time.monotonic() + self._retry_seconds
        is_outage = isinstance(error, errors.UnavailableError)
        if not is_outage or time.monotonic() + self._pause > self._give_up:
            raise error
        pause, self._pause = self._pause, min(2 * self._pause, MAX_PAUSE_SECONDS)
        pause *= random.uniform(0.5, 1)
        asked = (
            outcome.headers.get("Retry-After", "") if isinstance(outcome, httpx.Response) else ""
        )
        if asked.isdecimal():
            pause = max(pause, min(int(asked), self._give_up - time.monotonic()))
        return pause


def _shown(url: object) -> str:
    """Without any user and password."""
    return re.sub(r"[^/]*@", "", str(url), count=1)


def _checked_address(url: str) -> httpx.URL:
    if not url.startswith(("http://", "https://")):
        raise errors.InvalidInputError(f"{_shown(url)!r} must start with http:// or https://.")
    try:
        return httpx.URL(url)
    except httpx.InvalidURL as error:
        raise errors.InvalidInputError(f"{_shown(url)!r} is not an address: {error}.") from None


@contextmanager
def _whole(response: httpx.Response) -> Iterator[None]:
    try:
        yield
    except httpx.TransportError as error:
        message = f"The answer from {_shown(response.url)} was cut short ({error})."
        raise errors.UnavailableError(message, code="unreachable") from None


_parsed = lru_cache(httpx.URL)

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)


class _Transport(Generic[Http]):
    def __init__(
        self, kind: type[Http], url: str, token: str | None, timeout: float, retry_seconds: float
    ) -> None:
        address = _checked_address(url)
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {usable_token(token)}"
        if is_this_machine(address.host):  # no proxy can reach it, and none should see the token
            verify = address.scheme == "https" and httpx.create_ssl_context()
            self.http: Http = kind(trust_env=False, verify=verify)
        else:
            self.http = kind()
        self._url, self._timeout, self._retry_seconds = url, timeout, retry_seconds

    def _prepare(self, call: Call[Any]) -> tuple[httpx.Request, _Attempts]:
        headers = {**self._headers, **call.headers}
        if call.method == "POST":
            headers["Idempotency-Key"] = uuid.uuid4().hex
        # Built directly: merging in a client's defaults costs more than the rest of a call.
        request = httpx.Request(
            call.method,
            _parsed(f"{self._url.rstrip('/')}/v1{call.path}"),
            content=None
            if call.body is None
            else json.dumps(dict(call.body), default=_plain_number),
            params={"wait": call.wait} if call.wait else None,
            headers=headers,
            extensions={"timeout": httpx.Timeout(self._timeout + (call.wait or 0)).as_dict()},
        )
        return request, _Attempts(self._url, self._retry_seconds, call.method == "DELETE")


class Transport(_Transport[httpx.Client]):
    """Closes when it is dropped, since a problem may outlive the client that could close it."""

    # Held here too, or the collector of a cycle could reach the sockets first and warn of them.
    _in_use: ClassVar[set[httpx.Client]] = set()

    def __init__(
        self,
        kind: type[httpx.Client],
        url: str,
        token: str | None,
        timeout: float,
        retry_seconds: float,
    ) -> None:
        super().__init__(kind, url, token, timeout, retry_seconds)
        self._in_use.add(self.http)

    # Not weakref.finalize: it would run at exit, before handlers that may still make calls.
    def __del__(self) -> None:
        if hasattr(self, "http"):  # a refused URL leaves none
            self._in_use.discard(self.http)
            self.http.close()

    def send(self, call: Call[T]) -> T:
        return call.read(self._answer(call, is_streamed=False))

    def stream(self, call: Call[Any]) -> Iterator[bytes]:
        """The answer's body as it comes. Only its start is retried."""
        with closing(self._answer(call, is_streamed=True)) as response, _whole(response):
            yield from response.iter_bytes()

    def _answer(self, call: Call[Any], is_streamed: bool) -> httpx.Response:
        request, attempts = self._prepare(call)
        while True:
            try:
                response = self.http.send(request, stream=is_streamed)
                if attempts.is_answer(response):
                    return response
                response.read()
                pause = attempts.pause_after(response)
            except httpx.TransportError as error:
                pause = attempts.pause_after(error)
            time.sleep(pause)


class AsyncTransport(_Transport[httpx.AsyncClient]):
    async def send(self, call: Call[T]) -> T:
        return call.read(await self._answer(call, is_streamed=False))

    async def stream(self, call: Call[Any]) -> AsyncGenerator[bytes]:
        async with aclosing(await self._answer(call, is_streamed=True)) as response:
            with _whole(response):
                async for chunk in response.aiter_bytes():
                    yield chunk

    async def _answer(self, call: Call[Any], is_streamed: bool) -> httpx.Response:
        request, attempts = self._prepare(call)
        while True:
            try:
                response = await self.http.send(request, stream=is_streamed)
                if attempts.is_answer(response):
                    return response
                await response.aread()
                pause = attempts.pause_after(response)
            except httpx.TransportError as error:
                pause = attempts.pause_after(error)
            await asyncio.sleep(pause)
