"""What routes share."""

from typing import Annotated

from fastapi import Depends, Path, Query, Request, Response

from perdure.store.problems import Problems

Name = Annotated[str, Path(examples=["mixer-3"])]
Limit = Annotated[int, Query(ge=1, le=10_000)]


def json_response(text: str, status: int = 200) -> Response:
    return Response(text, status, media_type="application/json")


async def _problems(request: Request) -> Problems:
    problems: Problems = request.app.state.problems
    return problems


async def _catch_up(request: Request, name: Name) -> None:
    await request.app.state.watcher.look(name)


Store = Annotated[Problems, Depends(_problems)]
# Waits for a decision that is due before the route takes a thread, which all problems share.
UP_TO_DATE = Depends(_catch_up)
