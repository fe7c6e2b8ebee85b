"""Postgres: a commit is one statement, so a replica that freezes holds no lock.

Nothing is kept in a session, neither a setting nor a prepared statement, so a pooler may give each
statement another. Only the listener needs one, and it does without behind a pooler.
"""

import re
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import lru_cache
from typing import Any, Literal, TypeVar

import orjson
import psycopg
import sqlalchemy as sa

from perdure.store.drivers.base import (
    Commit,
    Driver,
    Drop,
    Forget,
    Listen,
    Row,
    forgetting,
    key_of,
    listed,
    replacing,
    updating_own_row,
)
from perdure.store.errors import UnavailableError

POOL_SIZE, POOL_OVERFLOW = 10, 20
# Without these, a database host that vanishes holds requests for many minutes.
NETWORK_PATIENCE = {"connect_timeout": 5, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
# A large commit may take a second longer for each this many bytes.
SLOWEST_BYTES_PER_SECOND = 500_000
# The server gives up on a lock first, so that no statement waits on after its client has left.
LOCK_SHARE_OF_PATIENCE = 0.6
LISTEN_SECONDS = 0.2
CHANNEL = "perdure_deployments"
NOW = "extract(epoch FROM clock_timestamp())::float8"
# Read-only, as a standby is; ended for idling in a transaction; no longer permitted.
OUTAGE_STATES = ("25006", "25P03", "42501")

T = TypeVar("T")


class ImpatientConnection(psycopg.Connection[Any]):
    """Closes when the server stays silent. TCP cannot tell: a frozen one's kernel still answers."""

    patience: float | None = None

    def wait(self, gen: Any, *arguments: Any, **named: Any) -> Any:
        return super().wait(self._timed(gen) if self.patience else gen, *arguments, **named)

    def _timed(self, steps: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        """psycopg resumes this when the socket is ready, and several times a second if it isn't."""
        assert self.patience
        is_ready, since = None, time.monotonic()
        while True:
            try:
                wanted = steps.send(is_ready)
            except StopIteration as finished:
                result: T = finished.value
                return result
            if is_ready := (yield wanted):
                since = time.monotonic()
            elif time.monotonic() - since > self.patience:
                self.close()
                raise psycopg.OperationalError(f"no answer for {self.patience:.0f} seconds")


def _check_alive(connection: Any, *_: object) -> None:
    """One that the server ended has its last words and then its end waiting, so no ping is sent."""
    try:
        connection.pgconn.consume_input()
        connection.pgconn.consume_input()
    except psycopg.Error as error:
        raise sa.exc.DisconnectionError from error


@lru_cache(512)
def _sql(text: str) -> str:
    return re.sub(r"(?<!:):(\w+)", r"%(\1)s", text.replace("%", "%%")).format(now=NOW)


# A Put's table, columns and `may_exist`; a Drop's table, with no columns; or what a Forget goes by.
Shape = tuple[sa.Table, tuple[str, ...], bool] | Literal["ids", "time"]


@lru_cache(512)
def _commit_sql(columns: tuple[str, ...], is_new: bool, shapes: tuple[Shape, ...]) -> str:
    """Every write joins `own`, which is empty if another commit came first."""
    # The setting lasts to the end of the statement, and is made before its row is waited for.
    is_limited = "(SELECT set_config('lock_timeout', :lock_timeout, true)) IS NOT NULL"
    if is_new:
        values = ", ".join(f":{each}" for each in columns)
        own = (
            f"INSERT INTO perdure_problems ({listed(columns)}) SELECT {values} "
            f"WHERE {is_limited} ON CONFLICT (name) DO NOTHING"
        )
    else:
        own = f"{updating_own_row(columns)} AND {is_limited}"
    steps = [f"own AS ({own} RETURNING id, name)"]
    steps += [f"write_{n} AS ({_write_sql(f':rows_{n}', each)})" for n, each in enumerate(shapes)]
    notify = f"CASE WHEN :is_news THEN pg_notify('{CHANNEL}', name) END"
    return _sql(f"WITH {', '.join(steps)} SELECT id, {notify} FROM own")


def _write_sql(given: str, shape: Shape) -> str:
    if isinstance(shape, str):
        ids = f"SELECT json_array_elements_text({given}::json)::bigint" if shape == "ids" else None
        return forgetting("(SELECT id FROM own)", ids, f"{given}::float8")
    table, columns, may_exist = shape
    if not columns:
        key = key_of(table)
        kind = "text" if isinstance(key.type, sa.Text) else "bigint"
        keys = f"ARRAY(SELECT json_array_elements_text({given}::json)::{kind})"
        return (
            f"DELETE FROM {table.name} "
            f'WHERE problem_id = (SELECT id FROM own) AND "{key.name}" = ANY({keys})'
        )
    values = ", ".join(f'given."{each}"' for each in columns)
    return (
        f"INSERT INTO {table.name} (problem_id, {listed(columns)}) SELECT own.id, {values} "
        f"FROM own, json_populate_recordset(NULL::{table.name}, {given}::json) AS given "
        + (replacing(table, columns) if may_exist else "")
    )


class Postgres(Driver):
    def __init__(self, url: sa.URL, patience: float | None) -> None:
        self._patience = patience
        self._lock_timeout = str(int((patience or 0) * LOCK_SHARE_OF_PATIENCE * 1000))
        self.engine = sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_size=POOL_SIZE,
            max_overflow=POOL_OVERFLOW,
            pool_timeout=patience or 30,
            connect_args={k: v for k, v in NETWORK_PATIENCE.items() if k not in url.query},
        )
        sa.event.listen(self.engine, "do_connect", self._connect)
        sa.event.listen(self.engine, "checkout", _check_alive)

    def _connect(self, _: object, __: object, arguments: Any, named: Any) -> ImpatientConnection:
        ours = {"autocommit": True, "prepare_threshold": None, "client_encoding": "utf8"}
        connection = ImpatientConnection.connect(*arguments, **named | ours)
        connection.patience = self._patience
        return connection

    def is_outage(self, error: BaseException) -> bool:
        is_lost = isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
        return is_lost or getattr(error, "sqlstate", None) in OUTAGE_STATES

    @contextmanager
    def _connection(self) -> Iterator[ImpatientConnection]:
        try:
            with closing(self.engine.raw_connection()) as pooled:
                connection: Any = pooled.driver_connection
                try:
                    yield connection
                except psycopg.Error as error:
                    if error.sqlstate in OUTAGE_STATES:  # a new one may reach the new primary
                        connection.close()
                    raise
                finally:
                    if connection.closed:
                        pooled.invalidate()
        except (psycopg.Error, sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = getattr(error, "orig", error)
            if isinstance(error, sa.exc.TimeoutError) or self.is_outage(cause):
                raise UnavailableError(repr(cause)) from error
            raise

    def read(self, sql: str, parameters: Mapping[str, Any]) -> list[Row]:
        with self._connection() as connection:
            return list(connection.execute(_sql(sql), parameters).fetchall())

    def write(self, sql: str, parameters: Mapping[str, Any]) -> int:
        with self._connection() as connection:
            # Sent as one message, the two are one transaction.
            limit = f"SELECT set_config('lock_timeout', '{self._lock_timeout}', true); "
            cursor = psycopg.ClientCursor(connection).execute(limit + _sql(sql), parameters)
            cursor.nextset()
            return cursor.rowcount

    def probe(self) -> None:
        self.write("UPDATE perdure_problems SET version = version WHERE id < 0", {})

    def commit(self, commit: Commit) -> int | None:
        parameters = commit.own_row_parameters() | {
            "is_news": commit.is_news,
            "lock_timeout": self._lock_timeout,
        }
        shapes: list[Shape] = []
        for number, each in enumerate(commit.writes):
            if isinstance(each, Drop):
                shapes.append((each.table, (), False))
                given: object = each.keys
            elif isinstance(each, Forget):
                shapes.append("ids" if each.ids else "time")
                given = each.ids or each.before
            else:
                shapes.append((each.table, each.columns, each.may_exist))
                given = [dict(zip(each.columns, row, strict=True)) for row in each.rows]
            parameters[f"rows_{number}"] = orjson.dumps(given, default=float).decode()
        sql = _commit_sql(tuple(commit.columns), commit.problem is None, tuple(shapes))
        size = sum(len(each) for each in parameters.values() if isinstance(each, str))
        size += commit.marked_characters()
        with self._connection() as connection:
            connection.patience = (
                self._patience and self._patience + size / SLOWEST_BYTES_PER_SECOND
            )
            try:
                row = connection.execute(sql, parameters).fetchone()
            finally:
                connection.patience = self._patience
        return int(row[0]) if row else None

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            # A process that freezes in here must not stop the others for good.
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '30s'")
            yield connection

    @contextmanager
    def listening(self) -> Iterator[Listen | None]:
        with self._connection() as connection:
            # A pooler gives its clients process ids of its own making.
            found = connection.execute("SELECT pg_backend_pid()").fetchone()
            if found != (connection.info.backend_pid,):
                yield None
                return

            def listen() -> set[str]:
                heard = connection.notifies(timeout=LISTEN_SECONDS, stop_after=1)
                return {each.payload for each in heard}

            connection.execute(f"LISTEN {CHANNEL}")
            try:
                yield listen
            finally:
                connection.close()  # so that no other user of the pool gets one that listens
