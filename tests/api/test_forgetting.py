"""Forgetting, a pause's reason and history that lacks outcomes, on real servers and locally."""

import asyncio
import csv
import io
import time
from datetime import UTC, datetime

import pytest

from perdure import LocalProblem
from perdure_client import AsyncClient, Client, InvalidInputError
from support.problems import boiler, burn

START = {"air": 9, "fuel": "gas"}
MARCH = datetime(2025, 3, 1, tzinfo=UTC)


def rows(problem, history="evaluations"):
    return list(csv.DictReader(io.StringIO(problem.export(history))))


def marked(problem):
    return [int(each["id"]) for each in rows(problem) if each["forgotten"] == "True"]


def logged(problem):
    """Ids 1 to 3 lack the outcome, and the third has no time. The fourth is of now."""
    whens = ({"at": "2025-02-28T23:59:59.5Z"}, {"at": MARCH}, {"history": True})
    told = problem.observe([(START, {"fitness": 91, **when}) for when in whens])
    assert told == dict.fromkeys((1, 2, 3), "stale")
    problem.reading(92, outcomes={"pressure": 10})
    return problem


@pytest.fixture(params=["server", "local"])
def problem(request, sqlite_url):
    return (Client(sqlite_url).create if request.param == "server" else LocalProblem)(boiler())


def test_the_history_marks_what_is_forgotten_and_nothing_else(client, http):
    problem, other = (logged(client.create(boiler())) for _ in range(2))
    path = f"/problems/{problem.name}"
    problem.forget(before=MARCH)
    assert marked(problem) == [1, 3]
    first, again = (
        http.post(f"{path}/forget", json={"evaluations": [4, 1]}, headers={"Idempotency-Key": "k"})
        for _ in range(2)
    )
    assert first.json() == again.json() == problem.describe()["deployment"]
    entries = http.get(f"{path}/evaluations").json()["evaluations"]
    assert [each["forgotten"] for each in entries] == [True, False, True, True]
    assert [(each["action"], each["detail"]) for each in rows(problem, "actions")] == [
        ("forgot", '{"before":"2025-03-01T00:00:00.000000Z"}'),
        ("forgot", '{"evaluations":[1,4]}'),
    ]
    assert [each["cause"] for each in rows(problem, "environments")] == ["start", "retry"]
    assert problem.forget([4]).environment == 2
    problem.observe([(START, {"fitness": 91, "history": True})])
    assert (marked(problem), marked(other)) == ([1, 3, 4], [])


def test_what_cannot_be_forgotten_is_refused_and_changes_nothing(problem):
    logged(problem).reading(80, outcomes={"pressure": 10})
    (out,) = problem.ask()
    before = problem.describe()
    for given, cause in (
        ({}, "either evaluations"),
        ({"ids": []}, "either evaluations"),
        ({"ids": [1], "before": MARCH}, "either evaluations"),
        ({"ids": [1, out.id]}, f"id {out.id} is on record"),
        ({"ids": [99]}, "99"),
        ({"ids": ["one"]}, "whole number"),
        ({"ids": [1] * 1001}, "1000"),
        ({"before": "2025-03-01"}, "with its zone"),
        ({"before": time.time() + 3600}, "in the future"),
    ):
        with pytest.raises(InvalidInputError, match=cause):
            problem.forget(**given)
    assert problem.describe() == before
    problem.tell({out.id: burn(out.params)})
    assert problem.forget([out, 1]).environment == before["deployment"]["environment"] + 1


def test_a_measure_of_now_still_needs_every_outcome(problem):
    with pytest.raises(InvalidInputError, match="lacks 'pressure'"):
        problem.observe([(START, 91)])


def test_a_pause_has_its_reason_until_it_ends(problem):
    for reason in ("two\nlines", "\x1b[2J", "x" * 501, 5):
        with pytest.raises(InvalidInputError, match="reason"):
            problem.pause(reason)
    assert problem.pause("Cleaning").pause.reason == "Cleaning"
    assert problem.resume().pause is None
    assert problem.pause().pause.reason is None


def test_the_async_client_forgets_pauses_and_reads_alarms(sqlite_url):
    async def run():
        async with AsyncClient(sqlite_url) as client:
            problem = await client.create(boiler())
            (alarm,) = (await problem.reading(92, outcomes={"pressure": 13})).alarms
            assert (alarm.code, "pressure" in alarm.message) == ("harm", True)
            assert alarm.since > MARCH
            assert (await problem.pause(reason="=1+1")).pause.reason == "=1+1"
            await problem.forget(ids=[1])
            return await problem.export(), await problem.export("actions")

    evaluations, actions = asyncio.run(run())
    assert evaluations.rstrip().endswith(",True")
    assert ",'=1+1" in actions
