"""One call to the server, retried through an outage without being done twice."""

import asyncio
import json
import random
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Integral
from typing import Any, ClassVar, Generic, TypeVar

import httpx

from perdure_client import errors

FIRST_PAUSE_SECONDS = 0.05
MAX_PAUSE_SECONDS = 2.0
OUTAGES = (502, 503, 504)
ERRORS: dict[int, type[errors.PerdureError]] = {
    **dict.fromkeys((400, 413, 415, 422), errors.InvalidInputError),
    **dict.fromkeys((401, 403), errors.AccessError),
    **dict.fromkeys(OUTAGES, errors.UnavailableError),
    404: errors.NotFoundError,
    409: errors.ConflictError,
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
    message = document.get("detail", f"{response.url} answered {status} {response.reason_phrase}.")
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
            message = f"No answer from {self._url} ({outcome}). Is `perdure serve` running there?"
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


_parsed = lru_cache(httpx.URL)

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)


class _Transport(Generic[Http]):
    def __init__(
        self, kind: type[Http], url: str, token: str | None, timeout: float, retry_seconds: float
    ) -> None:
        if not url.startswith(("http://", "https://")):
            raise errors.InvalidInputError(f"{url!r} must start with http:// or https://.")
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self.http: Http = kind()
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
        request, attempts = self._prepare(call)
        while True:
            try:
                response = self.http.send(request)
            except httpx.TransportError as error:
                time.sleep(attempts.pause_after(error))
                continue
            if attempts.is_answer(response):
                return call.read(response)
            time.sleep(attempts.pause_after(response))


class AsyncTransport(_Transport[httpx.AsyncClient]):
    async def send(self, call: Call[T]) -> T:
        request, attempts = self._prepare(call)
        while True:
            try:
                response = await self.http.send(request)
            except httpx.TransportError as error:
                await asyncio.sleep(attempts.pause_after(error))
                continue
            if attempts.is_answer(response):
                return call.read(response)
            await asyncio.sleep(attempts.pause_after(response))
