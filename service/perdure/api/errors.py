"""Every refusal, as an RFC 9457 problem document."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import sqlalchemy as sa
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from perdure.engine.checks import explain
from perdure.engine.errors import PerdureError
from perdure.store.errors import UnavailableError

MEDIA_TYPE = "application/problem+json"
METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
QUOTED = 2000
logger = logging.getLogger("perdure")


def _shortened(text: str) -> str:
    """A message may quote its input, which may be megabytes long."""
    return text if len(text) <= 2 * QUOTED else f"{text[:QUOTED]} … {text[-QUOTED:]}"


def refusal(
    status: int,
    code: str,
    detail: str,
    field: str | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    logger.warning("Refused", extra={"fields": {"status": status, "code": code}})
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    document |= {"code": code, "detail": _shortened(detail), "field": field and _shortened(field)}
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def refused(_: object, error: Any) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if error.status == 401 else None
    if isinstance(error, UnavailableError):
        logger.error("The database is unavailable", extra={"fields": {"cause": error.cause}})
        headers = {"Retry-After": "1"}
    return refusal(error.status, error.code, error.message, error.field, headers)


async def _refused(request: Request, error: Any) -> Response:
    """Each handler is async, or it would wait for a thread of a pool that an outage has filled."""
    return refused(request, error)


async def _invalid(request: Request, error: Any) -> Response:
    return refused(request, explain([e | {"loc": e["loc"][1:]} for e in error.errors()]))


def _allowed_methods(request: Request) -> str:
    def is_allowed(method: str) -> bool:
        scope = {**request.scope, "method": method}
        return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)

    is_file = "app_root_path" in request.scope  # a mounted folder has taken the request
    return ", ".join(["GET"] if is_file else filter(is_allowed, METHODS)).replace(
        "GET", "GET, HEAD"
    )


async def _unrouted(request: Request, error: Any) -> Response:
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail}. /openapi.json lists the routes and their bodies."
    headers = {"Allow": _allowed_methods(request)} if error.status_code == 405 else error.headers
    return refusal(error.status_code, code, detail, headers=headers)


async def _database_failed(request: Request, error: Any) -> Response:
    cause = getattr(error, "orig", None)
    if cause is None or request.app.state.problems.database.driver.is_outage(cause):
        return refused(request, UnavailableError(repr(cause or error)))
    raise error


async def _crashed(_: Request, __: Exception) -> Response:
    """The server logs the exception afterwards."""
    return refusal(500, "internal_error", "The server failed. Its log has the cause.")


def install(app: FastAPI) -> None:
    app.add_exception_handler(PerdureError, _refused)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(HTTPException, _unrouted)
    app.add_exception_handler(sa.exc.DBAPIError, _database_failed)
    app.add_exception_handler(sa.exc.TimeoutError, _database_failed)
    app.add_exception_handler(Exception, _crashed)
