"""Regions, and the histories as pages of JSON or as one CSV file."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from perdure.api import answers, history_csv
from perdure.api.common import Limit, Name, Store, json_response
from perdure.store import histories
from perdure.store.histories import History, Order
from perdure.store.rows import to_json

router = APIRouter(prefix="/problems/{name}", tags=["History"])


@router.get("/regions", response_model=answers.Regions)
def list_regions(name: Name, store: Store) -> Response:
    """The regions that are being climbed or tracked, with their robustness and archives."""
    return json_response(to_json(store.regions(name)))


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
        limit: Limit = 100,
        after: Annotated[int | None, Query(ge=0, le=2**53)] = None,
        order: Order = "asc",
        format: Literal["json", "csv"] = "json",
    ) -> Response:
        store.deployed(name)
        if format == "csv":
            chunks = history_csv.chunks(store.database, store.spec(name), history, after, order)
            return StreamingResponse(chunks, media_type="text/csv")
        entries, following = histories.page(store.database, name, history, limit, after, order)
        return json_response(to_json({history: entries, "next": following}))


_add_history("evaluations", answers.EvaluationPage)
_add_history("deployments", answers.DeploymentPage)
_add_history("environments", answers.EnvironmentPage)
