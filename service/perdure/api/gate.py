"""Turns away, before any route sees it, a request that is not allowed or cannot be read."""

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from perdure.api import errors
from perdure.api.access import Access, check_route
from perdure.api.errors import refusal
from perdure.engine.errors import PerdureError

MAX_BODY_BYTES = 16 * 2**20


class Gate:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app = app
        self.access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith(("/v1", "/metrics")):
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        if refused := await self._check_access(scope, headers):
            return await refused(scope, receive, send)
        body, has_more = bytearray(), True
        while has_more and len(body) <= MAX_BODY_BYTES:
            message = await receive()
            if message["type"] != "http.request":
                return None
            body += message.get("body", b"")
            has_more = message.get("more_body", False)
        if refused := self._check_body(headers, len(body)):
            return await refused(scope, receive, send)
        unread: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self.app(scope, replay, send)

    async def _check_access(self, scope: Scope, headers: Headers) -> Response | None:
        try:
            scope["auth"] = await self.access.grant(headers)
            check_route(scope["auth"], scope["method"], scope["path"])
        except PerdureError as error:
            return errors.refused(scope, error)
        except errors.OUTAGES as error:
            return errors.unavailable(scope, error)
        return None

    def _check_body(self, headers: Headers, size: int) -> Response | None:
        if size > MAX_BODY_BYTES:
            return refusal(
                413, "body_too_large", f"A body may hold {MAX_BODY_BYTES} bytes at most."
            )
        media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
        if size and media_type != "application/json":
            detail = "Send the header `Content-Type: application/json`; in curl, --json does that."
            return refusal(415, "not_json", detail, "Content-Type")
        return None
