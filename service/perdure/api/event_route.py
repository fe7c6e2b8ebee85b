"""A problem's events, as a stream that can be taken up again on any replica."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, suppress
from operator import attrgetter
from typing import Annotated, Any, NamedTuple

import orjson
from fastapi import APIRouter, Depends, Header, Query, Request
from fastapi.sse import EventSourceResponse, ServerSentEvent

from perdure.api.access import Access
from perdure.api.common import Name
from perdure.api.watcher import Watcher
from perdure.engine.errors import InvalidInputError, PerdureError
from perdure.engine.problem.spec import MAX_ID
from perdure.store.events import Event
from perdure.store.problems import Deployed
from perdure.store.rows import to_json

LAST_EVENT = attrgetter("problem", "events")

router = APIRouter(tags=["Session"])


class Start(NamedTuple):
    name: str
    seen: Deployed
    after: int | None


async def _start(
    name: Name,
    request: Request,
    last_event_id: Annotated[str | None, Header(description="Go on after this event.")] = None,
    after: Annotated[int | None, Query(ge=0, le=MAX_ID, description="If no header says.")] = None,
) -> Start:
    """Apart from the stream, so that a fault can still be answered with a refusal."""
    if text := (last_event_id or "").strip():
        if not (text.isascii() and text.isdecimal() and len(text) <= len(str(MAX_ID))):
            message = f"Last-Event-ID must be an event's id, or 0 for the oldest, not {text!r}."
            raise InvalidInputError("invalid_input", message, "last-event-id")
        after = int(text)
    return Start(name, await request.app.state.watcher.look(name), after)


@router.get("/problems/{name}/events", response_class=EventSourceResponse)
async def events(
    request: Request, start: Annotated[Start, Depends(_start)]
) -> AsyncIterator[ServerSentEvent]:
    """Each event's data is the deployment as it then was.

    The kinds are `deployment`, `status`, `proposal`, `proposal_closed`, `paused`, `resumed`,
    `running`, `alarm`, `alarm_cleared`, `silent` and `heard`. With no `Last-Event-ID`, the stream
    opens with the present state, as a `status`. `missed` says that events after that id are no
    longer kept.
    """
    if request.scope.get("is_head"):
        return
    # Once it has begun, a stream can only end. Its reader learns why when it comes back.
    with suppress(PerdureError):
        async with aclosing(_followed(request, start)) as followed:
            async for number, kind, deployment in followed:
                yield ServerSentEvent(id=str(number), event=kind, raw_data=deployment)


def _missed(number: int, deployment: str, count: int | None) -> Event:
    return Event(number, "missed", to_json(orjson.loads(deployment) | {"missed": count}))


async def _followed(request: Request, start: Start) -> AsyncGenerator[Event]:
    watcher: Watcher = request.app.state.watcher
    access: Access = request.app.state.access
    name, seen, last = start
    if last is None:
        yield Event(last := seen.events, "status", seen.text)
    elif last > seen.events:  # the problem was made anew, or restored from a backup
        yield _missed(last := seen.events, seen.text, None)
    wants_oldest = start.after == 0
    while not watcher.is_stopping and seen.problem == start.seen.problem:
        await access.grant(request.headers)
        if last >= seen.events:
            seen = await _next_event(watcher, access, name, seen)
            continue
        if not (found := await watcher.events_after(seen.problem, last)):
            return  # it is being deleted
        if (lost := found[0].number - last - 1) and not wants_oldest:
            yield _missed(last + lost, found[0].deployment, lost)
        for each in found:
            yield each
        last, wants_oldest = found[-1].number, False


async def _next_event(watcher: Watcher, access: Access, name: str, seen: Deployed) -> Deployed:
    """It returns what was seen before if the tokens change first."""
    news = asyncio.create_task(watcher.news(name, seen, LAST_EVENT))
    news.add_done_callback(lambda task: task.cancelled() or task.exception())
    try:
        with access.watched() as tokens_changed:
            either: list[asyncio.Future[Any]] = [news, tokens_changed]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        return news.result() if news.done() else seen
    finally:
        news.cancel()
