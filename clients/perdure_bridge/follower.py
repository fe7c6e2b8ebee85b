"""Keeps one problem's `deployment` and `alarms` topics up to date."""

import asyncio
import json
from typing import Any

import httpx

from perdure_bridge.broker import Broker
from perdure_bridge.marks import Mark, Marks
from perdure_bridge.server import Server
from perdure_bridge.topics import Topics
from perdure_client import NotFoundError
from perdure_client.calls import WATCH_SECONDS, Calls
from perdure_client.transport import Call

# Each reading or result alters the deployment a little. That is published this often at most.
DETAIL_SECONDS = 0.2
DETAILS = frozenset(
    {"measured_at", "outcomes_measured_at", "fitness", "outcomes", "noise", "evaluations_left"}
)


def _without_details(part: Any) -> Any:
    if not isinstance(part, dict):
        return part
    return {key: _without_details(each) for key, each in part.items() if key not in DETAILS}


class Follower:
    def __init__(self, name: str, topics: Topics, broker: Broker, marks: Marks) -> None:
        self._name, self._topics, self._broker, self._marks = name, topics, broker, marks
        self._latest = self._published = b""
        self._deployment: dict[str, Any] = {}
        self._alarms: list[Any] | None = None  # as the broker has them
        self._pause: asyncio.TimerHandle | None = None

    async def run(self, server: Server) -> None:
        """Until the problem is deleted."""
        path, tag, connection = f"{Calls(self._name).path}/deploy", '""', server.connection()
        try:
            while True:
                poll: Call[httpx.Response] = Call(
                    "GET", path, lambda each: each, None, WATCH_SECONDS, {"If-None-Match": tag}
                )
                if (answer := await server.send(connection, poll)).content:
                    tag = answer.headers["ETag"]
                    self._take(answer.content)
        except NotFoundError:
            self._latest, self._deployment = b"", {}
            self._marks.forget(self._name)
        finally:
            if self._pause:
                self._pause.cancel()
            await connection.http.aclose()

    def _take(self, text: bytes) -> None:
        before, self._latest, self._deployment = self._deployment, text, json.loads(text)
        if not self._pause or _without_details(before) != _without_details(self._deployment):
            self._publish()

    def mark(self) -> None:
        if self._deployment:
            solution = (self._deployment["solution"] or {}).get("id", 0)
            since = (self._deployment.get("running") or {}).get("since", "")
            self._marks.send(self._name, Mark(solution, self._deployment["environment"], since))

    def publish_afresh(self) -> None:
        self._alarms = None
        self._publish()

    def _publish(self) -> None:
        """While the broker is away nothing is queued, since only the latest matters."""
        if self._latest and self._broker.is_connected:
            self.mark()
            self._retain("deployment", self._latest)
            self._published = self._latest
            if (alarms := self._deployment.get("alarms")) != self._alarms:
                self._retain("alarms", json.dumps(alarms, separators=(",", ":")))
                self._alarms = alarms
            loop = asyncio.get_running_loop()
            self._pause = self._pause or loop.call_later(DETAIL_SECONDS, self._end_pause)

    def _retain(self, kind: str, payload: bytes | str) -> None:
        self._broker.publish(self._topics.of(self._name, kind), payload, retain=True)

    def _end_pause(self) -> None:
        self._pause = None
        if self._latest != self._published:
            self._publish()
