"""Faults at random moments, on two replicas under load."""

import random
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple

from perdure.child_server import child_server, reserved_port
from perdure_bench.service.figures import PATIENCE_SECONDS
from perdure_bench.service.ledger import Ledger, definition
from perdure_bench.service.relay import Relay, relay_to, relayed_database
from perdure_bench.service.servers import new_database
from perdure_client import Client

PROBLEMS, WORKERS_EACH = 2, 2
# Shorter than some freezes, so that a request is repeated elsewhere while its first try stands
# still.
TIMEOUT_SECONDS, LONGEST_FREEZE_SECONDS = 0.4, 0.8
LONGEST_CALM_SECONDS = 0.1
RESULTS_BETWEEN_FAULTS = 10


class Report(NamedTuple):
    faults: Counter[str]
    ledgers: list[Ledger]
    violations: list[str]

    def __str__(self) -> str:
        kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(self.faults.items()))
        results, changes, solutions = (
            sum(len(getattr(each, name)) for each in self.ledgers)
            for name in ("told", "changes", "solutions")
        )
        return "\n".join(
            [
                f"Faults: {self.faults.total()} ({kinds})",
                f"Acknowledged: {results:,} results and {changes:,} changes",
                f"Deployments seen on the replicas: {solutions:,}",
                f"Violations: {len(self.violations)}",
                *self.violations,
            ]
        )


class _Replica:
    def __init__(self, database: str, stack: ExitStack) -> None:
        self.port = stack.enter_context(reserved_port())
        self._database, self._running = database, stack.enter_context(ExitStack())
        self.server = self._running.enter_context(child_server(database, self.port))

    def kill(self) -> None:
        self.server.process.kill()
        self._running.close()
        self.server = self._running.enter_context(child_server(self._database, self.port))

    def freeze(self, seconds: float) -> None:
        self.server.process.send_signal(signal.SIGSTOP)
        try:
            time.sleep(seconds)
        finally:
            self.server.process.send_signal(signal.SIGCONT)


def _faults(
    replicas: list[_Replica], front: Relay, back: Relay | None, chance: random.Random
) -> dict[str, Callable[[], None]]:
    def pause() -> float:
        return chance.uniform(0, LONGEST_FREEZE_SECONDS)

    def freeze_database() -> None:
        assert back
        with back.frozen():
            time.sleep(pause())

    faults = {
        "kills": lambda: chance.choice(replicas).kill(),
        "freezes of a replica": lambda: chance.choice(replicas).freeze(pause()),
        "cuts of clients": front.cut,
    }
    if back:
        faults |= {"cuts of the database": back.cut, "freezes of the database": freeze_database}
    return faults


def _await_progress(ledgers: list[Ledger], running: list[Future[None]]) -> None:
    """So that each fault meets a service at work, and none has stopped it for good."""
    goals = [len(each.told) + RESULTS_BETWEEN_FAULTS for each in ledgers]
    give_up = time.monotonic() + PATIENCE_SECONDS
    while any(len(each.told) < goal for each, goal in zip(ledgers, goals, strict=True)):
        for each in filter(Future.done, running):
            each.result()
        if time.monotonic() > give_up:
            raise TimeoutError(f"No result was taken for {PATIENCE_SECONDS} seconds.")
        time.sleep(0.005)


def soak(
    count: int,
    seed: int,
    postgres: str | None,
    shown: Callable[[Iterable[int]], Iterable[int]] = iter,
) -> Report:
    chance, stop, done = random.Random(seed), threading.Event(), Counter[str]()
    ledgers = [Ledger() for _ in range(PROBLEMS)]
    with ExitStack() as stack:
        enter = stack.enter_context
        database, back = enter(relayed_database(enter(new_database(postgres))))
        replicas = [_Replica(database, stack) for _ in range(2)]
        front = enter(relay_to(*(("127.0.0.1", each.port) for each in replicas)))
        address = f"http://127.0.0.1:{front.port}"
        pool, running = enter(ThreadPoolExecutor(PROBLEMS * (WORKERS_EACH + 2))), []
        stack.callback(stop.set)
        for number, ledger in enumerate(ledgers):
            for _ in range(WORKERS_EACH):
                client = Client(address, timeout=TIMEOUT_SECONDS, retry_seconds=PATIENCE_SECONDS)
                running.append(pool.submit(ledger.work, client.create(definition(number)), stop))
            for each in replicas:
                problem = Client(each.server.url, retry_seconds=1).problem(f"soak-{number}")
                running.append(pool.submit(ledger.look, problem, stop))
        faults = _faults(replicas, front, back, chance)
        waiting: list[str] = []
        for _ in shown(range(count)):
            _await_progress(ledgers, running)
            time.sleep(chance.uniform(0, LONGEST_CALM_SECONDS))
            waiting = waiting or chance.sample(list(faults), len(faults))
            faults[kind := waiting.pop()]()
            done[kind] += 1
        _await_progress(ledgers, running)
        stop.set()
        for worker in running:
            worker.result()
        auditor = enter(Client(replicas[0].server.url))
        violations = [
            f"soak-{number}: {each}"
            for number, ledger in enumerate(ledgers)
            for each in ledger.violations(auditor.problem(f"soak-{number}"))
        ]
    return Report(done, ledgers, violations)
