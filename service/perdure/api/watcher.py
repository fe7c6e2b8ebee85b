"""Lets all of a problem's long polls share one reader, and wakes them only for news."""

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI

from perdure.store.problems import Deployed, Problems

# The database is all that processes share, so that is where a long poll hears of a decision.
POLL_SECONDS = 0.05


class Watcher:
    def __init__(self, problems: Problems) -> None:
        self.is_stopping = False
        self._problems = problems
        self._waiting: dict[str, dict[asyncio.Future[Deployed], Deployed]] = {}
        self._readers: set[asyncio.Task[None]] = set()

    async def look(self, name: str) -> Deployed:
        """In asyncio's threads, which are apart from those that writers queue in."""
        return await asyncio.to_thread(self._problems.deployed, name)

    async def news(self, name: str, seen: Deployed) -> Deployed:
        """The deployment, once it differs from the one seen or the server is stopping."""
        answer: asyncio.Future[Deployed] = asyncio.get_running_loop().create_future()
        if name not in self._waiting:
            self._waiting[name] = {}
            reader = asyncio.create_task(self._read(name, seen))
            self._readers.add(reader)
            reader.add_done_callback(self._readers.discard)
        self._waiting[name][answer] = seen
        return await answer

    async def _read(self, name: str, deployed: Deployed) -> None:
        waiting = self._waiting[name]
        try:
            while waiting:
                await asyncio.sleep(min(POLL_SECONDS, deployed.due_in or POLL_SECONDS))
                # One that joins during the read may have seen something newer than its result.
                earlier = list(waiting.items())
                deployed = await self.look(name)
                for answer, seen in earlier:
                    if not answer.done() and (self.is_stopping or seen.tag != deployed.tag):
                        answer.set_result(deployed)
                    if answer.done():
                        del waiting[answer]
        except Exception as error:
            for answer in waiting:
                if not answer.done():
                    answer.set_exception(error)
        finally:
            del self._waiting[name]


@asynccontextmanager
async def ending_polls_on_shutdown(app: FastAPI) -> AsyncIterator[None]:
    """Uvicorn drains requests before it tells the application, so this hears the signal itself."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def stop(number: Any, frame: Any) -> None:
        app.state.watcher.is_stopping = True
        if callable(handler := handlers[number]):
            handler(number, frame)

    for number in handlers:
        signal.signal(number, stop)
    yield
