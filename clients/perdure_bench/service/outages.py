"""What a waiting /deploy answers, and when, while its decision cannot be made."""

import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial

import sqlalchemy as sa

from perdure.child_server import child_server
from perdure_bench.service.figures import Figure, Sizes
from perdure_bench.service.relay import Relay, relayed_database
from perdure_bench.service.servers import connected, http_client, new_database
from perdure_client import Client

BUDGET_SECONDS = 1.5
READERS = 6
SETTLING_SECONDS = 0.4  # for the polls to arrive
LOCK_ROW = sa.text("UPDATE perdure_problems SET version = version WHERE name = :name")


@contextmanager
def row_locked(database: str, name: str) -> Iterator[None]:
    """As by a process that froze in the middle of a commit. On SQLite that locks the whole file."""
    with connected(database) as connection:
        connection.exec_driver_sql("BEGIN")
        connection.execute(LOCK_ROW, {"name": name})
        yield
        connection.exec_driver_sql("ROLLBACK")


def _due_problem(client: Client, seconds: float) -> tuple[str, float]:
    variables = [{"name": "x", "low": 0, "high": 1}]
    definition = {"variables": variables, "threshold": 0, "budget": {"seconds": seconds}}
    problem = client.create({"name": uuid.uuid4().hex, **definition})
    problem.tell({each.id: 1 for each in problem.ask()})
    deadline = problem.deploy().deadline
    return problem.name, deadline.at.timestamp() if deadline and deadline.at else time.time()


def _poll(url: str, name: str, wait: float, due: float) -> tuple[float, int]:
    with http_client(url) as http:
        due = min(due, time.time() + wait)
        status = http.get(f"/v1/problems/{name}/deploy", params={"wait": wait}).status_code
    return time.time() - due, status


def _figure(name: str, answers: list[tuple[float, int]]) -> Figure:
    statuses = ", ".join(map(str, sorted({status for _, status in answers})))
    return Figure(name, f"{max(answers)[0] * 1e3:.0f} ms", f"Status: {statuses}")


def _during(
    url: str, client: Client, cause: str, fault: Callable[[str], AbstractContextManager[None]]
) -> Iterator[Figure]:
    (name, due), (other, other_due) = (_due_problem(client, BUDGET_SECONDS) for _ in range(2))
    distant, _ = _due_problem(client, 1000)
    with ThreadPoolExecutor(READERS + 2) as pool:
        polls = [pool.submit(_poll, url, name, 30, due) for _ in range(READERS)]
        polls.append(pool.submit(_poll, url, distant, BUDGET_SECONDS, float("inf")))
        neighbour = pool.submit(_poll, url, other, 30, other_due)
        time.sleep(SETTLING_SECONDS)
        with fault(name):
            answers, other_answer = [each.result() for each in polls], neighbour.result()
    yield _figure(f"/deploy after its deadline or `wait`, {cause}", answers)
    yield _figure("Another problem's, meanwhile", [other_answer])


def _through_a_restart(url: str, client: Client, relay: Relay) -> Figure:
    name, due = _due_problem(client, 2 * BUDGET_SECONDS)
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(_poll, url, name, 30, due)
        time.sleep(SETTLING_SECONDS)
        with relay.down():
            time.sleep(BUDGET_SECONDS)
        return _figure("/deploy after its deadline, the database having been down", [poll.result()])


def outages(_: Sizes, postgres: str | None) -> Iterator[Figure]:
    with (
        new_database(postgres) as database,
        relayed_database(database) as (relayed, relay),
        child_server(relayed) as server,
        Client(server.url) as client,
    ):
        during = partial(_during, server.url, client)
        yield from during("its row locked", partial(row_locked, database))
        if relay:
            yield next(during("the database frozen", lambda _: relay.frozen()))
            yield next(during("the database down", lambda _: relay.down()))
            yield _through_a_restart(server.url, client, relay)
