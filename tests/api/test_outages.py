"""Postgres frozen, restarted, read-only, in another encoding and behind a pooler."""

import time

import psycopg
import pytest

from perdure.child_server import child_server
from perdure_bench.service.servers import http_client
from perdure_client import Client, UnavailableError
from support.load import Load
from support.postgres import pooled
from support.problems import evaluate, spec
from support.waiting import before_its_deadline, eventually, long_poll


@pytest.fixture(scope="module")
def server(own_postgres):
    with child_server(own_postgres.address) as started:
        yield started


@pytest.fixture
def url(server):
    return server.url


def test_a_frozen_database_gets_every_request_a_503(own_postgres, url, client):
    waiting, (problem, known, _) = client.create(spec()), before_its_deadline(client)
    path = f"/v1/problems/{problem.name}"
    with http_client(url) as http, long_poll(url, problem) as answer, own_postgres.frozen():
        assert http.post(f"/v1/problems/{waiting.name}/changes").status_code == 503
        assert http.get(f"{path}/deploy").json()["code"] == "database_unavailable"
        assert http.get("/healthz").status_code == 200
        assert answer()["status"] in (503, "holding")  # the latter if it froze after the deadline
    assert problem.deploy(wait=60).solution.params == known.params


def test_a_long_poll_and_the_next_requests_ride_out_a_restart(own_postgres, url):
    client = Client(url, retry_seconds=0)
    problem = client.create(spec(budget={"evaluations": 1}))
    with long_poll(url, problem) as answer:
        own_postgres.control("stop", "--mode=fast")
        time.sleep(0.3)
        own_postgres.control("start")
        assert client.problems()
        (candidate,) = evaluate(problem, 1, lambda _: 9)
        assert answer()["solution"]["params"] == candidate.params


def test_a_read_only_database_is_unavailable_and_not_ready(own_postgres, url, client, http):
    problem = client.create(spec())
    with psycopg.connect(own_postgres.address, autocommit=True) as admin:

        def set_read_only(value):
            admin.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
            admin.execute("SELECT pg_reload_conf()")

        set_read_only("on")
        try:
            eventually(lambda: http.get(f"{url}/readyz").status_code == 503)
            for method, path in (("POST", "/changes"), ("DELETE", "")):
                assert http.request(method, f"/problems/{problem.name}{path}").status_code == 503
            assert problem.deploy().environment == 1
        finally:
            set_read_only("off")
    assert problem.change() == 2


def test_any_other_failure_is_a_problem_document(own_postgres, server, client, http):
    problem = client.create(spec())
    with psycopg.connect(own_postgres.address, autocommit=True) as admin:
        admin.execute("ALTER TABLE perdure_deployments RENAME TO mislaid")
        answer = http.get(f"/problems/{problem.name}/deployments")
        admin.execute("ALTER TABLE mislaid RENAME TO perdure_deployments")
    assert (answer.status_code, answer.json()["code"]) == (500, "internal_error")
    eventually(lambda: "UndefinedTable" in server.log.read_text())


def test_behind_a_pooler_nothing_needs_a_session(shared_server):
    direct = shared_server("postgres")
    with pooled(direct.database) as address, child_server(address) as server:
        definition = spec(budget={"evaluations": 1}, lease_seconds=3600)
        problem = Client(server.url, retry_seconds=0).create(definition)
        with long_poll(server.url, problem) as answer:
            (candidate,) = evaluate(Client(direct.url).problem(problem.name), 1, lambda _: 9)
            assert answer()["solution"]["params"] == candidate.params
        with Load([problem] * 6) as load:
            load.told[candidate.id] = 9
            load.await_progress(300)
        load.assert_all_is_there_once()


def test_an_encoding_works_or_is_refused_at_the_start(new_database):
    raw, latin = (
        new_database("postgres", f"ENCODING '{each}' LOCALE 'C' TEMPLATE template0")
        for each in ("SQL_ASCII", "LATIN1")
    )
    with child_server(raw) as server:
        problem = Client(server.url).create(spec(variables=[{"name": "温度", "low": 0, "high": 1}]))
        evaluate(problem, 3, lambda params: params["温度"])
        assert "params.温度" in problem.export()
    with pytest.raises(UnavailableError, match="encoding is LATIN1"), child_server(latin):
        pass
