"""A deadline holds whatever other problems, and other replicas, are doing."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest

from perdure.child_server import child_server
from perdure_bench.service import heavy
from perdure_bench.service.outages import row_locked
from perdure_bench.service.relay import relayed_database
from perdure_bench.service.waiting import waiting_on
from perdure_client import Client
from support.problems import evaluate, spec
from support.waiting import before_its_deadline, eventually, long_poll, sent


def test_a_problem_decides_while_another_computes(url, client):
    large = client.create(heavy.definition(spec()["name"]))
    small = client.create(spec(budget={"evaluations": 2}))
    with sent(
        url, "POST", f"/v1/problems/{large.name}/tell", {"results": heavy.logged_points(400)}
    ) as told:
        evaluate(small, 2, lambda _: 9)
        assert small.deploy().status == "holding"
        assert large.describe()["evaluations"] == 0
        assert len(told()["results"]) == 400
    large.delete()


def test_a_result_counts_from_when_it_arrived(shared, client):
    for _ in range(10):
        problem = client.create(spec(budget={"seconds": 1}, late_switch=False))
        first, good = problem.ask(2)
        deadline, path = problem.deploy().deadline, f"/v1/problems/{problem.name}/tell"
        with ExitStack() as requests:
            with row_locked(shared.database, problem.name):
                # The first is stuck at its commit, so the second is not begun until after the
                # deadline.
                for result in ({"id": first.id, "fitness": 0}, {"id": good.id, "fitness": 9}):
                    told = requests.enter_context(
                        sent(shared.url, "POST", path, {"results": [result]})
                    )
                if not deadline or (left := deadline.at.timestamp() - time.time()) < 0.05:
                    continue
                decided = requests.enter_context(long_poll(shared.url, problem))
                time.sleep(left + 0.05)
            assert told()["results"] == [{"id": good.id, "status": "accepted"}]
            decided()
        deployment = problem.deploy()
        assert (deployment.status, deployment.solution.params) == ("holding", good.params)
        return
    pytest.fail("every deadline passed before the results were sent")


def test_a_locked_row_gets_its_readers_a_503_and_holds_up_no_others(shared, client, http):
    other = client.create(spec())
    for _ in range(10):
        problem, known, deadline = before_its_deadline(client)
        with row_locked(shared.database, problem.name), ThreadPoolExecutor(45) as pool:
            if time.time() >= deadline.timestamp():
                continue
            path = f"/problems/{problem.name}"
            polls = [pool.submit(http.get, f"{path}/deploy?wait=250") for _ in range(45)]
            assert {each.result().json()["code"] for each in polls} == {"database_unavailable"}
            assert http.get(f"{path}/evaluations").status_code == 503
            assert problem.name in http.get(f"{shared.url}/metrics").text
            assert other.deploy().status == "searching"
            if not shared.database.startswith("sqlite"):  # where the lock is on the whole file
                assert other.change() == 2
        assert problem.deploy().solution.params == known.params
        return
    pytest.fail("every deadline passed before the row was locked")


def test_slow_tells_get_through_beside_a_busy_replica_and_hold_no_transaction(new_database):
    address = new_database("postgres")
    with psycopg.connect(address, autocommit=True) as admin, ExitStack() as stack:
        one, other = (stack.enter_context(child_server(address)) for _ in range(2))
        definition = heavy.definition("shared", constraints=[])
        slow, quick = (
            Client(each.url, retry_seconds=0).create(definition) for each in (one, other)
        )
        points = [(each["params"], each["fitness"]) for each in heavy.logged_points(200)]
        idle = "SELECT count(*) FROM pg_stat_activity WHERE state ~ 'idle in' AND datname = %s"
        with ThreadPoolExecutor(5) as pool:
            tells = [pool.submit(slow.observe, points) for _ in range(5)]
            changes, give_up = [], time.monotonic() + 100
            while not all(each.done() for each in tells):
                assert time.monotonic() < give_up, "the slow tells starved"
                changes.append(quick.change())
                assert admin.execute(idle, [admin.info.dbname]).fetchone() == (0,)
        assert sorted(number for each in tells for number in each.result()) == list(range(1, 1001))
        assert changes == list(range(2, quick.deploy().environment + 1))


def test_idle_polls_leave_postgres_alone_and_still_hear_of_another_s_commit(shared_server):
    first = shared_server("postgres")
    with (
        relayed_database(first.database) as (address, relay),
        child_server(address) as second,
        Client(first.url) as client,
    ):
        problems = [client.create(spec(budget={"evaluations": 1})) for _ in range(30)]
        paths = [f"/v1/problems/{each.name}/deploy?wait=250" for each in problems]
        with waiting_on(second.url, paths) as readers:

            def is_quiet():
                before = relay.messages
                time.sleep(0.5)
                return relay.messages - before < 5

            eventually(is_quiet)
            evaluate(problems[0], 1, lambda _: 9)
            problems[1].delete()
            for reader, status in zip(readers, (b"200", b"404"), strict=False):
                reader.settimeout(60)
                assert reader.recv(12) == b"HTTP/1.1 " + status
