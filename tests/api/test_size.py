"""What a request costs grows with the request, and with nothing else."""

import sqlite3
import sys
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from perdure.child_server import child_server
from perdure_bench.service import heavy, refusals
from perdure_bench.service.servers import http_client, peak_megabytes
from perdure_bench.service.writes import bytes_written, cost_of_a_tell
from perdure_client import Client, NotFoundError
from support import programs
from support.problems import spec

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="It reads Linux's counts")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("size") / "a.db"


@pytest.fixture(scope="module")
def server(file):
    with child_server(f"sqlite:///{file}", keep_evaluations="5000") as started:
        yield started


@pytest.fixture
def url(server):
    return server.url


@needs_linux
@pytest.mark.slow
def test_costly_bodies_are_refused_briefly_and_in_little_memory(server):
    with http_client(server.url) as http:
        http.post(refusals.CREATE, json=heavy.definition("heavy")).raise_for_status()
        for description, path, body in refusals.costly_bodies():
            answer = http.post(path, content=body)
            assert answer.status_code in (400, 422), description
            assert len(answer.content) < 100_000, description
    assert peak_megabytes(server) < 450


def test_marks_inside_names_are_not_counted_as_values(client):
    names = [f'{n}\\",[{{'.ljust(60, ",") + "\\" for n in range(100)]
    problem = client.create(spec(variables=[{"name": each, "low": 0, "high": 1} for each in names]))
    assert len(problem.observe([(dict.fromkeys(names, 0), 1)] * 100)) == 100


@needs_linux
def test_a_tell_writes_little_more_with_many_candidates_out(server, client):
    with bytes_written(server, "sqlite") as written:
        few, many = (cost_of_a_tell(client, written, 30, out, tells=10) for out in (100, 4000))
    assert (few[0], many[0]) == (100, 4000)
    assert 0 < many[1] < 2 * few[1]


def test_large_tells_are_pruned_and_a_deleted_problem_leaves_no_row(client, http, file):
    problem = client.create(spec())
    for _ in range(9):
        problem.observe([({"x": 1, "y": 1}, 0)] * 1000)
    page = http.get(f"/problems/{problem.name}/evaluations?limit=10000").json()
    assert [each["number"] for each in page["evaluations"]] == list(range(4001, 9001))
    assert page["next"] is None
    assert http.get(f"/problems/{problem.name}/evaluations?limit=777").json()["next"] == 4777
    with closing(sqlite3.connect(file)) as reader:
        find = "SELECT id FROM perdure_problems WHERE name = ?"
        number = reader.execute(find, [problem.name]).fetchone()
        problem.delete()
        for table, column in (("problems", "id"), ("evaluations", "problem_id")):
            count = f"SELECT count(*) FROM perdure_{table} WHERE {column} = ?"
            assert reader.execute(count, number).fetchone() == (0,)
    with pytest.raises(NotFoundError):
        problem.delete()


def test_a_long_answer_is_repeated_whole(client, http):
    problem = client.create(heavy.definition(spec()["name"], constraints=[]))
    first, second = (
        http.post(
            f"/problems/{problem.name}/ask", json={"count": 99}, headers={"Idempotency-Key": "k"}
        )
        for _ in range(2)
    )
    assert len(first.content) > 1_000_000
    assert second.content == first.content


@pytest.mark.slow
def test_an_export_streams_and_outlasts_a_sigterm(tmp_path):
    rows, text = 1500, "x" * 50_000
    with child_server(f"sqlite:///{tmp_path}/a.db") as server:
        Client(server.url).create(spec(name="long"))
        with closing(sqlite3.connect(tmp_path / "a.db")) as writer, writer:
            writer.executemany(
                "INSERT INTO perdure_deployments (problem_id, id, params, deployed_in, survived,"
                " robustness, reason, at) VALUES (1, ?, '{}', 1, 0, 0, ?, 0)",
                [(number, text) for number in range(rows)],
            )
        assert programs.peak_megabytes("export", "long", "deployments", "--url", server.url) < 100
        with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=60)) as connection:
            connection.request("GET", "/v1/problems/long/deployments?format=csv")
            answer = connection.getresponse()
            server.process.terminate()
            time.sleep(6)
            assert answer.read().count(b"\n") == 1 + rows
