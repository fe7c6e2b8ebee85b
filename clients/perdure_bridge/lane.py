"""One problem's messages, taken to the server one at a time and in the order of their arrival."""

import json
import logging
import time
from collections import deque
from collections.abc import Mapping
from itertools import groupby
from typing import Any, NamedTuple

import httpx

from perdure_bridge import requests, thinning
from perdure_bridge.broker import Broker, Message
from perdure_bridge.dating import dated
from perdure_bridge.marks import Marks
from perdure_bridge.requests import Request
from perdure_bridge.server import Server
from perdure_bridge.topics import MARK, Topics
from perdure_client import AccessError, PerdureError
from perdure_client.calls import Calls
from perdure_client.transport import AsyncTransport, Call

# Readings are thinned once the lane has been busy for this long, or when this many are waiting.
BEHIND_SECONDS, MOST_WAITING = 1.0, 2000
MOST_WAITING_BYTES = 64 * 2**20
logger = logging.getLogger("perdure")


class Links(NamedTuple):
    broker: Broker
    topics: Topics
    marks: Marks
    server: Server
    connection: AsyncTransport
    problems: Mapping[str, Mapping[str, Any]]  # as last listed


class Job(NamedTuple):
    request: Request
    # Earlier readings that it stands for. They are acknowledged with it.
    covered: tuple[Message, ...] = ()


class Lane:
    def __init__(self, name: str, links: Links) -> None:
        self._name, self._links = name, links
        self._jobs: deque[Job] = deque()
        self._bytes, self._busy_since = 0, time.monotonic()
        self._thinned_at = 0  # how many were left waiting
        self._has_dropped = self.is_stopping = False

    @property
    def _is_behind(self) -> bool:
        return time.monotonic() > self._busy_since + BEHIND_SECONDS

    def add(self, kind: str, message: Message) -> None:
        """The broker limits what is unacknowledged, so only QoS 0 could pile up without end."""
        if len(self._jobs) >= self._thinned_at + MOST_WAITING // 2:
            self._thin()
        is_full = len(self._jobs) >= MOST_WAITING or self._bytes >= MOST_WAITING_BYTES
        if is_full and not message.packet:
            if not self._has_dropped:
                logger.warning("Too much is waiting for %r, so QoS 0 is dropped.", self._name)
            self._has_dropped = True
            return
        request = (
            Request(MARK, message, {}) if kind == MARK else requests.read(self._name, kind, message)
        )
        request.is_old = self._links.marks.is_in_backlog
        self._jobs.append(Job(request))
        self._bytes += len(message.payload)

    def _thin(self) -> None:
        jobs, problem = list[Job](), self._links.problems.get(self._name)
        for is_plain, group in groupby(self._jobs, lambda each: thinning.is_plain(each.request)):
            run = list(group)
            if not is_plain:
                jobs += run
                continue
            kept = thinning.thinned([each.request for each in run], problem)
            messages = (each for job in run for each in (*job.covered, job.request.message))
            covered = tuple(each for each in messages if each.packet)
            jobs += [*map(Job, kept[:-1]), Job(kept[-1], covered)]
        self._jobs, self._thinned_at = deque(jobs), len(jobs)
        self._bytes = sum(len(each.request.message.payload) for each in jobs)

    async def run(self) -> None:
        """Until nothing is waiting."""
        while self._jobs and not self.is_stopping:
            if self._is_behind and len(self._jobs) > self._thinned_at:
                self._thin()
            request, covered = self._jobs.popleft()
            self._bytes -= len(request.message.payload)
            self._thinned_at = max(self._thinned_at - 1, 0)
            await self._handle(request)
            for each in (*covered, request.message):
                self._links.broker.acknowledge(each)

    async def _handle(self, request: Request) -> None:
        if request.route == MARK:
            self._links.marks.note_passing(self._name, request.message)
            return
        try:
            refusal = request.fault or await self._send(request)
        except AccessError:  # the bridge's fault, not the message's
            raise
        except PerdureError as error:
            # A key's body can differ only in what `dated` has added, so that too is a repeat.
            refusal = None if error.code == "idempotency_key_reused" else error
        if refusal:
            self._publish("errors", request.refusal(refusal))

    async def _send(self, request: Request) -> PerdureError | None:
        links, route, body = self._links, request.route, request.body
        is_old = request.is_old or self._is_behind or links.server.was_just_away
        body = dated(route, body, links.marks.passed.get(self._name), is_old)
        path = f"{Calls(self._name).path}/{route}"
        headers = {"Idempotency-Key": request.idempotency_key}
        call = Call("POST", path, httpx.Response.json, body, headers=headers)
        answer = await links.server.send(links.connection, call)
        if route == "changes" or (route == "readings" and answer["status"] == "accepted"):
            links.marks.note_environment(
                self._name, answer.get("deployment", answer)["environment"]
            )
        if route == "step":
            self._publish("next", json.dumps(answer | {"key": request.key}))
        if route == "ask" or (route == "tell" and body.get("ask")):
            self._publish("candidates", json.dumps(answer | {"key": request.key}))
        return requests.unrecorded(answer) if route == "tell" else None

    def _publish(self, kind: str, payload: str) -> None:
        self._links.broker.publish(self._links.topics.of(self._name, kind), payload)
