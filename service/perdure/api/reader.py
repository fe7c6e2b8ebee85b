"""Quick reads of the database for async code, in threads that no slow request can take."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from perdure.store.database import Database
from perdure.store.errors import UnavailableError

THREADS = 8
# A waiting reader is promised an answer within a second, even if it is 503.
READ_SECONDS = 0.7

T = TypeVar("T")


class Reader:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._pool = ThreadPoolExecutor(THREADS, "reader")
        # SQLite has no server to stall, and its readers wait for no lock.
        self._seconds = None if database.is_sqlite else READ_SECONDS

    async def read(self, query: Callable[..., T], *arguments: Any) -> T:
        try:
            async with asyncio.timeout(self._seconds):
                return await asyncio.wrap_future(self._pool.submit(query, *arguments))
        except TimeoutError:
            raise UnavailableError(f"No answer within {READ_SECONDS} seconds.") from None
