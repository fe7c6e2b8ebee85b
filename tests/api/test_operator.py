"""The operator's routes, on real servers."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from perdure.child_server import child_server
from perdure.store import tokens
from perdure.store.database import Database
from perdure.store.schema import migrate
from perdure.store.tokens import Grant
from perdure_bench.service.servers import http_client
from perdure_client import AccessError, Client, ConflictError
from support.problems import evaluate, spec
from support.waiting import long_poll


def proposing(client):
    problem = client.create(spec(approval=True, budget={"evaluations": 2}, start={"x": 1, "y": 1}))
    problem.reading(0)
    evaluate(problem, 1, lambda _: 9)
    return problem


def rows(problem, history):
    return list(csv.DictReader(io.StringIO(problem.export(history))))


def test_a_proposal_and_a_pause_each_answer_a_waiting_poll(url, client):
    problem = client.create(spec(approval=True, budget={"evaluations": 1}))
    with long_poll(url, problem) as answer:
        (candidate,) = evaluate(problem, 1, lambda _: 9)
        assert answer()["proposal"]["params"] == candidate.params
    problem.reject(1)
    with long_poll(url, problem) as answer:
        problem.pause()
        assert answer()["paused"]


@pytest.mark.slow
def test_through_a_kill_and_on_two_replicas_one_of_two_acceptances_is_on_record(database_url):
    database = Database(database_url)
    migrate(database)
    roles = {"day-shift": "admin", "night-shift": "admin", "line": "evaluate"}
    made = {name: tokens.create(database, name, Grant(role)) for name, role in roles.items()}
    database.engine.dispose()
    with child_server(database_url) as other:
        with child_server(database_url) as killed:
            client = Client(killed.url, token=made["day-shift"])
            paused, problems = client.create(spec()), [proposing(client) for _ in range(5)]
            before = paused.pause(), problems[0].deploy()
            killed.process.kill()
        with child_server(database_url) as server, ThreadPoolExecutor(2) as pool:
            day, night = (
                Client(server.url, token=made["day-shift"]),
                Client(other.url, token=made["night-shift"]),
            )
            assert tuple(day.problem(e.name).deploy() for e in (paused, problems[0])) == before
            line = Client(server.url, token=made["line"]).problem(problems[0].name)
            for forbidden in (
                line.pause,
                line.resume,
                lambda: line.accept(1),
                lambda: line.reject(1),
            ):
                with pytest.raises(AccessError, match="'admin'"):
                    forbidden()
            assert line.renew([1]) == []
            together = Barrier(2)

            def accept(problem):
                together.wait()
                return problem.accept(1)

            for name in (each.name for each in problems):
                tries = [pool.submit(accept, each.problem(name)) for each in (day, night)]
                errors = [each.exception() for each in tries]
                assert {type(each) for each in errors} == {type(None), ConflictError}
                winner, problem = list(roles)[errors.index(None)], day.problem(name)
                assert [each["approved_by"] for each in rows(problem, "deployments")] == [
                    "",
                    winner,
                ]
                actions = [(each["action"], each["by"]) for each in rows(problem, "actions")]
                assert actions == [("proposed", ""), ("accepted", winner)]
            with http_client(server.url) as http:
                access = http.get("/v1/access", headers={"Authorization": f"Bearer {made['line']}"})
            assert access.json() == {"role": "evaluate", "problem": None, "name": "line"}


def test_a_change_of_plan_is_stored_and_on_record(client, http):
    problem = client.create(spec(constraints=[{"weights": {"x": 1, "y": 1}, "at_most": 9}]))
    out, changes = problem.ask(3), {"variables": [{"name": "x", "high": 4.0}]}
    problem.update(**changes)
    assert problem.describe()["variables"][0]["high"] == 4
    assert set(problem.tell({each.id: 1 for each in out}).values()) == {"accepted"}
    assert max(each.params["x"] for each in evaluate(problem, 30)) <= 4
    assert max(each.params["x"] for each in problem.regions()) <= 4
    (action,) = http.get(f"/problems/{problem.name}/actions").json()["actions"]
    assert (action["action"], json.loads(action["detail"])) == ("updated", changes)
    assert http.post(f"/problems/{problem.name}/proposals/x/accept").status_code == 422
