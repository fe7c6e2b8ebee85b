"""One call to the server, retried through an outage without being done twice."""

import json
import random
import time
import uuid
from collections.abc import Mapping
from numbers import Integral
from typing import Any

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


class Transport:
    def __init__(self, url: str, token: str | None, timeout: float, retry_seconds: float) -> None:
        if not url.startswith(("http://", "https://")):
            raise errors.InvalidInputError(f"{url!r} must start with http:// or https://.")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=f"{url.rstrip('/')}/v1", headers=headers)
        self._url, self._timeout, self._retry_seconds = url, timeout, retry_seconds

    def call(
        self, method: str, path: str, body: Mapping[str, Any] | None = None, **query: Any
    ) -> Any:
        headers = {"Content-Type": "application/json"}
        if method == "POST":
            headers["Idempotency-Key"] = uuid.uuid4().hex
        request = self.http.build_request(
            method,
            path,
            content=None if body is None else json.dumps(dict(body), default=_plain_number),
            params={name: value for name, value in query.items() if value is not None},
            headers=headers,
            timeout=self._timeout + (query.get("wait") or 0),
        )
        give_up, pause = None, FIRST_PAUSE_SECONDS
        while True:
            try:
                return self._send(request)
            except errors.UnavailableError:
                give_up = give_up or time.monotonic() + self._retry_seconds
                if time.monotonic() + pause > give_up:
                    raise
            time.sleep(pause * random.uniform(0.5, 1))
            pause = min(2 * pause, MAX_PAUSE_SECONDS)

    def _send(self, request: httpx.Request) -> Any:
        try:
            response = self.http.send(request)
        except httpx.TransportError as error:
            message = f"No answer from {self._url} ({error}). Is `perdure serve` running there?"
            raise errors.UnavailableError(message, code="unreachable") from error
        if not response.is_success:
            raise _error(response)
        return response.json() if response.content else None
