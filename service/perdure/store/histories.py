"""Pages of a problem's evaluations, deployments and environments."""

from typing import Literal

import orjson

from perdure.engine.answers import timestamp
from perdure.store import tables
from perdure.store.database import Database
from perdure.store.layouts import JSON_COLUMNS
from perdure.store.problems import FIND_ID, Json, find

History = Literal["evaluations", "deployments", "environments"]
Order = Literal["asc", "desc"]
TIME_COLUMNS = ("at", "started_at")


def columns(history: History) -> list[str]:
    return [str(column.name) for column in getattr(tables, history).c][1:]


def page(
    database: Database, name: str, history: History, limit: int, after: int | None, order: Order
) -> tuple[list[Json], int | None]:
    """The entries, and the `after` that gives the next page if there is one."""
    table = getattr(tables, history)
    problem, position = table.primary_key
    query = table.select().order_by(position.desc() if order == "desc" else position)
    if after is not None:
        query = query.where(position < after if order == "desc" else position > after)
    with database.reading() as connection:
        query = query.where(problem == find(connection, FIND_ID, name).id)
        rows = connection.execute(query.limit(limit + 1)).all()
    entries = [dict(zip(columns(history), row[1:], strict=True)) for row in rows]
    for entry in entries:
        entry.update({key: orjson.loads(entry[key]) for key in JSON_COLUMNS if entry.get(key)})
        entry.update({key: timestamp(entry[key]) for key in TIME_COLUMNS if key in entry})
    return entries[:limit], entries[limit - 1][position.name] if len(entries) > limit else None
