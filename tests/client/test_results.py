"""What the clients send for each kind of result, and what `optimize` does with a bad one."""

import asyncio
import csv
import io
from concurrent.futures import Executor, Future
from math import nan

import pytest

from perdure import LocalProblem
from perdure_client import AsyncClient, Client
from perdure_client.calls import Calls
from support.problems import limited, spec

GOOD = {"fitness": 9, "outcomes": {"pressure": 11}}
FAILING = [
    None,
    9,
    {"fitness": 9, "outcomes": {"pressure": nan}},
    {"fitness": 9, "outcomes": {"pressure": object()}},
    {"fitness": 9, "pressure": 11},
]
RETURNED = [GOOD, *FAILING, GOOD]
SIZE = {"concurrency": len(RETURNED), "evaluations": len(RETURNED)}


class AtOnce(Executor):
    """All that one ask gave finish together, and so are told together."""

    def submit(self, fn, *args):
        future = Future()
        future.set_result(fn(*args))
        return future


def optimized(url, returned):
    with Client(url) as client:
        problem = client.create(limited())
        problem.optimize(lambda _: next(returned), executor=AtOnce(), **SIZE)
        return problem.export()


def optimized_async(url, returned):
    async def measure(_):
        return next(returned)

    async def run():
        async with AsyncClient(url) as client:
            problem = await client.create(limited())
            await problem.optimize(measure, **SIZE)
            return await problem.export()

    return asyncio.run(run())


@pytest.mark.parametrize("optimize", [optimized, optimized_async])
def test_a_refused_result_is_told_as_failed_and_loses_no_other(sqlite_url, optimize, caplog):
    told = csv.DictReader(io.StringIO(optimize(sqlite_url, iter(RETURNED))))
    assert [each["outcomes.pressure"] for each in told] == ["11.0", *[""] * len(FAILING), "11.0"]
    assert len(caplog.messages) == len(FAILING) - 1  # None is no mistake
    assert "Candidate 3 failed: results[0].outcomes lacks 'pressure'" in caplog.text


def test_no_key_that_an_older_server_refuses_is_sent_unless_it_is_used():
    calls = Calls("a")
    assert calls.change(context={}).body == {"environment": None, "deployed_fitness": None}
    assert calls.reading(1).body == {"fitness": 1, "deployment": None}
    assert calls.tell({1: {"fitness": 2, "outcomes": {}}, 2: {"fitness": None}}).body == {
        "results": [{"id": 1, "fitness": 2}, {"id": 2, "failed": True}]
    }


def test_another_setting_for_a_told_candidate_is_a_conflict_with_a_server_and_without(sqlite_url):
    with Client(sqlite_url) as client:
        for problem in (client.create(spec()), LocalProblem(spec())):
            (candidate,) = problem.ask()
            told = [{candidate.id: {"fitness": 1, "params": {"x": x, "y": 0}}} for x in (1, 1, 2)]
            statuses = [problem.tell(each)[candidate.id] for each in told]
            assert statuses == ["accepted", "duplicate", "conflict"]
