"""Who may make which request."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import get_args

from starlette.datastructures import Headers

from perdure.api.reader import Reader
from perdure.api.settings import Settings, is_loopback
from perdure.engine.errors import PerdureError
from perdure.store import tokens
from perdure.store.tokens import Grant, Role

# How long a token that was made or revoked may go unnoticed.
REFRESH_SECONDS = 1
EVALUATING = ("ask", "tell", "leases", "changes", "readings", "step")
ROLES = get_args(Role)


class UnauthorizedError(PerdureError):
    status = 401


class ForbiddenError(PerdureError):
    status = 403


def check_problem(grant: Grant, name: str | None) -> None:
    if grant.problem not in (None, name):
        raise ForbiddenError("forbidden", f"This token is for the problem {grant.problem!r} alone.")


def check_route(grant: Grant, method: str, path: str) -> None:
    parts = path.split("/")[1:]
    if path not in ("/v1/problems", "/v1/access"):  # those routes look at the grant themselves
        check_problem(grant, parts[2] if len(parts) > 2 else None)
    needed: Role = "admin"
    if method in ("GET", "HEAD"):
        needed = "read"
    elif len(parts) == 4 and parts[3] in EVALUATING:
        needed = "evaluate"
    if ROLES.index(grant.role) < ROLES.index(needed):
        message = f"This needs the role {needed!r}, and the token has {grant.role!r}."
        raise ForbiddenError("forbidden", message)


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


class Access:
    def __init__(self, settings: Settings, reader: Reader) -> None:
        self._settings, self._reader = settings, reader
        self._grants: dict[str, Grant | None] = {}
        self._fresh_until = 0.0
        self._refreshing: asyncio.Task[None] | None = None
        self._watching: set[asyncio.Future[None]] = set()
        self._patrol: asyncio.Task[None] | None = None

    @contextmanager
    def watched(self) -> Iterator[asyncio.Future[None]]:
        """A future that is done once a token is made or revoked, for a request that stays open."""
        self._watching.add(changed := asyncio.get_running_loop().create_future())
        if not self._patrol or self._patrol.done():
            self._patrol = asyncio.create_task(self._keep_fresh())
        try:
            yield changed
        finally:
            self._watching.discard(changed)

    async def _keep_fresh(self) -> None:
        while self._watching:
            with suppress(PerdureError):  # an outage
                await self._freshen()
            await asyncio.sleep(REFRESH_SECONDS / 4)

    async def _freshen(self) -> None:
        if time.monotonic() >= self._fresh_until:
            self._refreshing = self._refreshing or asyncio.create_task(self._refresh())
            await asyncio.shield(self._refreshing)

    async def grant(self, headers: Headers) -> Grant:
        await self._freshen()
        if self._settings.allow_anonymous:
            needs_token = any(self._grants.values())
        else:
            needs_token = bool(self._grants) or not is_loopback(self._settings.host)
        if not needs_token:
            self._check_browser(headers)
            return Grant("admin")
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (grant := self._grants.get(tokens.digest(given))):
            return grant
        message = "Send a valid token as `Authorization: Bearer TOKEN`."
        raise UnauthorizedError("unauthorized", message)

    async def _refresh(self) -> None:
        try:
            grants = await self._reader.read(tokens.grants, self._reader.database)
            if token := self._settings.token:
                grants[tokens.digest(token.get_secret_value())] = Grant(
                    "admin", name="PERDURE_TOKEN"
                )
            while grants != self._grants and self._watching:
                self._watching.pop().set_result(None)
            self._grants, self._fresh_until = grants, time.monotonic() + REFRESH_SECONDS
        finally:
            self._refreshing = None

    def _check_browser(self, headers: Headers) -> None:
        """With no token, only this keeps a web page in the user's browser from driving it."""
        host, origin = headers.get("host", ""), headers.get("origin")
        if not (self._settings.allow_anonymous or is_loopback(_host_name(host))):
            message = (
                "Without a token, the server answers only to localhost and loopback addresses."
            )
            raise ForbiddenError("foreign_host", message, "Host")
        if origin is not None and origin.partition("://")[2] != host:
            raise ForbiddenError("foreign_origin", "Pages of other origins are refused.", "Origin")
