"""The soak's load, which keeps account of all that was acknowledged, and its audit."""

import csv
import io
import random
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from perdure_client import Problem, UnavailableError

CHANGE_CHANCE = 0.04
LOOK_SECONDS = 0.02


def definition(number: int) -> dict[str, Any]:
    """Deadlines of both kinds fall several times a second."""
    return {
        "name": f"soak-{number}",
        "variables": [{"name": "x", "low": 0, "high": 1}],
        "threshold": 0.9,
        "budget": {"seconds": 0.2} if number % 2 else {"evaluations": 12},
        "lease_seconds": 10**6,
    }


class Ledger:
    """Of one problem."""

    def __init__(self) -> None:
        self.told: list[tuple[int, float, float]] = []  # id, x and fitness
        self.changes: list[int] = []
        self.solutions: defaultdict[int, set[float]] = defaultdict(set)
        self.strange: list[str] = []

    def work(self, problem: Problem, stop: threading.Event) -> None:
        while not stop.is_set():
            candidates = problem.ask(random.randint(1, 4))
            told = [(each.id, each.params["x"], random.random()) for each in candidates]
            statuses = problem.tell({number: fitness for number, _, fitness in told})
            self.told += told
            for number, status in statuses.items():
                if status not in ("accepted", "stale"):
                    self.strange.append(f"the first result for {number} was {status}")
            if random.random() < CHANGE_CHANCE:
                self.changes.append(problem.change())

    def look(self, problem: Problem, stop: threading.Event) -> None:
        """At one replica, which may be down."""
        while not stop.wait(LOOK_SECONDS):
            with suppress(UnavailableError):
                if solution := problem.deploy(wait=0.2).solution:
                    self.solutions[solution.id].add(solution.params["x"])

    def violations(self, problem: Problem) -> Iterator[str]:
        def history(name: str) -> list[dict[str, str]]:
            return list(csv.DictReader(io.StringIO(problem.export(name))))

        yield from self.strange
        rows = history("evaluations")
        stored = Counter((int(e["id"]), float(e["params.x"]), float(e["fitness"])) for e in rows)
        yield from (f"the result {each} is lost" for each in Counter(self.told) - stored)
        yield from (f"the result {each} is doubled" for each in stored - Counter(self.told))
        notices = [int(e["number"]) for e in history("environments") if e["cause"] == "notice"]
        if notices != sorted(self.changes):
            yield f"{len(self.changes)} changes were acknowledged, and {len(notices)} are stored"
        deployed = {int(each["id"]): float(each["params.x"]) for each in history("deployments")}
        for number, seen in self.solutions.items():
            if seen != {deployed.get(number)}:
                yield f"deployment {number} was seen as {seen}, and is {deployed.get(number)}"
