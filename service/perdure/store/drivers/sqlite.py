"""SQLite: one writer at a time, who holds the lock only while rows are being written."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from functools import lru_cache
from itertools import chain
from typing import Any, TypeVar

import sqlalchemy as sa

from perdure.store.drivers.base import (
    IS_UNCLAIMED,
    Commit,
    Driver,
    Drop,
    Put,
    Row,
    key_of,
    listed,
    replacing,
)
from perdure.store.errors import UnavailableError

POOL_SIZE = 10
UNHURRIED_SECONDS = 60
# SQLite waits for a lock by ever longer sleeps, and would miss the gaps between another's commits.
BUSY_SECONDS = 0.005
# Python lets other threads run at each statement. Beside a busy one, a statement for each row would
# hold the write lock for seconds.
ROWS_AT_ONCE = 200
CACHED_STATEMENTS = 512

T = TypeVar("T")


def _prepare(connection: Any, _: object = None) -> None:
    connection.isolation_level = None  # transactions are begun here, not by the library
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_function("perdure_now", 0, time.time)


@lru_cache(CACHED_STATEMENTS)
def _sql(text: str) -> str:
    return text.format(now="perdure_now()")


@lru_cache(CACHED_STATEMENTS)
def _own_row_sql(columns: tuple[str, ...], is_new: bool) -> str:
    if is_new:
        values = ", ".join(f":{each}" for each in columns)
        return (
            f"INSERT INTO perdure_problems ({listed(columns)}) VALUES ({values}) "
            "ON CONFLICT (name) DO NOTHING"
        )
    changes = ", ".join(f'"{each}" = :{each}' for each in columns)
    is_ours = f"id = :problem AND version = :before AND {IS_UNCLAIMED}"
    return _sql(f"UPDATE perdure_problems SET {changes} WHERE {is_ours}")


@lru_cache(CACHED_STATEMENTS)
def _put_sql(table: sa.Table, columns: tuple[str, ...], count: int, may_exist: bool) -> str:
    values = ", ".join([f"({', '.join('?' * len(columns))})"] * count)
    return (
        f"INSERT INTO {table.name} (problem_id, {listed(columns)}) "
        f"SELECT ?, * FROM (VALUES {values}) WHERE true "
        + (replacing(table, columns) if may_exist else "")
    )


@lru_cache(CACHED_STATEMENTS)
def _drop_sql(table: sa.Table, count: int) -> str:
    keys = ", ".join("?" * count)
    return f'DELETE FROM {table.name} WHERE problem_id = ? AND "{key_of(table).name}" IN ({keys})'


def _in_parts(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + ROWS_AT_ONCE] for start in range(0, len(items), ROWS_AT_ONCE))


def _apply(connection: sqlite3.Connection, problem: int, write: Put | Drop) -> None:
    if isinstance(write, Drop):
        for keys in _in_parts(write.keys):
            connection.execute(_drop_sql(write.table, len(keys)), (problem, *keys))
        return
    for rows in _in_parts(write.rows):
        sql = _put_sql(write.table, write.columns, len(rows), write.may_exist)
        connection.execute(sql, (problem, *chain.from_iterable(rows)))


class Sqlite(Driver):
    def __init__(self, url: sa.URL, patience: float | None) -> None:
        self._patience = patience or UNHURRIED_SECONDS
        self.engine = sa.create_engine(
            url, pool_size=POOL_SIZE, max_overflow=-1, connect_args={"timeout": self._patience}
        )
        sa.event.listen(self.engine, "connect", _prepare)
        sa.event.listen(self.engine, "engine_disposed", self._close)
        # This process's writers take turns here, on one connection whose cache so stays valid.
        self._lock = threading.Lock()
        self._writer: sqlite3.Connection | None = None

    def _close(self, _: object) -> None:
        with self._lock:
            if self._writer:
                self._writer.close()
            self._writer = None

    def _open_writer(self) -> sqlite3.Connection:
        (path,), options = self.engine.dialect.create_connect_args(self.engine.url)
        options = {**options, "cached_statements": CACHED_STATEMENTS, "timeout": self._patience}
        connection: sqlite3.Connection = sqlite3.connect(path, **options)
        try:
            _prepare(connection)
            connection.execute(f"PRAGMA busy_timeout = {int(BUSY_SECONDS * 1000)}")
            connection.execute("PRAGMA temp_store = MEMORY")  # for each statement's own undo log
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def is_outage(self, error: BaseException) -> bool:
        return type(error) in (sqlite3.OperationalError, sqlite3.DatabaseError)

    def read(self, sql: str, parameters: Mapping[str, Any]) -> list[Row]:
        try:
            with closing(self.engine.raw_connection()) as pooled:
                connection: Any = pooled.driver_connection
                return list(connection.execute(_sql(sql), parameters))
        except sqlite3.Error as error:
            raise self._reported(error) from error

    def write(self, sql: str, parameters: Mapping[str, Any]) -> int:
        return self._written(lambda connection: connection.execute(_sql(sql), parameters).rowcount)

    def commit(self, commit: Commit) -> int | None:
        def write(connection: sqlite3.Connection) -> int | None:
            sql = _own_row_sql(tuple(commit.columns), commit.problem is None)
            guards = {"problem": commit.problem, "before": commit.version, "since": commit.since}
            cursor = connection.execute(sql, commit.columns | guards)
            if not (cursor.rowcount and (problem := commit.problem or cursor.lastrowid)):
                return None
            for each in commit.writes:
                _apply(connection, problem, each)
            return problem

        return self._written(write)

    def _written(self, write: Callable[[sqlite3.Connection], T]) -> T:
        give_up = time.monotonic() + self._patience
        self._take_turn()
        try:
            self._writer = connection = self._writer or self._open_writer()
            _begin(connection, give_up)
            with connection:  # commits, or rolls back
                return write(connection)
        except sqlite3.Error as error:
            raise self._reported(error) from error
        finally:
            self._lock.release()

    def _take_turn(self) -> None:
        if not self._lock.acquire(timeout=self._patience):
            raise UnavailableError("Another write has not finished.")

    def _reported(self, error: sqlite3.Error) -> Exception:
        return UnavailableError(repr(error)) if self.is_outage(error) else error

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        self._take_turn()
        try:
            with self.engine.begin() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        finally:
            self._lock.release()

    def listening(self) -> nullcontext[None]:
        return nullcontext()


def _begin(connection: sqlite3.Connection, give_up: float) -> None:
    while True:
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            is_busy = error.sqlite_errorname.startswith("SQLITE_BUSY")
            if not is_busy or time.monotonic() > give_up:
                raise
        else:
            return
