"""A live plant on a real server."""

import asyncio
import csv
import io
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise

import pytest

from perdure import LocalProblem
from perdure.child_server import child_server
from perdure_client import AsyncClient, Client, InvalidInputError
from support.plants import MAX_STEP, START, THRESHOLD, apart, definition
from support.problems import spec
from support.waiting import BUDGET_SECONDS


def worth(params):
    """The start is worth 83."""
    return 95 - 0.03 * abs(complex(params["x"] - 66, params["y"] - 62)) ** 2


def recovery(problem):
    answers = [problem.step(worth(START))]
    while answers[-1].why != "stay":
        answers.append(problem.step(worth(answers[-1].params)))
    return answers


def rows(problem, history="evaluations"):
    return list(csv.DictReader(io.StringIO(problem.export(history))))


def test_a_recovery_is_as_in_process_and_each_move_is_an_event_and_on_record(client):
    problem = client.create(given := definition())
    answers = recovery(problem)
    assert answers == recovery(LocalProblem(given))
    way, solution = [START, *(each.params for each in answers)], problem.deploy().solution
    assert (answers[0].why, answers[-1].deployment.status) == ("trial", "holding")
    assert (solution.params, solution.fitness) == (way[-1], worth(way[-1]))
    assert solution.fitness >= THRESHOLD
    assert max(apart(*move) for move in pairwise(way)) <= MAX_STEP + 1e-9
    told = [[float(row[e]) for e in ("params.x", "params.y", "fitness")] for row in rows(problem)]
    assert told == [[each["x"], each["y"], worth(each)] for each in way[:-1]]
    moves = [after for before, after in pairwise(way) if after != before]
    with closing(problem.events(after=0)) as events:
        running = (each.deployment.running for each in events if each.event == "running")
        assert [each.params for each in islice(running, len(moves))] == moves


def test_the_asynchronous_client_steps_alike(sqlite_url):
    expected = recovery(LocalProblem(given := definition()))

    async def recover():
        async with AsyncClient(sqlite_url) as client:
            problem = await client.create(given)
            way = [START, *(each.params for each in expected[:-1])]
            return [await problem.step(worth(each), params=each) for each in way]

    assert asyncio.run(recover()) == expected


def test_a_repeat_gets_the_first_answer_and_does_nothing(client, http):
    problem = client.create(definition())
    request = {"json": {"fitness": 83}, "headers": {"Idempotency-Key": "once"}}
    first = http.post(f"/problems/{problem.name}/step", **request).json()
    second = problem.step(worth(first["params"]))
    before = problem.describe()
    assert http.post(f"/problems/{problem.name}/step", **request).json() == first
    assert (first["why"], problem.describe()) == ("trial", before)
    assert problem.deploy().running.params == second.params != first["params"]


@pytest.mark.slow
def test_a_trial_outlasts_the_server(database_url, port):
    expected = recovery(LocalProblem(given := definition()))
    with child_server(database_url, port) as server, Client(server.url) as client:
        trial = client.create(given).step(worth(START))
        server.process.kill()
    with child_server(database_url, port) as server, Client(server.url) as client:
        problem = client.problem(given["name"])
        assert (trial.why, problem.deploy().running) == ("trial", trial.deployment.running)
        assert [trial, problem.step(worth(trial.params))] == expected[:2]


def test_a_deadline_in_mid_trial_calls_the_plant_back(client):
    for seconds in (0.5, *BUDGET_SECONDS):
        problem = client.create(definition(budget={"seconds": seconds}, late_switch=False))
        if (trial := problem.step(85)).why == "trial":
            break
    missed = problem.deploy(wait=120)
    assert missed.status == "degraded"
    assert (missed.running.params, missed.running.why) == (START, "return")
    back = problem.step(94)
    assert (back.why, back.params, back.deployment.solution.fitness) == ("return", START, 85)
    last = rows(problem)[-1]
    assert (float(last["params.x"]), last["fitness"]) == (trial.params["x"], "94.0")


def test_a_reading_is_of_the_setting_and_the_time_that_it_names(client):
    problem = client.create(definition(context=["load"]))
    held = problem.reading(95, params={"x": 50.4, "y": 50}, context={"load": 0.5})
    assert (held.stale, held.status, held.context) == (False, "holding", {"load": 0.5})
    old = problem.reading(0, at=datetime.now(UTC) - timedelta(hours=1))
    assert (old.stale, old.status) == (True, "holding")
    assert problem.reading(70, params={"x": 80, "y": 50}).solution.fitness == 95
    lost = problem.reading(0)
    assert (lost.stale, lost.running.why, lost.running.params["x"]) == (True, "return", 75)
    assert problem.reading(94, params=START).solution.fitness == 94
    moved = rows(problem)[2]
    assert (moved["params.x"], moved["fitness"]) == ("80.0", "70.0")


def test_returns_are_counted_in_the_last_column_of_a_live_problem_alone(client):
    problem = client.create(definition())
    problem.set_deployment({"x": 52, "y": 50})
    (candidate,) = problem.ask()
    problem.tell({candidate.id: 95})
    assert candidate.purpose == rows(problem)[0]["purpose"] == "return"
    assert [*rows(problem, "environments")[0].items()][-1] == ("evaluations.return", "1")
    assert "return" not in client.create(spec()).export("environments")


def test_the_strategy_s_options_the_schedule_and_detection_can_change(client):
    problem = client.create(definition(strategy={"remember": False}))
    before = problem.describe()
    problem.update(strategy={"crossing": "safe"}, change_every_seconds=3600)
    problem.update(detect_changes=not before["detect_changes"])
    after = problem.describe()
    assert after["strategy"] == before["strategy"] | {"crossing": "safe"} != before["strategy"]
    assert after["change_every_seconds"] == 3600
    assert after["detect_changes"] != before["detect_changes"]
    for refused in ({"name": "paper"}, {"crossing": "rash"}):
        with pytest.raises(InvalidInputError):
            problem.update(strategy=refused)
    problem.update(change_every_seconds=None)
    assert problem.describe() == after | {"change_every_seconds": None}
