"""Routes that take a body.

FastAPI would parse it on the event loop, where a large one holds up every other request, and before
the request had its place in the problem's queue. So FastAPI only documents these routes.
"""

import asyncio
import hashlib
import inspect
import re
from collections.abc import Awaitable, Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Body, Header, Path, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError

from perdure.api import conditions
from perdure.api.common import Name, json_response
from perdure.api.gate import route_path
from perdure.api.parsing import parse
from perdure.engine.errors import InvalidInputError
from perdure.engine.problem.spec import MAX_ID
from perdure.store.problems import Idempotency, Problems, Turn, entity_tag
from perdure.store.rows import to_json
from perdure.store.turns import Work

KEY_PATTERN = r"^[ -~]{1,200}$"
KEY_HELP = "A repeat with the same key returns the first answer and does nothing."
Key = Annotated[str | None, Header(pattern=KEY_PATTERN, description=KEY_HELP)]
Tag = Annotated[str | None, Header(description="Do it only if the deployment has this ETag.")]

Handler = Callable[[Request], Awaitable[Response]]
H = TypeVar("H", bound=Handler)
W = TypeVar("W", bound=Callable[..., object])


class _OwnRoute(APIRoute):
    def get_route_handler(self) -> Any:
        return self.endpoint


def _parameter(name: str, kind: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)


def body_route(
    router: APIRouter,
    method: str,
    path: str,
    kind: type[BaseModel],
    examples: list[Any] | None = None,
    is_conditional: bool = False,
    **documented: Any,
) -> Callable[[H], H]:
    """For a handler that takes only the request, and is to parse a body of this kind itself."""
    parameters = [_parameter("name", Name)] if "{name}" in router.prefix + path else []
    if "{id}" in path:
        parameters.append(_parameter("id", Annotated[int, Path(ge=0, le=MAX_ID, examples=[1])]))
    body = Annotated[kind, Body(examples=examples)] if examples else kind
    try:
        parameters.append(_parameter("body", body, kind()))
    except ValidationError:  # an empty body will not do
        parameters.append(_parameter("body", body))
    if method == "POST":
        parameters.append(_parameter("idempotency_key", Key, None))
    if is_conditional:
        parameters.append(_parameter("if_match", Tag, None))

    def add(handler: H) -> H:
        handler.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        router.add_api_route(
            path, handler, methods=[method], route_class_override=_OwnRoute, **documented
        )
        return handler

    return add


def idempotency(request: Request) -> Idempotency | None:
    if (key := request.headers.get("idempotency-key")) is None or request.method != "POST":
        return None
    if not re.fullmatch(KEY_PATTERN, key):
        message = "Idempotency-Key must be 1 to 200 printable ASCII characters."
        raise InvalidInputError("invalid_input", message, "idempotency-key")
    digest = hashlib.sha256(route_path(request.scope).encode() + b" ")
    digest.update(request.scope["body"])
    return Idempotency(key, digest.hexdigest())


async def take_turn(request: Request, kind: type[BaseModel], work: Callable[..., object]) -> str:
    """Queue `work(turn, body)` for the request's problem, and return its answer."""

    def prepare() -> tuple[Work, Idempotency | None]:
        repeat, body = idempotency(request), parse(kind, request.scope["body"])
        return lambda turn: work(turn, body), repeat

    store: Problems = request.app.state.problems
    return await asyncio.wrap_future(store.submit(request.path_params["name"], prepare))


def _path_id(request: Request) -> int:
    if not re.fullmatch(r"[0-9]{1,16}", text := request.path_params["id"]):
        raise InvalidInputError("invalid_input", f"id must be a whole number, not {text!r}.", "id")
    return int(text)


def turn_route(
    router: APIRouter, path: str, answer: Any, is_conditional: bool = False
) -> Callable[[W], W]:
    """For a POST that is one turn of a session: a function of the turn and the body.

    It may also take the path's `id`, and as `by` the name of the request's token.
    """

    def add(work: W) -> W:
        wanted = inspect.get_annotations(work)
        kind = wanted["body"]

        async def handler(request: Request) -> Response:
            named: dict[str, Any] = {"by": request.auth.name} if "by" in wanted else {}
            if "id" in wanted:
                named["id"] = _path_id(request)

            def run(turn: Turn, body: BaseModel) -> object:
                if is_conditional:
                    tag = entity_tag(to_json(turn.session.deployment()))
                    conditions.check(tag, request.headers, is_write=True)
                return work(turn, body, **named)

            return json_response(await take_turn(request, kind, run))

        described = {"name": work.__name__, "description": inspect.getdoc(work)}
        route = body_route(
            router, "POST", path, kind, None, is_conditional, response_model=answer, **described
        )
        route(handler)
        return work

    return add
