"""SQLite: one writer at a time, who holds the lock only while rows are being written."""

import json
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import lru_cache
from itertools import chain
from math import inf
from typing import Any, TypeVar

import sqlalchemy as sa

from perdure.store.drivers.base import (
    Commit,
    Driver,
    Drop,
    Forget,
    Row,
    Write,
    forgetting,
    key_of,
    listed,
    replacing,
    updating_own_row,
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
# A commit of more holds the lock for long enough to make another problem's decision late.
LARGE_CHARACTERS = 4_000_000
SLOWEST_CHARACTERS_PER_SECOND = 100_000_000
# It waits at most this long for a gap between deadlines, and gives each this long to be met.
GIVE_WAY_SECONDS, DECISION_SECONDS = 0.7, 0.05
DUE_SOON = """
    SELECT due_at FROM perdure_problems
    WHERE due_at BETWEEN :first AND :last AND id != :own ORDER BY due_at
"""
CHECKPOINT_PAGES = 1000  # SQLite's default

T = TypeVar("T")


def _prepare(connection: Any, _: object = None) -> None:
    connection.isolation_level = None  # transactions are begun here, not by the library
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    # Some builds would write zeros over each freed page.
    connection.execute("PRAGMA secure_delete = FAST")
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
    return _sql(updating_own_row(columns))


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


def _apply(connection: sqlite3.Connection, problem: int, write: Write) -> None:
    if isinstance(write, Forget):
        ids = "SELECT value FROM json_each(:ids)" if write.ids else None
        given = {"problem": problem, "ids": json.dumps(write.ids), "before": write.before}
        connection.execute(forgetting(":problem", ids, ":before"), given)
        return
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
        self._large_commit = threading.Lock()
        # The size of log at which the writer copies it to the file itself; 0 for never.
        self._wanted_pages = self._set_pages = CHECKPOINT_PAGES

    def _close(self, _: object) -> None:
        with self._lock:
            if self._writer:
                # So that the file is whole without its log, even if another process closes with us.
                with suppress(sqlite3.Error):
                    self._writer.execute("PRAGMA wal_checkpoint(PASSIVE)")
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

    def read_row(self, sql: str, parameters: Mapping[str, Any]) -> Row | None:
        """On the writer's connection if that is free, since it has the pages in its cache."""
        if self._lock.acquire(blocking=False):
            try:
                with suppress(sqlite3.Error):  # this one is too impatient to judge an outage by
                    if self._writer:
                        return next(
                            iter(self._writer.execute(_sql(sql), parameters).fetchall()), None
                        )
            finally:
                self._lock.release()
        return super().read_row(sql, parameters)

    def write(self, sql: str, parameters: Mapping[str, Any]) -> int:
        return self._written(lambda connection: connection.execute(_sql(sql), parameters).rowcount)

    def probe(self) -> None:
        self.write("PRAGMA user_version = 0", {})  # changes nothing, and yet writes a page

    def commit(self, commit: Commit) -> int | None:
        def write(connection: sqlite3.Connection) -> int | None:
            sql = _own_row_sql(tuple(commit.columns), commit.problem is None)
            cursor = connection.execute(sql, commit.own_row_parameters())
            if not (cursor.rowcount and (problem := commit.problem or cursor.lastrowid)):
                return None
            for each in commit.writes:
                _apply(connection, problem, each)
            return problem

        if (size := commit.characters()) < LARGE_CHARACTERS:
            return self._written(write)
        self._give_way(commit.problem, size / SLOWEST_CHARACTERS_PER_SECOND)
        with self._checkpoint_apart():
            return self._written(write)

    def _give_way(self, problem: int | None, seconds: float) -> None:
        """Wait for the first gap between other problems' deadlines that will do, or the widest."""
        now = time.time()
        latest = now + GIVE_WAY_SECONDS
        span = {"own": problem or 0, "first": now - DECISION_SECONDS, "last": latest + seconds}
        moments = [moment for (moment,) in self.read(DUE_SOON, span)]
        starts = [now, *(each + DECISION_SECONDS for each in moments)]
        gaps = [gap for gap in zip(starts, [*moments, inf], strict=True) if gap[0] <= latest]
        start, _ = max(gaps, key=lambda gap: min(gap[1] - gap[0], seconds))
        time.sleep(max(start - time.time(), 0))

    @contextmanager
    def _checkpoint_apart(self) -> Iterator[None]:
        """Copying the log to the file takes as long as the commit, and needs no write lock."""
        with self._large_commit:
            self._wanted_pages = 0
            try:
                yield
                with suppress(UnavailableError):  # it is committed, and a later one will copy it
                    self.read("PRAGMA wal_checkpoint(PASSIVE)", {})
            finally:
                self._wanted_pages = CHECKPOINT_PAGES

    def _written(self, write: Callable[[sqlite3.Connection], T]) -> T:
        give_up = time.monotonic() + self._patience
        self._take_turn()
        try:
            self._writer = connection = self._writer or self._open_writer()
            if self._set_pages != (pages := self._wanted_pages):
                connection.execute(f"PRAGMA wal_autocheckpoint = {pages}")
                self._set_pages = pages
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
