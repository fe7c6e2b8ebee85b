"""What a driver does, and the commit that it is given.

Nearly every request reads and commits through a driver, in plain SQL, because SQLAlchemy's own work
would be a third of the request's. All else uses the driver's engine.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import sqlalchemy as sa

Row = Sequence[Any]
# Waits a little, and returns the names of the problems whose deployment it heard to have changed.
Listen = Callable[[], Iterable[str]]

# Another request's claim holds this one back if it is older, and has not lapsed.
IS_UNCLAIMED = "(claim_since IS NULL OR claim_since >= :since OR claim_until < {now})"
MARKED_ROW_CHARACTERS = 100


class Put(NamedTuple):
    """Rows of one problem. The driver adds its id."""

    table: sa.Table
    columns: tuple[str, ...]
    rows: Sequence[Row]
    may_exist: bool = False  # a row then replaces the one with its key


class Drop(NamedTuple):
    """Rows of one problem, by the rest of their primary key."""

    table: sa.Table
    keys: Sequence[int | str]


class Forget(NamedTuple):
    """Marks evaluations that earlier commits wrote: those before a time, or else these ids."""

    ids: Sequence[int]
    before: float | None
    most_rows: int  # that it may have to write


Write = Put | Drop | Forget


class Commit(NamedTuple):
    """All that one request writes. No row is in it twice."""

    problem: int | None  # None creates it
    version: int  # the one that the work was done on
    since: float  # when the request arrived, which ranks it against a claim
    columns: dict[str, Any]  # of the problem's own row
    writes: list[Write]
    is_news: bool  # its deployment has changed

    def own_row_parameters(self) -> dict[str, Any]:
        return self.columns | {"problem": self.problem, "before": self.version, "since": self.since}

    def characters(self) -> int:
        """About how much text it writes, taking a table's rows to be alike."""
        rows = [(each.rows[0], len(each.rows)) for each in self.writes if isinstance(each, Put)]
        rows.append((list(self.columns.values()), 1))
        texts = sum(len(each) * count for row, count in rows for each in row if type(each) is str)
        return texts + self.marked_characters()

    def marked_characters(self) -> int:
        """A row is written anew to be marked."""
        return MARKED_ROW_CHARACTERS * sum(e.most_rows for e in self.writes if type(e) is Forget)


def updating_own_row(columns: Iterable[str]) -> str:
    """Changes no row if another commit came first, or an older claim stands."""
    changes = ", ".join(f'"{each}" = :{each}' for each in columns)
    is_ours = f"id = :problem AND version = :before AND {IS_UNCLAIMED}"
    return f"UPDATE perdure_problems SET {changes} WHERE {is_ours}"


def forgetting(problem: str, ids: str | None, before: str) -> str:
    """Each argument is SQL. Without `ids`, it goes by the time."""
    is_meant = f"id IN ({ids})" if ids else f"(undated OR at < {before})"
    return (
        "UPDATE perdure_evaluations SET forgotten = true "
        f"WHERE problem_id = {problem} AND {is_meant} AND NOT forgotten"
    )


def key_of(table: sa.Table) -> sa.Column[Any]:
    """What tells one problem's rows apart."""
    return list(table.primary_key)[-1]


def replacing(table: sa.Table, columns: Iterable[str]) -> str:
    key = key_of(table).name
    others = ", ".join(f'"{each}" = excluded."{each}"' for each in columns if each != key)
    return f'ON CONFLICT (problem_id, "{key}") DO UPDATE SET {others}'


def listed(columns: Iterable[str]) -> str:
    return ", ".join(f'"{each}"' for each in columns)


class Driver(ABC):
    """Its SQL names parameters as `:name`, and the clock, in seconds since the epoch, as `{now}`.

    `read`, `write`, `commit` and `probe` raise `UnavailableError` for an outage of any kind.
    """

    engine: sa.Engine

    @abstractmethod
    def read(self, sql: str, parameters: Mapping[str, Any]) -> list[Row]:
        """One query, which sees one moment."""

    def read_row(self, sql: str, parameters: Mapping[str, Any]) -> Row | None:
        """As `read`, for a quick query of one row."""
        return next(iter(self.read(sql, parameters)), None)

    @abstractmethod
    def write(self, sql: str, parameters: Mapping[str, Any]) -> int:
        """One statement, committed. Returns how many rows it changed."""

    @abstractmethod
    def commit(self, commit: Commit) -> int | None:
        """Returns the problem's id, or None, with nothing written, if another came first."""

    @abstractmethod
    def probe(self) -> None:
        """Fails as a commit would."""

    @abstractmethod
    def transaction(self) -> AbstractContextManager[sa.Connection]: ...

    @abstractmethod
    def listening(self) -> AbstractContextManager[Listen | None]:
        """None if this database cannot tell of other processes' commits."""

    @abstractmethod
    def is_outage(self, error: BaseException) -> bool:
        """Whether this error of the driver's library is the database's state, and no bug."""
