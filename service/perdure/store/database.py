"""A database of either kind: its connections, transactions and clock."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import sqlalchemy as sa

from perdure.store.drivers.base import Driver
from perdure.store.drivers.sqlite import Sqlite
from perdure.store.errors import UnusableDatabaseError

POSTGRES_NOW = sa.text("SELECT extract(epoch FROM clock_timestamp())::float8")


def _driver(address: str | sa.URL, patience: float | None) -> Driver:
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return Sqlite(url, patience)
    if url.get_backend_name() not in ("postgres", "postgresql"):
        message = "The database must be sqlite:///FILE or postgresql://USER@HOST/NAME."
        raise UnusableDatabaseError(message)
    try:
        from perdure.store.drivers.postgres import Postgres
    except ImportError as error:
        message = "Postgres needs the `postgres` extra of this package."
        raise UnusableDatabaseError(message) from error
    return Postgres(url, patience)


class Database:
    def __init__(self, address: str | sa.URL, patience: float | None = None) -> None:
        """With `patience`, a database that is silent for so many seconds is unavailable."""
        self.driver = _driver(address, patience)
        self.engine = self.driver.engine
        self.is_sqlite = isinstance(self.driver, Sqlite)

    def reading(self) -> sa.Connection:
        return self.engine.connect()

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """For several reads that must see the same moment."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    def writing(self, problem: str = "") -> AbstractContextManager[sa.Connection]:
        """A transaction that is committed, and synced to disk, on leaving. `problem` is unused."""
        return self.driver.transaction()

    def now(self, connection: sa.Connection) -> float:
        """The one clock that every process on this database agrees on."""
        return time.time() if self.is_sqlite else float(connection.scalar(POSTGRES_NOW))
