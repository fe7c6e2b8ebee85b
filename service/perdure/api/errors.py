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

from perdure.engine.checks import explain
from perdure.engine.errors import PerdureError

MEDIA_TYPE = "application/problem+json"
OUTAGES = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
logger = logging.getLogger("perdure")


def refusal(
    status: int,
    code: str,
    detail: str,
    field: str | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    logger.warning("Refused", extra={"fields": {"status": status, "code": code}})
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    document |= {"code": code, "detail": detail, "field": field}
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def refused(_: object, error: Any) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if error.status == 401 else None
    return refusal(error.status, error.code, error.message, error.field, headers)


def _invalid(request: Request, error: Any) -> Response:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        detail = f"The body is not valid JSON: {first['ctx']['error']}, at {first['loc'][-1]}."
        return refusal(400, "invalid_json", detail)
    return refused(request, explain([e | {"loc": e["loc"][1:]} for e in error.errors()]))


def _unrouted(_: Request, error: Any) -> Response:
    if isinstance(error.__cause__, RecursionError):
        return refusal(400, "invalid_json", "The body is nested too deeply; 4 levels are enough.")
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail}. /openapi.json lists the routes and their bodies."
    return refusal(error.status_code, code, detail, headers=error.headers)


def unavailable(_: object, error: Any) -> Response:
    cause = repr(getattr(error, "orig", error))
    logger.error("The database is unavailable", extra={"fields": {"cause": cause}})
    detail = "The database is unavailable. Try again, with the same Idempotency-Key."
    return refusal(503, "database_unavailable", detail, headers={"Retry-After": "1"})


def install(app: FastAPI) -> None:
    app.add_exception_handler(PerdureError, refused)
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(HTTPException, _unrouted)
    for outage in OUTAGES:
        app.add_exception_handler(outage, unavailable)
