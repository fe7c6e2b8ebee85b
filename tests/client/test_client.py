import asyncio
import gc
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from perdure import LocalProblem
from perdure.child_server import child_server
from perdure_client import AsyncClient, Client, Deployment, NotFoundError, UnavailableError
from support.problems import hills, spec


def test_the_async_client(sqlite_url):
    async def run():
        async with AsyncClient(sqlite_url) as client:
            problem = await client.create(spec(budget={"evaluations": 1}))
            watching = asyncio.ensure_future(anext(problem.watch()))
            (candidate,) = await problem.ask()
            assert await problem.tell({candidate.id: 9}) == {candidate.id: "accepted"}
            assert (await watching).solution.params == candidate.params
            with pytest.raises(NotFoundError, match="no problem named 'absent'"):
                await client.problem("absent")

    asyncio.run(run())


def test_async_optimize_runs_evaluations_together_and_tells_failures(sqlite_url):
    async def run():
        together = asyncio.Barrier(4)

        async def fragile(params):
            if await together.wait() == 0:
                raise RuntimeError("tripped")
            return 9

        async with AsyncClient(sqlite_url) as client:
            problem = await client.create(spec(budget={"evaluations": 8}))
            deployment = await problem.optimize(fragile, concurrency=4, evaluations=8)
            return deployment.status, await problem.export()

    status, told = asyncio.run(asyncio.wait_for(run(), 60))
    assert (status, told.count(",9.0,accepted"), told.count(",,accepted")) == ("holding", 6, 2)


def test_async_optimize_leaves_no_evaluation_running_when_cancelled(sqlite_url):
    async def run():
        has_started, has_tidied = asyncio.Event(), asyncio.Event()

        async def endless(_):
            has_started.set()
            try:
                await asyncio.Future()
            finally:
                for _ in range(10):
                    await asyncio.sleep(0)
                has_tidied.set()

        async with AsyncClient(sqlite_url) as client:
            problem = await client.create(spec())
            optimizing = asyncio.create_task(problem.optimize(endless, evaluations=1))
            await has_started.wait()
            optimizing.cancel()
            with pytest.raises(asyncio.CancelledError):
                await optimizing
            return has_tidied.is_set()

    assert asyncio.run(asyncio.wait_for(run(), 60))


@pytest.mark.parametrize("is_in_a_cycle", [False, True])
def test_a_problem_outlives_its_client_and_then_closes_the_connections(sqlite_url, is_in_a_cycle):
    problem = Client(sqlite_url).create(spec())
    gc.collect()
    assert problem.ask()
    http = problem._transport.http
    problem.owner = problem if is_in_a_cycle else None
    del problem
    gc.collect()
    assert http.is_closed


def test_a_problem_still_works_while_the_program_exits(sqlite_url):
    code = f"""
import atexit
atexit.register(lambda: print(problem.deploy().status))
from perdure_client import Deployment, Client
problem = Client({sqlite_url!r}).create({spec()!r})
"""
    command = [sys.executable, "-Walways::ResourceWarning", "-c", code]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert (finished.stdout, finished.stderr) == ("searching\n", "")


def test_optimize_runs_until_a_decision_stands():
    assert LocalProblem(spec()).optimize(hills).status == "holding"


def test_optimize_tells_an_exception_as_a_failure(client, http):
    def fragile(params):
        if params["x"] > 5:
            raise RuntimeError("tripped")
        return hills(params)

    problem = client.create(spec())
    with ThreadPoolExecutor(4) as pool:
        problem.optimize(fragile, executor=pool, concurrency=4, evaluations=40)
    told = http.get(f"/problems/{problem.name}/evaluations").json()["evaluations"]
    assert len(told) == 40
    outcomes = {(each["params"]["x"] > 5, each["fitness"] is None) for each in told}
    assert outcomes == {(True, True), (False, False)}


@pytest.mark.parametrize("strategy", ["paper", "survival"])
def test_64_evaluators_are_kept_busy(strategy):
    all_at_work = threading.Barrier(64, timeout=30)

    def meet(params):
        all_at_work.wait()
        return hills(params)

    with ThreadPoolExecutor(64) as pool:
        problem = LocalProblem(spec(strategy=strategy))
        problem.optimize(meet, executor=pool, concurrency=64, evaluations=64)
    assert not all_at_work.broken


def test_watch_and_retries_carry_on_through_a_restart(tmp_path, port):
    database = f"sqlite:///{tmp_path}/a.db"
    with ThreadPoolExecutor() as pool:
        with child_server(database, port) as server:
            problem = Client(server.url, retry_seconds=90).create(spec(start={"x": 1, "y": 1}))
            deployments = problem.watch()
            assert next(deployments).solution.id == 1
            watching = pool.submit(next, deployments)
        with pytest.raises(UnavailableError, match="perdure serve"):
            Client(server.url, retry_seconds=0).problem(problem.name)
        retried = pool.submit(problem.set_deployment, {"x": 2, "y": 2})
        with child_server(database, port):
            assert retried.result().solution.id == watching.result().solution.id == 2


def test_a_key_that_an_older_answer_lacks_is_none():
    answer = {"status": "searching", "environment": 1, "solution": None, "deadline": None}
    deployment = Deployment.from_json(answer)
    assert (deployment.status, deployment.noise) == ("searching", None)
