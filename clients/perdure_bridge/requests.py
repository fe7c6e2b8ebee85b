"""Reads a message as a request's body, and words a refusal."""

import hashlib
import json
import re
import reprlib
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from perdure_bridge.broker import Message
from perdure_client import ConflictError, PerdureError

MOST_BYTES = 16 * 2**20  # as the server's own limit
MEASURES = ("readings", "step")  # which may be a bare number
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")
# More than JSON allows, since controllers pad their numbers and give them signs.
NUMBER = re.compile(rb"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?[\s\0]*")


@dataclass(slots=True)
class Request:
    route: str
    message: Message
    body: dict[str, Any]
    key: str | int | None = None  # the sender's own
    fault: PerdureError | None = None
    is_old: bool = False  # it has waited out an outage

    @property
    def idempotency_key(self) -> str:
        if self.key is None:
            return self.message.key
        sent = json.dumps([self.route, self.key, self.body], sort_keys=True)
        return f"mqtt-{hashlib.sha256(sent.encode()).hexdigest()}"

    def refusal(self, error: PerdureError) -> str:
        status = error.status or HTTPStatus.BAD_REQUEST
        document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
        document |= {"code": error.code, "detail": error.message, "field": error.field}
        return json.dumps(document | {"topic": self.message.topic, "key": self.key})


def _fault(cause: str, code: str = "invalid_json", field: str | None = None) -> PerdureError:
    return PerdureError(
        cause, code=code, status=400 if code == "invalid_json" else 422, field=field
    )


def _body(route: str, payload: bytes) -> dict[str, Any]:
    if len(payload) > MOST_BYTES:
        raise PerdureError(
            f"A message may hold {MOST_BYTES} bytes at most.", code="body_too_large", status=413
        )
    if route in MEASURES and len(payload) < 100 and NUMBER.fullmatch(payload):
        return {"fitness": float(payload.replace(b"\0", b""))}
    # Firmware in C often sends the NUL that ends its text.
    is_utf_8 = json.detect_encoding(payload.rstrip(b"\0") or b"{}").startswith("utf-8")
    try:
        body = json.loads((payload.rstrip(b"\0") if is_utf_8 else payload).strip() or b"{}")
    except (ValueError, RecursionError):
        shown = reprlib.repr(payload[:200].decode(errors="replace"))
        bare = ", or a number with a decimal point" if route in MEASURES else ""
        raise _fault(f"The payload must be JSON{bare}, not {shown}.") from None
    if route in MEASURES and not isinstance(body, dict | list):
        return {"fitness": body}
    if not isinstance(body, dict):
        raise _fault("The payload must be an object with named fields.", "invalid_input", "body")
    return body


def read(name: str, route: str, message: Message) -> Request:
    try:
        if not NAME.fullmatch(name):
            raise _fault(f"No problem can be named {reprlib.repr(name)}.", "invalid_input", "name")
        body = _body(route, message.payload)
        if type(key := body.pop("key", None)) not in (str, int, type(None)):
            raise _fault("key must be a text or a whole number.", "invalid_input", "key")
    except PerdureError as error:
        return Request(route, message, {}, fault=error)
    return Request(route, message, body, key)


def unrecorded(answer: dict[str, Any]) -> PerdureError | None:
    """Over HTTP a tell's answer shows these. Here nothing else would."""
    results = [each for each in answer["results"] if each["status"] in ("conflict", "unknown")]
    listed = ", ".join(f"{each['id']} ({each['status']})" for each in results)
    message = f"These results were not recorded, and any others were: {listed}."
    return ConflictError(message, code="not_recorded", status=409) if results else None
