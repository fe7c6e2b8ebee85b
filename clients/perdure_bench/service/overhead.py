"""What a tell with an ask costs beyond the least that any such service would."""

import os
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import orjson

from perdure.child_server import child_process, child_server
from perdure_bench.service.evaluator import Evaluator
from perdure_bench.service.figures import TURNS, Figure, Sizes
from perdure_bench.service.servers import http_client
from perdure_client import Client

RAM_DISK = Path("/dev/shm")
BARE = [sys.executable, "-m", "uvicorn", "--factory", "perdure_bench.service.bare:create_app"]


def _timed_post(http: httpx.Client, path: str, body: bytes) -> tuple[float, bytes]:
    started = time.perf_counter()
    answer = http.post(path, content=body, headers={"Idempotency-Key": uuid.uuid4().hex})
    return time.perf_counter() - started, answer.raise_for_status().content


class _Timed(Evaluator):
    """Keeps each body that it sent, with the time of its round trip."""

    def __init__(self, client: Client, batch: int, http: httpx.Client) -> None:
        super().__init__(client, batch)
        self._http, self.sent = http, list[tuple[bytes, float]]()

    def exchange(self, results: dict[int, float]) -> dict[int, list[float]]:
        told = [{"id": number, "fitness": fitness} for number, fitness in results.items()]
        body = orjson.dumps({"results": told, "ask": self.batch})
        seconds, answer = _timed_post(self._http, f"/v1/problems/{self.problem.name}/tell", body)
        self.sent.append((body, seconds))
        return {c["id"]: [*c["params"].values()] for c in orjson.loads(answer)["candidates"]}


def _mean_seconds(evaluator: _Timed, bare: httpx.Client, seconds: float) -> tuple[float, float]:
    """The two take turns, with the very same bodies."""
    ours, theirs = [], []
    for _ in range(2 * TURNS):
        evaluator.sent.clear()
        end = time.monotonic() + seconds / (4 * TURNS)
        while not evaluator.sent or time.monotonic() < end:
            evaluator.step()
        ours += [taken for _, taken in evaluator.sent]
        theirs += [_timed_post(bare, "/tell", body)[0] for body, _ in evaluator.sent]
    return sum(ours) / len(ours), sum(theirs) / len(theirs)


def overhead(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    if postgres:
        return
    with (
        TemporaryDirectory(dir=RAM_DISK if RAM_DISK.is_dir() else None) as folder,
        child_server(f"sqlite:///{folder}/perdure.db") as server,
        child_process(
            [*BARE, "--no-access-log"], {**os.environ, "BARE_DATABASE": f"{folder}/bare.db"}
        ) as yardstick,
        Client(server.url) as client,
        http_client(server.url) as http,
        http_client(yardstick.url) as bare,
    ):
        for batch in (1, 25):
            evaluator = _Timed(client, batch, http)
            evaluator.reach(sizes.history // 100)  # until it has regions and archives to store
            ours, theirs = _mean_seconds(evaluator, bare, sizes.seconds)
            place = "a RAM disk" if RAM_DISK.is_dir() else "a temporary folder"
            name = f"A tell with an ask of {batch}, in {place}"
            beside = f"A bare route: {theirs * 1e3:.2f} ms"
            yield Figure(name, f"{ours * 1e3:.2f} ms", beside, ours / theirs)
