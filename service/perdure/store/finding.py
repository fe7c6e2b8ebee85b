"""Finds a problem's row by its name."""

from typing import Any

from perdure.store import tables
from perdure.store.database import Database
from perdure.store.drivers.base import Row
from perdure.store.errors import NotFoundError


def unknown_problem(name: str) -> NotFoundError:
    message = f"There is no problem named {name!r}. GET /v1/problems lists them."
    return NotFoundError("unknown_problem", message, "name")


def check_name(name: str) -> None:
    # Postgres cannot be asked about text that holds a NUL.
    if not name.isprintable() or name.startswith(tables.DELETED):
        raise unknown_problem(name)


def find(database: Database, query: str, name: str, **parameters: Any) -> Row:
    check_name(name)
    if found := database.driver.read_row(query, {"name": name, **parameters}):
        return found
    raise unknown_problem(name)
