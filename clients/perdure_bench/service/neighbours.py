"""How late small problems' deadlines are while another problem gets the heaviest requests."""

import multiprocessing
import random
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import NamedTuple

import orjson

from perdure.engine.spec import MAX_BATCH
from perdure_bench.service import heavy
from perdure_bench.service.figures import Figure, Sizes
from perdure_bench.service.servers import http_client, new_server
from perdure_client import Client

WAITERS = 10
# Each small problem's only acceptable result is sent this long before its deadline.
AHEAD_SECONDS = 0.25


class Decision(NamedTuple):
    deadline: float
    late: float
    has_counted: bool | None  # None if its result could not be sent in time


def _send_heavy(url: str, seconds: float) -> list[tuple[str, float, float]]:
    """Each request's kind, start and end. It has a process of its own, to delay no waiter."""
    spans = []
    points = heavy.logged_points()
    logged, both = heavy.tell_body(points), heavy.tell_body(points, MAX_BATCH)
    start = {"start": points[0]["params"], "strategy": "cautious"}

    with http_client(f"{url}/v1/problems") as http:

        def send(kind: str, method: str, path: str, body: bytes | None = None) -> bytes:
            started, key = time.time(), {"Idempotency-Key": uuid.uuid4().hex}
            answer = http.request(method, f"{url}/v1/problems{path}", content=body, headers=key)
            spans.append((kind, started, time.time()))
            return answer.raise_for_status().content

        end = time.monotonic() + seconds
        while not spans or time.monotonic() < end:
            send("a create", "POST", "", orjson.dumps(heavy.definition("heavy")))
            send("an import", "POST", "/heavy/tell", logged)
            offer = send("an ask", "POST", "/heavy/ask", orjson.dumps({"count": MAX_BATCH}))
            ids = [each["id"] for each in orjson.loads(offer)["candidates"]]
            results = [{"id": each, "fitness": random.random()} for each in ids]
            send("a tell with an ask", "POST", "/heavy/tell", heavy.tell_body(results, MAX_BATCH))
            send("an import with an ask", "POST", "/heavy/tell", both)
            for path in ("evaluations?limit=10000", "evaluations?format=csv", "regions"):
                send("a read", "GET", f"/heavy/{path}")
            send("a delete", "DELETE", "/heavy")
            send("a create", "POST", "", orjson.dumps(heavy.definition("heavy", **start)))
            send("a model's work", "POST", "/heavy/tell", heavy.tell_body(points[:200], 1))
            send("a delete", "DELETE", "/heavy")
    return spans


def _await_decisions(url: str, stop: threading.Event) -> list[Decision]:
    decisions = []
    with Client(url) as client:
        while not stop.is_set():
            problem = client.create(
                {
                    "name": uuid.uuid4().hex,
                    "variables": [{"name": "x", "low": 0, "high": 1}],
                    "threshold": 0.5,
                    "budget": {"seconds": random.uniform(0.7, 1.2)},
                    "late_switch": False,
                }
            )
            poor, good = problem.ask(2)
            problem.tell({poor.id: 0})
            if not ((deadline := problem.deploy().deadline) and deadline.at):
                continue
            at = deadline.at.timestamp()
            time.sleep(max(pause := at - AHEAD_SECONDS - time.time(), 0))
            problem.tell({good.id: 1})
            is_holding = problem.deploy(wait=60).status == "holding"
            decisions.append(Decision(at, time.time() - at, is_holding if pause > 0 else None))
    return decisions


def neighbours(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    stop, spawning = threading.Event(), multiprocessing.get_context("spawn")
    with (
        new_server(postgres) as url,
        ThreadPoolExecutor(WAITERS) as threads,
        ProcessPoolExecutor(1, spawning) as process,
    ):
        waiters = [threads.submit(_await_decisions, url, stop) for _ in range(WAITERS)]
        try:
            spans = process.submit(_send_heavy, url, 6 * sizes.seconds).result()
        finally:
            stop.set()
        decisions = [each for waiter in waiters for each in waiter.result()]
    worst = max(decisions, key=lambda each: each.late)
    during = next((kind for kind, _, end in spans if end > worst.deadline), "nothing")
    median = sorted(each.late for each in decisions)[len(decisions) // 2]
    yield Figure(
        f"A waiting /deploy's lateness beside the heaviest requests, worst of {len(decisions)}",
        f"{worst.late * 1e3:.0f} ms",
        f"Beside {during}. Median: {median * 1e3:.0f} ms",
    )
    timely = [each.has_counted for each in decisions if each.has_counted is not None]
    name = f"Results that counted, of those sent {AHEAD_SECONDS * 1e3:.0f} ms before the deadline"
    yield Figure(name, str(sum(timely)), f"Sent: {len(timely)}")
