"""Hears of other processes' commits to the problems that readers are waiting on.

Postgres tells of them. On SQLite, or behind a pooler, one query looks at all those problems at
once.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

import orjson

from perdure.store.database import Database
from perdure.store.drivers.base import Listen
from perdure.store.errors import UnavailableError

POLL_SECONDS = 0.05
# Even with a listener, in case of a change that sends no word, such as a deletion.
SWEEP_SECONDS = 1.0
RETRY_SECONDS = 0.2
NAMES = {
    True: "SELECT value FROM json_each(:names)",
    False: "SELECT json_array_elements_text(CAST(:names AS json))",
}


class Changes:
    def __init__(self, database: Database, on_change: Callable[[str], None]) -> None:
        """`on_change` is called from another thread, and sometimes when nothing has changed."""
        self._driver, self._on_change = database.driver, on_change
        names = NAMES[database.is_sqlite]
        self._query = f"SELECT name, id, version FROM perdure_problems WHERE name IN ({names})"
        self._watched: dict[str, Any] = {}  # what the last sweep found of each
        self._lock = threading.Lock()
        self._is_needed, self._is_closed = threading.Event(), False
        self._thread: threading.Thread | None = None

    def watch(self, name: str) -> None:
        """Every commit from now on is reported."""
        with self._lock:
            self._watched[name] = None
            self._is_needed.set()
        if not self._thread:
            self._thread = threading.Thread(target=self._run, name="changes", daemon=True)
            self._thread.start()

    def unwatch(self, name: str) -> None:
        with self._lock:
            del self._watched[name]
            if not self._watched:
                self._is_needed.clear()

    def close(self) -> None:
        self._is_closed = True
        self._is_needed.set()
        if self._thread:
            self._thread.join(SWEEP_SECONDS)

    def _run(self) -> None:
        while self._is_needed.wait() and not self._is_closed:
            try:
                with self._driver.listening() as listen:
                    if listen:
                        self._listen(listen)
                self._poll()
            except UnavailableError:
                time.sleep(RETRY_SECONDS)

    def _listen(self, listen: Listen) -> None:
        sweep_at = 0.0
        while not self._is_closed:
            if time.monotonic() >= sweep_at:
                self._sweep()
                sweep_at = time.monotonic() + SWEEP_SECONDS
            for name in listen():
                if name in self._watched:
                    self._on_change(name)

    def _poll(self) -> None:
        while self._is_needed.wait() and not self._is_closed:
            self._sweep()
            time.sleep(POLL_SECONDS)

    def _sweep(self) -> None:
        with self._lock:
            names = list(self._watched)
        if not names:
            return
        rows = self._driver.read(self._query, {"names": orjson.dumps(names).decode()})
        found = {name: (number, version) for name, number, version in rows}
        for name in names:
            with self._lock:
                now = found.get(name, ())
                if self._watched.get(name, now) == now:
                    continue
                self._watched[name] = now
            self._on_change(name)
