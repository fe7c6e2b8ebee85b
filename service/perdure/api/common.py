"""What routes share."""

import hashlib
from typing import Annotated

from fastapi import Depends, Header, Path, Query, Request, Response

from perdure.store.problems import Idempotency, Problems


def json_response(text: str, status: int = 200) -> Response:
    return Response(text, status, media_type="application/json")


async def _problems(request: Request) -> Problems:
    problems: Problems = request.app.state.problems
    return problems


async def _idempotency(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(
            pattern=r"^[ -~]{1,200}$",
            description="A repeat with the same key returns the first answer and does nothing.",
        ),
    ] = None,
) -> Idempotency | None:
    if idempotency_key is None:
        return None
    digest = hashlib.sha256(request.scope["path"].encode() + b" " + await request.body())
    return Idempotency(idempotency_key, digest.hexdigest())


Name = Annotated[str, Path(examples=["mixer-3"])]
Limit = Annotated[int, Query(ge=1, le=10_000)]
Store = Annotated[Problems, Depends(_problems)]
Repeat = Annotated[Idempotency | None, Depends(_idempotency)]
