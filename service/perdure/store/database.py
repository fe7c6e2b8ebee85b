"""Connections, transactions and the clock: all that differs between SQLite and Postgres."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from perdure.store.errors import UnusableDatabaseError

SQLITE_WAIT_SECONDS = 60
POOL_SIZE = 10
# Without these, a database host that vanishes holds requests for many minutes.
POSTGRES_PATIENCE = {"connect_timeout": 5, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
WRITE_QUEUES = 8
POSTGRES_NOW = sa.text("SELECT extract(epoch FROM clock_timestamp())::float8")


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # `Database` begins transactions itself
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")


def _prepare_postgres(connection: Any, _: object) -> None:
    """A replica that freezes while it holds a problem's lock must not stop the others for good."""
    connection.execute("SET idle_in_transaction_session_timeout = '30s'")
    connection.commit()


class Database:
    def __init__(self, address: str) -> None:
        try:
            url = sa.make_url(address)
        except (sa.exc.ArgumentError, ValueError):
            url = sa.URL.create("unknown")
        self.is_sqlite = url.get_backend_name() == "sqlite"
        if self.is_sqlite and url.database not in (None, "", ":memory:"):
            self.engine = sa.create_engine(
                url, pool_size=POOL_SIZE, connect_args={"timeout": SQLITE_WAIT_SECONDS}
            )
            sa.event.listen(self.engine, "connect", _prepare_sqlite)
        elif url.get_backend_name() in ("postgres", "postgresql"):
            try:
                url = url.set(drivername="postgresql+psycopg")
                patience = {k: v for k, v in POSTGRES_PATIENCE.items() if k not in url.query}
                self.engine = sa.create_engine(url, pool_size=POOL_SIZE, connect_args=patience)
                sa.event.listen(self.engine, "connect", _prepare_postgres)
            except ImportError as error:
                message = "Postgres needs the `postgres` extra of this package."
                raise UnusableDatabaseError(message) from error
        else:
            message = "The database must be sqlite:///FILE or postgresql://USER@HOST/NAME."
            raise UnusableDatabaseError(message)
        # Writers queue here. SQLite's own waiting is by sleeping and retrying, and on Postgres
        # those waiting for one row would take every connection from the readers.
        self._queues = [threading.Lock() for _ in range(1 if self.is_sqlite else WRITE_QUEUES)]
        self._upserts: dict[sa.Table, sa.Insert] = {}

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """For several reads that must see the same moment."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    @contextmanager
    def writing(self, problem: str = "") -> Iterator[sa.Connection]:
        """A transaction that is committed, and synced to disk, on leaving."""
        with self._queues[hash(problem) % len(self._queues)], self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def now(self, connection: sa.Connection) -> float:
        """The one clock that every process on this database agrees on."""
        return time.time() if self.is_sqlite else float(connection.scalar(POSTGRES_NOW))

    def upsert(self, table: sa.Table) -> sa.Insert:
        if table not in self._upserts:
            insert: Any = sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)
            self._upserts[table] = insert.on_conflict_do_update(
                index_elements=list(table.primary_key),
                set_={c.name: insert.excluded[c.name] for c in table.c if not c.primary_key},
            )
        return self._upserts[table]
