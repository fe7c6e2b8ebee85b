"""What readers cost while they wait and nothing happens."""

import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import httpx

from perdure.child_server import ChildServer, child_server
from perdure_bench.service.evaluator import CELL
from perdure_bench.service.figures import Figure, Sizes
from perdure_bench.service.servers import cpu_seconds, new_database
from perdure_client import Client

PROBLEMS = 100
SETTLING_SECONDS = 1.5


@contextmanager
def waiting_on(url: str, paths: list[str]) -> Iterator[list[socket.socket]]:
    address = httpx.URL(url)
    with ExitStack() as stack:
        readers = []
        for path in paths:
            readers.append(
                stack.enter_context(socket.create_connection((address.host, address.port)))
            )
            readers[-1].sendall(
                b"GET %s HTTP/1.1\r\nHost: %s\r\n\r\n" % (path.encode(), address.netloc)
            )
        yield readers


def _share_of_a_core(server: ChildServer, paths: list[str], seconds: float) -> float:
    with waiting_on(server.url, paths):
        time.sleep(min(seconds, SETTLING_SECONDS))
        before = cpu_seconds(server)
        time.sleep(seconds)
        return (cpu_seconds(server) - before) / seconds


def waiting(sizes: Sizes, postgres: str | None) -> Iterator[Figure]:
    count = min(PROBLEMS, sizes.problems)
    with (
        new_database(postgres) as database,
        child_server(database) as server,
        Client(server.url) as client,
    ):
        names = [client.create(CELL.spec(f"idle-{n}", 0)).name for n in range(count)]
        polls = [f"/v1/problems/{name}/deploy?wait=300" for name in names]
        idle, busy = (_share_of_a_core(server, paths, sizes.seconds) for paths in ([], polls))
    name = f"The server's share of a core, with a long poll on each of {count} idle problems"
    yield Figure(name, f"{busy:.1%}", f"With none: {idle:.1%}")
