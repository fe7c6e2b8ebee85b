"""What a tell of one result writes, and its time, with few and with many candidates out."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from perdure.child_server import ChildServer, child_server
from perdure.engine.spec import MAX_BATCH
from perdure_bench.service.figures import Figure, Sizes
from perdure_bench.service.servers import connected, kernel_count, new_database
from perdure_client import Client

FEW, MANY = 100, 4000
# Enough to complete groups of candidates, which is when the strategy's state changes.
TELLS = 98
LOG_POSITION = "SELECT pg_current_wal_insert_lsn() - '0/0'"


@contextmanager
def bytes_written(server: ChildServer, database: str) -> Iterator[Callable[[], float]]:
    """So far: by the server's process to its files, or by Postgres to its log."""
    if database.startswith("sqlite"):
        yield lambda: kernel_count(server, "io", "wchar")
        return
    with connected(database) as connection:
        yield lambda: float(connection.exec_driver_sql(LOG_POSITION).scalar_one())


def cost_of_a_tell(
    client: Client, written: Callable[[], float], variables: int, wanted: int, tells: int = TELLS
) -> tuple[int, float, float]:
    """How many candidates the strategy let out, and the mean bytes and seconds."""
    axes = [{"name": f"x{each}", "low": 0, "high": 1} for each in range(variables)]
    definition = {"variables": axes, "threshold": 2, "budget": {"evaluations": 10**6}, "seed": 0}
    problem = client.create({"name": uuid.uuid4().hex, "lease_seconds": 3600, **definition})
    out: deque[int] = deque()
    while len(out) < wanted and (offer := problem.ask(min(wanted - len(out), MAX_BATCH))):
        out += (each.id for each in offer)
    count, total, seconds = len(out), 0.0, 0.0
    for number in range(tells):
        before, started = written(), time.perf_counter()
        problem.tell({out.popleft(): number / tells})
        seconds += time.perf_counter() - started
        total += written() - before
        out += (each.id for each in problem.ask())
    return count, total / tells, seconds / tells


def writes(_: Sizes, postgres: str | None) -> Iterator[Figure]:
    with (
        new_database(postgres) as database,
        child_server(database) as server,
        Client(server.url) as client,
        bytes_written(server, database) as written,
    ):
        for variables in (5, 50, 200):
            few, many = (cost_of_a_tell(client, written, variables, out) for out in (FEW, MANY))
            texts = [
                f"{size / 1e3:.0f} kB, {seconds * 1e3:.1f} ms" for _, size, seconds in (many, few)
            ]
            name = f"A tell of one result, at {variables} variables with {many[0]:,} candidates out"
            yield Figure(name, texts[0], f"With {few[0]}: {texts[1]}", many[1] / few[1])
