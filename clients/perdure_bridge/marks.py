"""Tells which solution, environment and running setting a message is of, however old it is.

Before the bridge publishes a new one of those, it sends itself a *mark* that names all
three. The broker keeps the mark in order among the other messages, so those before it are of an
earlier one. The last mark that was *passed* is retained, for a bridge that starts in mid-backlog.
"""

import asyncio
import re
import uuid
from typing import NamedTuple

from perdure_bridge.broker import Address, Broker, Message
from perdure_bridge.topics import MARK, PASSED, Topics

# How long to wait for retained messages if the broker does not return the probe that follows them.
PROBE_SECONDS = 2


class Mark(NamedTuple):
    solution: int  # 0 while nothing is deployed
    environment: int
    running_since: str = ""  # on a live problem

    def __str__(self) -> str:
        return f"{self.solution} {self.environment} {self.running_since}".rstrip()


def _mark_in(message: Message) -> Mark | None:
    found = re.fullmatch(rb"(\d{1,16}) (\d{1,16})(?: ([\dTZ:.-]{27}))?", message.payload)
    return Mark(int(found[1]), int(found[2]), (found[3] or b"").decode()) if found else None


async def last_passed(address: Address, topics: Topics) -> dict[str, Mark]:
    """On a connection of its own, since on the bridge's they would come after the backlog."""
    found, filters = dict[str, Mark](), [*topics.filters(PASSED), topics.probe]
    broker = Broker(address, f"perdure-{uuid.uuid4().hex[:12]}", filters, is_lasting=False)
    done: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def finish() -> None:
        if broker.is_connected and not done.done():
            done.set_result(None)

    def begin() -> None:
        broker.publish(topics.probe, "")
        done.get_loop().call_later(PROBE_SECONDS, finish)

    def take(message: Message) -> None:
        broker.acknowledge(message)
        if message.topic == topics.probe:
            finish()
        elif (place := topics.split(message.topic)) and (mark := _mark_in(message)):
            found[place[0]] = mark

    broker.on_connect, broker.on_message = begin, take
    broker.start()
    try:
        await next(asyncio.as_completed([done, broker.refusal]))
    finally:
        await broker.close()
    return found


class Marks:
    """A broker whose queue is full drops marks and probes, so each is sent until it comes back."""

    def __init__(self, broker: Broker, topics: Topics, passed: dict[str, Mark]) -> None:
        self._broker, self._topics, self.passed = broker, topics, passed
        self._arrived: dict[str, Mark | None] = {}
        self._probe: str | None = uuid.uuid4().hex

    @property
    def is_in_backlog(self) -> bool:
        """Whether what arrives now was sent before the bridge last connected."""
        return self._probe is not None or not self._broker.is_connected

    def note_connection(self) -> None:
        """The broker may have lost the retained marks, so each is sent round again."""
        self._arrived.clear()
        self._probe = uuid.uuid4().hex
        self.probe()

    def probe(self) -> None:
        if self._probe and self._broker.is_connected:
            self._broker.publish(self._topics.probe, self._probe)

    def note_probe(self, message: Message) -> None:
        if self._probe and message.payload == self._probe.encode():
            self._probe = None

    def send(self, name: str, mark: Mark) -> None:
        if self._broker.is_connected and self._arrived.get(name) != mark:
            self._broker.publish(self._topics.of(name, MARK), str(mark))

    def note_arrival(self, name: str, message: Message) -> None:
        self._arrived[name] = _mark_in(message)

    def note_passing(self, name: str, message: Message) -> None:
        if mark := _mark_in(message):
            self._pass(name, mark)

    def note_environment(self, name: str, number: int) -> None:
        """A message has begun it, so those that follow are of it."""
        if (mark := self.passed.get(name)) and mark.environment != number:
            self._pass(name, mark._replace(environment=number))

    def _pass(self, name: str, mark: Mark) -> None:
        self.passed[name] = mark
        self._broker.publish(self._topics.of(name, PASSED), str(mark), retain=True)

    def forget(self, name: str) -> None:
        """The problem was deleted."""
        self._arrived.pop(name, None)
        self.passed.pop(name, None)
        for kind in ("deployment", "alarms", PASSED):
            self._broker.publish(self._topics.of(name, kind), "", retain=True)
