import csv
import io
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from support.problems import hills


class Load:
    """Workers that ask, tell and announce changes, and keep account of what was acknowledged."""

    def __init__(self, problems):
        self.problems, self.told, self.changes = problems, {}, []
        self._stop = threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(len(self.problems))
        self._workers = [self._pool.submit(self._work, each) for each in self.problems]
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._pool.shutdown()
        for worker in self._workers:
            worker.result()

    def _work(self, problem):
        rounds = 0
        while not self._stop.is_set():
            results = {each.id: hills(each.params) for each in problem.ask(4)}
            statuses = problem.tell(results)
            assert set(statuses.values()) <= {"accepted", "stale"}
            self.told.update(results)
            if (rounds := rounds + 1) % 5 == 0:
                self.changes.append(problem.change())

    def await_progress(self, results=60):
        goal, give_up = len(self.told) + results, time.monotonic() + 90
        while len(self.told) < goal:
            assert time.monotonic() < give_up, "the workers stalled"
            for worker in self._workers:
                assert not worker.done(), worker.result()
            time.sleep(0.01)

    def assert_all_is_there_once(self):
        rows = list(csv.DictReader(io.StringIO(self.problems[0].export())))
        assert Counter((int(row["id"]), float(row["fitness"])) for row in rows) == Counter(
            self.told.items()
        )
        assert sorted(self.changes) == list(range(2, self.problems[0].deploy().environment + 1))
