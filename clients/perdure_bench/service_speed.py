"""The service's speed beside Optuna's storage, in one run, with every commit durable."""

import asyncio
import multiprocessing
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.synchronize import Event
from statistics import median, quantiles

import httpx
import optuna

from perdure_bench.driver import drive
from perdure_bench.gmpb import HIGH, LOW
from perdure_bench.served import Served
from perdure_bench.service import (
    mqtt,
    neighbours,
    outages,
    overhead,
    refusals,
    steps,
    waiting,
    writes,
)
from perdure_bench.service.evaluator import CELL, Evaluator
from perdure_bench.service.figures import PATIENCE_SECONDS, TURNS, Figure, Sizes
from perdure_bench.service.servers import megabytes, new_database, new_server
from perdure_client import Client

__all__ = ["PARTS", "Figure", "Sizes"]

# Does some evaluations, and returns how many.
Step = Callable[[], int]


@contextmanager
def _optuna(database: str) -> Iterator[Step]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = optuna.storages.RDBStorage(database)
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))

    def step() -> int:
        trial = study.ask()
        study.tell(
            trial, sum(trial.suggest_float(f"x{i}", LOW, HIGH) for i in range(CELL.dimension))
        )
        return 1

    try:
        yield step
    finally:
        storage.remove_session()
        storage.engine.dispose()


def _rates(contenders: list[Step], seconds: float) -> list[float]:
    """Evaluations a second. The contenders take turns, so that load weighs on all alike."""

    def rate(step: Step) -> float:
        done, started = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - started) < seconds / TURNS or not done:
            done += step()
        return done / elapsed

    turns = [[rate(step) for step in contenders] for _ in range(TURNS)]
    return list(map(median, zip(*turns, strict=True)))


def throughput(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    with (
        new_server(postgres) as url,
        Client(url) as client,
        new_database(postgres) as storage,
        _optuna(storage) as optuna_step,
    ):
        evaluators = [Evaluator(client, 1), Evaluator(client, 25)]
        for each in evaluators:  # until it has regions and archives to store
            each.reach(sizes.history // 100)
        base, *rates = _rates([optuna_step, *(each.step for each in evaluators)], sizes.seconds)
    for each, rate in zip(evaluators, rates, strict=True):
        name = f"Evaluations a second, {each.batch} a round trip"
        yield Figure(name, f"{rate:.0f}", f"Optuna: {base:.0f}", rate / base)


def _tell_until(url: str, is_ready: Event, stop: Event) -> None:
    with Client(url) as client:
        evaluator = Evaluator(client, 25)
        while not stop.is_set():
            evaluator.step()
            is_ready.set()


@contextmanager
def _telling(url: str) -> Iterator[None]:
    context = multiprocessing.get_context("spawn")
    is_ready, stop = context.Event(), context.Event()
    teller = context.Process(target=_tell_until, args=(url, is_ready, stop), daemon=True)
    teller.start()
    try:
        if not is_ready.wait(PATIENCE_SECONDS):
            raise TimeoutError("The process that tells results did not start.")
        yield
    finally:
        stop.set()
        teller.join()
        teller.close()


def latency(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    with (
        new_server(postgres) as url,
        Client(url) as client,
        httpx.Client(base_url=url, timeout=PATIENCE_SECONDS) as http,
        _telling(url),
    ):
        name = client.problems()[0]["name"]
        times: dict[str, list[float]] = {f"/v1/problems/{name}/deploy": [], "/healthz": []}
        end = time.monotonic() + sizes.seconds
        while time.monotonic() < end or len(times["/healthz"]) < 2:
            for path, taken in times.items():
                taken.append(http.get(path).raise_for_status().elapsed.total_seconds() * 1e3)
    deploy, health = (quantiles(taken, n=100)[-1] for taken in times.values())
    name = "GET /deploy at p99, during tells"
    yield Figure(name, f"{deploy:.1f} ms", f"/healthz: {health:.1f} ms", deploy / health)


async def _answer_times(url: httpx.URL, pollers: int) -> list[float]:
    """On bare sockets: an HTTP library's own work for so many would be most of the figure."""

    writers = []

    async def poll() -> float:
        reader, writer = await asyncio.open_connection(url.host, url.port)
        writers.append(writer)
        writer.write(b"GET %s HTTP/1.1\r\nHost: %s\r\n\r\n" % (url.raw_path, url.netloc))
        await reader.readuntil(b'"status":"holding"')
        return time.time()

    try:
        polls = asyncio.gather(*(poll() for _ in range(pollers)))
        return await asyncio.wait_for(polls, PATIENCE_SECONDS)
    finally:
        for writer in writers:  # only now, so that closing delays no answer
            writer.close()


def punctuality(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    delays, seconds = [], min(sizes.seconds, 2) + 0.5
    with new_server(postgres) as url, Client(url) as client:
        for turn in range(TURNS):
            problem = client.create(CELL.spec(f"waited-{turn}", 0, budget={"seconds": seconds}))
            problem.tell({each.id: CELL.threshold for each in problem.ask()})
            deadline = problem.deploy().deadline
            if deadline and deadline.at:
                poll = httpx.URL(f"{url}/v1/problems/{problem.name}/deploy?wait=30")
                last = max(asyncio.run(_answer_times(poll, sizes.pollers)))
                delays.append(last - deadline.at.timestamp())
            else:  # it passed before the pollers could start
                seconds *= 2
    name = f"Last of {sizes.pollers} pollers answered after the deadline, worst of {len(delays)}"
    yield Figure(name, f"{max(delays) * 1e3:.0f} ms", f"Median: {median(delays) * 1e3:.0f} ms")


def ageing(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    with (
        new_server(postgres) as young_url,
        new_server(postgres) as old_url,
        Client(young_url) as young_client,
        Client(old_url) as old_client,
    ):
        young, old = Evaluator(young_client, 1), Evaluator(old_client, 1)
        few = sizes.history // 100
        young.reach(few)
        old.reach(few)
        before = megabytes(old_url)
        old.reach(sizes.history)
        after = megabytes(old_url)
        early, late = (1e3 / rate for rate in _rates([young.step, old.step], sizes.seconds))
    name = f"after {sizes.history:,} evaluations"
    yield Figure(
        f"A request {name}", f"{late:.2f} ms", f"After {few:,}: {early:.2f} ms", late / early
    )
    yield Figure(
        f"Memory {name}", f"{after:.0f} MB", f"After {few:,}: {before:.0f} MB", after / before
    )


def crowding(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    cell = CELL._replace(evaluations=300, budget=300, environments=2, batch=300)
    with new_server(postgres) as url, Client(url) as client:
        for seed in range(sizes.problems):
            problem = client.create(cell.spec(f"crowd-{seed}", seed, budget={"evaluations": 3000}))
            list(drive(Served(problem), cell.landscape(seed), cell, seed))
        yield Figure(f"Memory with {sizes.problems:,} live problems", f"{megabytes(url):.0f} MB")


PARTS = {
    each.__name__: each
    for each in (
        *(throughput, overhead.overhead, latency, writes.writes, ageing, crowding, waiting.waiting),
        *(steps.step, waiting.streams, mqtt.bridge),
        *(punctuality, neighbours.neighbours, outages.outages, refusals.refusals),
    )
}
