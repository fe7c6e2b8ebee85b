"""Turns away, before any route sees it, a request that is not allowed or cannot be read."""

import secrets

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from perdure.api.errors import refusal
from perdure.api.settings import Settings, is_loopback

MAX_BODY_BYTES = 16 * 2**20


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self.settings = settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith(("/v1", "/metrics")):
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)
        if refused := self._check_access(headers):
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

    def _check_access(self, headers: Headers) -> Response | None:
        if token := self.settings.token:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            matches = secrets.compare_digest(given.encode(), token.get_secret_value().encode())
            if matches and scheme.lower() == "bearer":
                return None
            detail = "Send the server's token as `Authorization: Bearer TOKEN`."
            return refusal(401, "unauthorized", detail, headers={"WWW-Authenticate": "Bearer"})
        # With no token, only these keep a web page in the user's browser from driving the server.
        host, origin = headers.get("host", ""), headers.get("origin")
        if not (self.settings.allow_anonymous or is_loopback(_host_name(host))):
            detail = "Without a token, the server answers only to localhost and loopback addresses."
            return refusal(403, "foreign_host", detail, "Host")
        if origin is not None and origin.partition("://")[2] != host:
            return refusal(403, "foreign_origin", "Pages of other origins are refused.", "Origin")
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
