"""Reading the deployment, at once or as a long poll."""

import asyncio
from typing import Annotated

import orjson
from fastapi import APIRouter, Header, Query, Request, Response
from starlette.types import Receive, Scope, Send

from perdure.api import conditions
from perdure.api.common import Name
from perdure.api.watcher import Watcher
from perdure.engine.answers import Deployment, is_settled
from perdure.store.problems import Deployed

MAX_WAIT_SECONDS = 300

router = APIRouter(tags=["Session"])


class PolledResponse(Response):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await super().__call__(scope, receive, send)
        await asyncio.sleep(0)  # others woken by the same news are answered before this tidies up


async def _awaited(watcher: Watcher, name: str, deployed: Deployed, known: str | None) -> Deployed:
    had_deadline = False
    while not watcher.is_stopping:
        if known is None:
            view = orjson.loads(deployed.text)
            if is_settled(view) or (had_deadline and not view["deadline"]):
                break
            had_deadline = view["deadline"] is not None
        elif not conditions.matches(known, deployed.tag):
            break
        deployed = await watcher.news(name, deployed)
    return deployed


@router.get(
    "/problems/{name}/deploy",
    response_model=Deployment,
    responses={304: {"description": "Unchanged since the given ETag"}},
)
async def read_deployment(
    name: Name,
    request: Request,
    wait: Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS)] = 0,
    if_none_match: Annotated[str | None, Header()] = None,
) -> Response:
    """What is deployed.

    `wait` holds the answer, for at most that many seconds and never past a running deadline, while
    the status is `searching`, `checking` or `recovering`, with no proposal and no pause. With
    `If-None-Match`, it holds it until anything changes.
    """
    watcher = request.app.state.watcher
    ends_at = asyncio.get_running_loop().time() + wait
    deployed = await watcher.look(name)
    conditions.check(deployed.tag, request.headers, is_write=False)
    if_none_match = conditions.given(request.headers, "if-none-match")  # from all its lines
    if wait:
        try:
            async with asyncio.timeout_at(ends_at):
                deployed = await _awaited(watcher, name, deployed, if_none_match)
        except TimeoutError:
            deployed = await watcher.look(name)
        await request.app.state.access.grant(request.headers)  # its token may have been revoked
    is_same = if_none_match is not None and conditions.matches(if_none_match, deployed.tag)
    headers = {"ETag": deployed.tag, "Cache-Control": "no-cache"}
    if is_same:
        return PolledResponse(None, 304, headers)
    return PolledResponse(deployed.text, 200, headers, "application/json")
