"""Regions, and the histories as pages of JSON or as one CSV file."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, get_args

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from perdure.api import answers
from perdure.api.common import Limit, Name, Store, json_response
from perdure.engine.records import Purpose
from perdure.store import histories
from perdure.store.histories import History, Order
from perdure.store.problems import Problems
from perdure.store.rows import to_json

CSV_CHUNK = 2000

router = APIRouter(prefix="/problems/{name}", tags=["History"])


@router.get("/regions", response_model=answers.Regions)
def list_regions(name: Name, store: Store) -> Response:
    """The regions that are being climbed or tracked, with their robustness and archives."""
    return json_response(to_json(store.regions(name)))


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _as_csv(
    store: Problems, name: str, history: History, after: int | None, order: Order
) -> Iterator[str]:
    # The only users' text is in variable names, and `params.` keeps those from being formulas.
    variables = [variable["name"] for variable in store.describe(name)["variables"]]
    parts = {"params": variables, "evaluations": list(get_args(Purpose))}
    cells = [(c, part) for c in histories.columns(history) for part in parts.get(c, [None])]
    yield _lines([[f"{column}.{part}" if part else column for column, part in cells]])
    while True:
        entries, after = histories.page(store.database, name, history, CSV_CHUNK, after, order)
        yield _lines(
            [(entry[c] or {}).get(part) if part else entry[c] for c, part in cells]
            for entry in entries
        )
        if after is None:
            return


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
            return StreamingResponse(
                _as_csv(store, name, history, after, order), media_type="text/csv"
            )
        entries, following = histories.page(store.database, name, history, limit, after, order)
        return json_response(to_json({history: entries, "next": following}))


_add_history("evaluations", answers.EvaluationPage)
_add_history("deployments", answers.DeploymentPage)
_add_history("environments", answers.EnvironmentPage)
