import time

import pytest

from perdure import LocalProblem
from perdure.child_server import child_server
from perdure_client import Client, UnavailableError
from support.problems import evaluate, spec
from support.waiting import before_its_deadline, long_poll


@pytest.mark.slow
def test_a_killed_server_carries_on_and_honours_a_deadline_that_passed(database_url):
    definition = spec()
    with child_server(database_url) as server, Client(server.url) as client:
        before = evaluate(client.create(definition), 50)
        timed, known, deadline = before_its_deadline(client)
        server.process.kill()
    time.sleep(max(deadline.timestamp() - time.time(), 0))
    with child_server(database_url, workers="2") as server, Client(server.url) as client:
        after = evaluate(client.problem(definition["name"]), 50)
        assert client.problem(timed.name).deploy().solution.params == known.params
    local = LocalProblem(definition)
    assert before + after == evaluate(local, 50) + evaluate(local, 50)


@pytest.mark.parametrize(
    ("database", "settings", "cause"),
    [
        ("sqlite:///{}/a.db", {"host": "0.0.0.0"}, "Set PERDURE_TOKEN"),
        ("sqlite:///{}/missing/a.db", {}, "cannot be opened"),
        ("{}/a.db", {}, "sqlite:///FILE"),
    ],
)
def test_the_server_says_why_it_will_not_start(tmp_path, database, settings, cause):
    server = child_server(database.format(tmp_path), **settings)
    with pytest.raises(UnavailableError, match=cause), server:
        pass


def test_sigterm_answers_a_long_poll_and_leaves_one_whole_file(tmp_path):
    with child_server(f"sqlite:///{tmp_path}/a.db") as server, Client(server.url) as client:
        problem = client.create(spec())
        with long_poll(server.url, problem) as answer:
            server.process.terminate()
            assert answer()["status"] == "searching"
    assert [each.name for each in tmp_path.iterdir()] == ["a.db"]
