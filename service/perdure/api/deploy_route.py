"""Reading the deployment, at once or as a long poll."""

import asyncio
import hashlib
import signal
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, FastAPI, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from perdure.api import answers
from perdure.api.common import Name, Store, json_response
from perdure.store.problems import Deployed, Problems

MAX_WAIT_SECONDS = 300
# The database is all that processes share, so that is where a long poll hears of a decision.
POLL_SECONDS = 0.05

router = APIRouter(tags=["Session"])


class Watcher:
    """Lets all of a problem's waiting pollers share one read."""

    def __init__(self, problems: Problems) -> None:
        self.is_stopping = False
        self._problems = problems
        self._reads: dict[str, asyncio.Task[Deployed]] = {}

    async def next_look(self, name: str, due_in: float | None) -> Deployed:
        if name not in self._reads:
            delay = min(POLL_SECONDS, due_in or POLL_SECONDS)
            self._reads[name] = asyncio.create_task(self._read(name, delay))
        return await asyncio.shield(self._reads[name])

    async def _read(self, name: str, delay: float) -> Deployed:
        try:
            await asyncio.sleep(delay)
            return await run_in_threadpool(self._problems.deployed, name)
        finally:
            del self._reads[name]


@asynccontextmanager
async def ending_polls_on_shutdown(app: FastAPI) -> AsyncIterator[None]:
    """Uvicorn drains requests before it tells the application, so this hears the signal itself."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def stop(number: Any, frame: Any) -> None:
        app.state.watcher.is_stopping = True
        if callable(handler := handlers[number]):
            handler(number, frame)

    for number in handlers:
        signal.signal(number, stop)
    yield


def _tag(deployed: Deployed) -> str:
    return f'"{hashlib.blake2b(deployed.text.encode(), digest_size=12).hexdigest()}"'


@router.get(
    "/problems/{name}/deploy",
    response_model=answers.Deployment,
    responses={304: {"description": "Unchanged since the given ETag"}},
)
async def read_deployment(
    name: Name,
    store: Store,
    request: Request,
    wait: Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS)] = 0,
    if_none_match: Annotated[str | None, Header()] = None,
) -> Response:
    """What is deployed.

    `wait` holds the answer, for at most that many seconds and never past a running deadline, while
    the status is `searching`, `checking` or `recovering`; with `If-None-Match`, until it changes.
    """
    give_up, watcher = time.monotonic() + wait, request.app.state.watcher
    deployed = await run_in_threadpool(store.deployed, name)
    had_deadline = False
    while (left := give_up - time.monotonic()) > 0 and not watcher.is_stopping:
        view = orjson.loads(deployed.text)
        if if_none_match is not None:
            if _tag(deployed) not in if_none_match:
                break
        elif view["status"] in ("holding", "degraded") or (had_deadline and not view["deadline"]):
            break
        had_deadline = view["deadline"] is not None
        look = watcher.next_look(name, deployed.due_in)
        try:
            deployed = await asyncio.wait_for(look, left)
        except TimeoutError:
            deployed = await run_in_threadpool(store.deployed, name)
    tag = _tag(deployed)
    is_same = if_none_match is not None and tag in if_none_match
    response = Response(status_code=304) if is_same else json_response(deployed.text)
    response.headers.update({"ETag": tag, "Cache-Control": "no-cache"})
    return response
