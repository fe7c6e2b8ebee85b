"""The bridge: messages go in through a lane for each problem, and deployments out by a follower.

broker → `Lane` → POST → acknowledgement
long poll → `Follower` → broker
"""

import asyncio
import logging
from typing import Any

import httpx

from perdure_bridge.broker import Address, Broker, Message
from perdure_bridge.follower import Follower
from perdure_bridge.lane import Lane, Links
from perdure_bridge.marks import Marks, last_passed
from perdure_bridge.server import Server
from perdure_bridge.topics import MARK, ROUTES, Topics
from perdure_client import AccessError, PerdureError, calls
from perdure_client.transport import Call

LISTING_SECONDS = 2.0
FINISHING_SECONDS = 2.0
# Anyone may publish under a name that is no problem's. Past this many lanes, such QoS 0 is dropped.
MOST_LANES = 100
logger = logging.getLogger("perdure")


class Bridge:
    def __init__(self, address: Address, topics: Topics, server: Server) -> None:
        self._address, self._topics, self._server = address, topics, server
        self._connection, self._tasks = server.connection(), asyncio.TaskGroup()
        self._problems: dict[str, Any] = {}
        self._lanes: dict[str, Lane] = {}
        self._draining: set[asyncio.Task[None]] = set()
        self._followers: dict[str, Follower] = {}

    async def run(self) -> None:
        """Until it is cancelled, or the server or the broker refuses who it is."""
        try:
            passed = await last_passed(self._address, self._topics)
            filters = [*self._topics.filters(*ROUTES, MARK), self._topics.probe]
            self._broker = broker = Broker(
                self._address, self._topics.client_id, filters, is_lasting=True
            )
            self._marks = Marks(broker, self._topics, passed)
            broker.on_connect, broker.on_message = self._begin, self._take
            await self._serve(broker)
        except* PerdureError as errors:
            raise errors.exceptions[0] from None
        finally:
            await self._connection.http.aclose()

    async def _serve(self, broker: Broker) -> None:
        try:
            async with self._tasks:
                broker.start(will=(self._topics.state, "offline"))
                try:
                    await self._keep_listing()
                finally:
                    broker.on_message = lambda _: None  # the broker will send them again
                    await self._finish()
        finally:
            broker.on_connect = lambda: None
            broker.publish(self._topics.state, "offline", retain=True)
            await broker.close()

    async def _finish(self) -> None:
        """A message that the server is taking would otherwise be delivered again."""
        for each in self._lanes.values():
            each.is_stopping = True
        if self._draining:
            await asyncio.wait(self._draining, timeout=FINISHING_SECONDS)

    async def _check_token(self) -> None:
        access = await self._server.send(
            self._connection, Call("GET", "/access", httpx.Response.json)
        )
        if access["role"] == "read":
            raise AccessError("The bridge needs a token with the role 'evaluate', and has 'read'.")
        if (only := access["problem"]) and self._topics.names != [only]:
            raise AccessError(f"The token is for {only!r} alone, so give just --problem {only}.")

    async def _keep_listing(self) -> None:
        await self._check_token()
        await self._list()
        for name in self._marks.passed.keys() - self._problems.keys():
            self._marks.forget(name)
        for name in sorted(set(self._topics.names) - self._problems.keys()):
            logger.warning("There is no problem named %r yet.", name)
        while True:
            self._marks.probe()
            for name in self._problems:
                self._follow(name).mark()
            await asyncio.wait([self._broker.refusal], timeout=LISTING_SECONDS)
            if self._broker.refusal.done():
                self._broker.refusal.result()
            await self._list()

    async def _list(self) -> None:
        found, after = dict[str, Any](), None
        while True:
            page = await self._server.send(self._connection, calls.problems(after))
            found |= {each["name"]: each for each in page["problems"]}
            if not (after := page["next"]):
                break
        self._problems.clear()
        self._problems.update({n: each for n, each in found.items() if self._topics.covers(n)})

    def _follow(self, name: str) -> Follower:
        async def follow(follower: Follower) -> None:
            await follower.run(self._server)
            del self._followers[name]
            self._problems.pop(name, None)

        if name not in self._followers:
            self._followers[name] = Follower(name, self._topics, self._broker, self._marks)
            self._tasks.create_task(follow(self._followers[name]))
        return self._followers[name]

    def _begin(self) -> None:
        """The broker may have lost all that it held."""
        self._marks.note_connection()
        for each in self._followers.values():
            each.publish_afresh()
        self._broker.publish(self._topics.state, "online", retain=True)

    def _take(self, message: Message) -> None:
        if message.topic == self._topics.probe:
            self._marks.note_probe(message)
        name, kind = self._topics.split(message.topic) or ("", "")
        is_known = name in self._problems or name in self._lanes
        has_room = is_known or message.packet or len(self._lanes) < MOST_LANES
        if message.is_retained or kind not in (*ROUTES, MARK) or not has_room:
            self._broker.acknowledge(message)
            return
        if kind == MARK:
            self._marks.note_arrival(name, message)
        if name not in self._lanes:
            links = (self._broker, self._topics, self._marks, self._server, self._connection)
            self._lanes[name] = Lane(name, Links(*links, self._problems))
            self._draining.add(task := self._tasks.create_task(self._drain(name)))
            task.add_done_callback(self._draining.discard)
        self._lanes[name].add(kind, message)

    async def _drain(self, name: str) -> None:
        await self._lanes[name].run()
        del self._lanes[name]
