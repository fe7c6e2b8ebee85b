"""`optimize` keeps what it holds, runs nothing twice, and gives back what it leaves."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from perdure import LocalProblem
from perdure_client import AsyncClient
from support.problems import spec
from support.waiting import eventually


class Watched(LocalProblem):
    """Its clock moves only as a test says, and it notes each renewal."""

    def __init__(self, **changes):
        self.now, self.renewed_at = 0.0, []
        super().__init__(spec(lease_seconds=0.06, **changes), lambda: self.now)

    def renew(self, ids):
        now, renewed = self.now, super().renew(ids)
        self.renewed_at.append(now)
        return renewed


def test_a_long_evaluation_keeps_its_lease():
    problem, offered = Watched(), []

    def slow(_):
        for _ in range(3):
            problem.now += 0.05
            eventually(lambda: problem.now in problem.renewed_at)
        offered.extend(each.id for each in problem.ask())
        return 1

    problem.optimize(slow, evaluations=1)
    assert offered == [2]


def test_an_id_that_is_offered_again_while_it_runs_is_not_run_twice(caplog):
    problem, ran, go = Watched(), [], threading.Event()
    problem.renew = lambda _: []

    def measure(params):
        ran.append(params)
        if len(ran) == 1:
            problem.now += 1
            go.wait(60)
        elif len(ran) == 4:
            problem.tell({1: 5})
            go.set()
        return 1

    with ThreadPoolExecutor(2) as pool:
        problem.optimize(measure, executor=pool, concurrency=2, evaluations=4)
    assert len({str(each) for each in ran}) == 4
    assert "lease_seconds" in caplog.text


def test_an_interrupted_loop_gives_its_candidates_back():
    problem = LocalProblem(spec())

    def interrupted(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        problem.optimize(interrupted, concurrency=2)
    assert [each.id for each in problem.ask(3)] == [1, 2, 3]


def test_the_async_loop_renews_and_releases(sqlite_url):
    async def run():
        async with AsyncClient(sqlite_url) as client:
            problem, renewals = await client.create(spec(lease_seconds=0.3)), asyncio.Queue()
            renew = problem.renew

            async def noted(ids):
                await problem.update(lease_seconds=3600)
                renewals.put_nowait(await renew(ids))

            problem.renew = noted
            loop = asyncio.create_task(problem.optimize(lambda _: asyncio.Future(), evaluations=1))
            assert await renewals.get() == [1]
            assert (await problem.ask())[0].id == 2
            loop.cancel()
            await asyncio.wait([loop])
            assert (await problem.ask())[0].id == 1

    asyncio.run(asyncio.wait_for(run(), 60))


def test_a_live_problem_never_runs_two_at_once():
    problem, running = LocalProblem(spec(live=True, start={"x": 1, "y": 1})), threading.Lock()

    def measure(_):
        assert running.acquire(blocking=False)
        problem.change()
        time.sleep(0.15)
        running.release()
        return 9

    with ThreadPoolExecutor(4) as pool:
        problem.optimize(measure, executor=pool, concurrency=4, evaluations=2)
    assert problem.describe()["failure_share"] == 0
