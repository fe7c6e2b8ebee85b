"""A loopback TCP relay whose connections can be cut, frozen or refused."""

import asyncio
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import sqlalchemy as sa

Address = tuple[str, int]


class Relay:
    """Each connection goes to one of the targets, at random."""

    def __init__(self, targets: Sequence[Address]) -> None:
        self.port = self.messages = 0
        self._targets, self._is_down = targets, False
        self._writers: set[asyncio.StreamWriter] = set()
        self._flowing, self._closed = asyncio.Event(), asyncio.Event()

    async def run(self, on_ready: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._flowing.set()
        server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.port = server.sockets[0].getsockname()[1]
        on_ready()
        await self._closed.wait()
        server.close()
        self._is_down = True
        self._flowing.set()
        self._cut()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    async def _connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        ends = {writer}
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection(*random.choice(self._targets))
            ends.add(far_writer)
            if not self._is_down:
                self._writers |= ends
                await asyncio.gather(self._pass(reader, far_writer), self._pass(far_reader, writer))
        self._writers -= ends
        for each in ends:
            each.transport.abort()

    async def _pass(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            while (data := await reader.read(2**16)) and await self._flowing.wait():
                if writer.is_closing():
                    break
                writer.write(data)
                self.messages += 1
                await writer.drain()
        writer.close()

    def _cut(self) -> None:
        for each in self._writers:
            each.transport.abort()

    def cut(self) -> None:
        self._loop.call_soon_threadsafe(self._cut)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closed.set)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """As a stopped process is: connections are accepted, and nothing is answered."""
        self._loop.call_soon_threadsafe(self._flowing.clear)
        try:
            yield
        finally:
            self._loop.call_soon_threadsafe(self._flowing.set)

    @contextmanager
    def down(self) -> Iterator[None]:
        self._is_down = True
        self.cut()
        try:
            yield
        finally:
            self._is_down = False


@contextmanager
def relay_to(*targets: Address) -> Iterator[Relay]:
    relay, is_ready = Relay(targets), threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(relay.run(is_ready.set)))
    thread.start()
    is_ready.wait()
    try:
        yield relay
    finally:
        relay.close()
        thread.join()


@contextmanager
def relayed_database(database: str) -> Iterator[tuple[str, Relay | None]]:
    """Its address by way of a relay. A SQLite file has none."""
    url = sa.make_url(database)
    if url.get_backend_name() == "sqlite":
        yield database, None
        return
    with relay_to((url.host or "127.0.0.1", url.port or 5432)) as relay:
        relayed = url.set(host="127.0.0.1", port=relay.port)
        yield relayed.render_as_string(hide_password=False), relay
