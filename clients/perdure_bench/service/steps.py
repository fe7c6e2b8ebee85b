"""What a step costs beside a reading, on a live problem whose solution holds."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from random import Random
from typing import Any

from perdure_bench.service.figures import Figure, Sizes
from perdure_bench.service.servers import new_server
from perdure_client import Client

NAMES = [f"x{number}" for number in range(5)]


def definition(name: str) -> dict[str, Any]:
    return {
        "name": name,
        "live": True,
        "variables": [{"name": each, "low": 0, "high": 100, "max_step": 5} for each in NAMES],
        "start": dict.fromkeys(NAMES, 50),
        "threshold": 90,
        "budget": {"evaluations": 20},
        "seed": 0,
    }


def quick_seconds(calls: Sequence[Callable[[float], object]], seconds: float) -> list[float]:
    """The tenth percentile of each. They take turns, and are told the same acceptable measures.

    On a busy machine the median is mostly the wait for a core, and a fixed order can fall in step
    with the scheduler.
    """
    times: list[list[float]] = [[] for _ in calls]
    end, random = time.monotonic() + seconds, Random(0)
    for turn in count():
        for call, taken in random.sample([*zip(calls, times, strict=True)], len(calls)):
            started = time.perf_counter()
            call(95 + turn % 7 / 1000)
            taken.append(time.perf_counter() - started)
        if time.monotonic() >= end:
            break
    return [sorted(taken)[len(taken) // 10] for taken in times]


def step(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    with new_server(postgres) as url, Client(url) as client:
        stepped, read = (client.create(definition(name)) for name in ("stepped", "read"))

        def stay(fitness: float) -> None:
            if (why := stepped.step(fitness).why) != "stay":
                raise RuntimeError(f"a step that was to stay put gave a {why}")

        ours, theirs = quick_seconds([stay, read.reading], sizes.seconds)
    beside = f"A reading: {theirs * 1e3:.2f} ms"
    yield Figure("A step that stays put", f"{ours * 1e3:.2f} ms", beside, ours / theirs)
