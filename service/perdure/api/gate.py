"""Turns away, before any route sees it, a request that is not allowed or cannot be read."""

import asyncio

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from perdure.api import conditions, errors
from perdure.api.access import Access, check_route
from perdure.engine.errors import PerdureError

MAX_BODY_BYTES = 16 * 2**20
# A sender that has lost its link must not hold up a shutdown.
STALL_SECONDS = 20
# All else needs access, so a new route is guarded without anyone thinking of it.
PUBLIC_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json", "/favicon.ico"})
PUBLIC_FOLDERS = ("/dashboard/", "/static-offline-docs/")


class StalledError(PerdureError):
    status = 408


class TooLargeError(PerdureError):
    status = 413


class NotJsonError(PerdureError):
    status = 415


def route_path(scope: Scope) -> str:
    """The path as the routes see it, without the prefix that a proxy serves them under."""
    path: str = scope["path"]
    root = scope.get("root_path", "")
    return path[len(root) :] if root and f"{path}/".startswith(f"{root}/") else path


class Gate:
    """It leaves the grant in the scope as `auth`, and the body as `body`."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app = app
        self.access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        if scope["method"] == "HEAD":  # the server, whose scope stays as it was, drops the body
            scope = {**scope, "method": "GET", "is_head": True}
        path = route_path(scope)
        if path not in PUBLIC_PATHS and not path.startswith(PUBLIC_FOLDERS):
            headers = Headers(scope=scope)
            try:
                scope["auth"] = await self.access.grant(headers)
                check_route(scope["auth"], scope["method"], path)
                if (body := await _read_body(headers, receive)) is None:
                    return None
                scope["body"] = body
                if not path.endswith("/deploy") or path.count("/") != 4:
                    is_write = scope["method"] != "GET" and path != "/v1/problems"
                    conditions.check_untagged(headers, is_write)
            except PerdureError as error:
                return await errors.refused(scope, error)(scope, receive, send)
        return await self.app(scope, receive, send)


async def _read_body(headers: Headers, receive: Receive) -> bytes | None:
    """None if the sender has left."""
    chunks, size, has_more = [], 0, True
    while has_more:
        try:
            async with asyncio.timeout(STALL_SECONDS):
                message = await receive()
        except TimeoutError:
            detail = f"The rest of the body did not come within {STALL_SECONDS} seconds."
            raise StalledError("body_stalled", detail) from None
        if message["type"] != "http.request":
            return None
        chunks.append(message.get("body", b""))
        if (size := size + len(chunks[-1])) > MAX_BODY_BYTES:
            raise TooLargeError(
                "body_too_large", f"A body may hold {MAX_BODY_BYTES} bytes at most."
            )
        has_more = message.get("more_body", False)
    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    if size and media_type != "application/json":
        detail = "Send the header `Content-Type: application/json`; in curl, --json does that."
        raise NotJsonError("not_json", detail, "Content-Type")
    return b"".join(chunks)
