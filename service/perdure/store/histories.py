"""Pages of a problem's evaluations, deployments, environments and actions."""

from collections.abc import Iterator
from typing import Literal

import orjson
import sqlalchemy as sa

from perdure.engine.answers import timestamp
from perdure.store import tables
from perdure.store.database import Database
from perdure.store.errors import ConflictError
from perdure.store.finding import find
from perdure.store.layouts import JSON_COLUMNS
from perdure.store.problems import Json

History = Literal["evaluations", "deployments", "environments", "actions"]
Order = Literal["asc", "desc"]
# Entries, and the `after` that gives the next ones if there are more.
Part = tuple[list[Json], int | None]
TIME_COLUMNS = ("at", "started_at")
UNSHOWN = ("problem_id", "undated")
FIND_ID = "SELECT id FROM perdure_problems WHERE name = :name"
FIRST_PART_ROWS, GROWTH, PART_VALUES = 100, 4, 20_000


def columns(history: History) -> list[str]:
    return [str(each.name) for each in getattr(tables, history).c if each.name not in UNSHOWN]


def page(
    database: Database, name: str, history: History, limit: int, after: int | None, order: Order
) -> Part:
    table = getattr(tables, history)
    problem, position = table.primary_key
    names = columns(history)
    query = sa.select(*table.c[*names]).order_by(position.desc() if order == "desc" else position)
    if after is not None:
        query = query.where(position < after if order == "desc" else position > after)
    query = query.where(problem == find(database, FIND_ID, name)[0])
    with database.reading() as connection:
        rows = connection.execute(query.limit(limit + 1)).all()
    entries = [dict(zip(names, row, strict=True)) for row in rows]
    for entry in entries:
        entry.update({key: orjson.loads(entry[key]) for key in JSON_COLUMNS if entry.get(key)})
        entry.update({key: timestamp(entry[key]) for key in TIME_COLUMNS if key in entry})
    return entries[:limit], entries[limit - 1][position.name] if len(entries) > limit else None


def _check_kept(database: Database, name: str, history: History, last: int) -> None:
    """The oldest go first, so while the last entry read is there, so is every one after it."""
    if not page(database, name, history, 1, last + 1, "desc")[0]:
        raise ConflictError("pruned", "Entries were pruned while they were being read.")


def parts(
    database: Database, name: str, history: History, limit: float, after: int | None, order: Order
) -> Iterator[Part]:
    """As `page`, in parts small enough for memory, and to keep no other thread waiting."""
    size, last = FIRST_PART_ROWS, None
    while limit > 0:
        entries, after = page(database, name, history, int(min(size, limit)), after, order)
        if last and order == "asc":
            _check_kept(database, name, history, last)
        yield entries, after
        if after is None:
            return
        limit, last = limit - len(entries), after
        widest = max(len(each.get("params") or ()) for each in entries) + len(entries[0])
        size = min(PART_VALUES // widest, GROWTH * size)
