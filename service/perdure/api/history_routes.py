"""Regions, and the histories as pages of JSON or as one CSV file."""

from collections.abc import Iterator
from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Query, Request, Response

from perdure.api import answers, history_csv
from perdure.api.common import UP_TO_DATE, Limit, Name, Store, json_response
from perdure.api.streaming import Streamed
from perdure.engine.problem.spec import MAX_ID
from perdure.store import histories
from perdure.store.histories import History, Order, Part
from perdure.store.rows import to_json

router = APIRouter(prefix="/problems/{name}", tags=["History"], dependencies=[UP_TO_DATE])


@router.get("/regions", response_model=answers.Regions)
def list_regions(name: Name, store: Store) -> Response:
    """The regions that are being climbed or tracked, with their robustness and archives."""
    return json_response(to_json(store.regions(name)))


def _long_page(history: History, first: Part, others: Iterator[Part]) -> Iterator[bytes]:
    entries, following = first
    yield orjson.dumps({history: entries}).removesuffix(b"]}")
    for part in others:
        entries, following = part
        if entries:  # they may just have been pruned
            yield b"," + orjson.dumps(entries)[1:-1]
    yield b'],"next":%s}' % orjson.dumps(following)


def _add_history(history: History, page: type[answers.Page]) -> None:
    @router.get(
        f"/{history}",
        name=f"list_{history}",
        description=f"A page of the {history}; as CSV, all of them from `after` on.",
        response_model=page,
        responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    )
    def list_history(
        name: Name,
        store: Store,
        request: Request,
        limit: Limit = 100,
        after: Annotated[int | None, Query(ge=0, le=MAX_ID)] = None,
        order: Order = "asc",
        format: Literal["json", "csv"] = "json",
    ) -> Response:
        if format == "csv":
            chunks = history_csv.chunks(store.database, store.spec(name), history, after, order)
            is_head = request.scope.get("is_head")
            return Streamed([] if is_head else chunks, media_type="text/csv")
        parts = histories.parts(store.database, name, history, limit, after, order)
        entries, following = first = next(parts)
        if following is None or len(entries) == limit:
            return json_response(to_json({history: entries, "next": following}))
        return Streamed(_long_page(history, first, parts), media_type="application/json")


_add_history("evaluations", answers.EvaluationPage)
_add_history("deployments", answers.DeploymentPage)
_add_history("environments", answers.EnvironmentPage)
_add_history("actions", answers.ActionPage)
