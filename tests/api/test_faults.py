import random
import resource
import time
from contextlib import ExitStack

import httpx
import psycopg
import pytest

from perdure import LocalProblem
from perdure.child_server import child_server
from perdure_client import Client, UnavailableError
from support.load import Load
from support.problems import evaluate, spec


def workers(url, count=4):
    definition = spec(lease_seconds=3600)
    return [Client(url, retry_seconds=90).create(definition) for _ in range(count)]


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing_and_repeat_nothing(database_url, port):
    moments = random.Random(0)
    with ExitStack() as servers:
        server = servers.enter_context(child_server(database_url, port))
        with Load(workers(server.url)) as load:
            for _ in range(3):
                load.await_progress()
                time.sleep(moments.uniform(0, 0.2))
                server.process.kill()
                server.process.wait()
                server = servers.enter_context(child_server(database_url, port))
            load.await_progress()
        load.assert_all_is_there_once()


def test_clients_carry_on_through_cut_connections_and_a_crash_of_postgres(own_postgres):
    address, control = own_postgres.address, own_postgres.control
    with child_server(address) as server:
        with Load(workers(server.url)) as load:
            for _ in range(2):
                load.await_progress()
                with psycopg.connect(address) as admin:
                    cut = admin.execute(
                        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
                        " WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
                    )
                    assert cut.fetchall()
            load.await_progress()
            control("stop", "--mode=immediate")
            paths = ("/healthz", "/readyz", "/v1/problems")
            answers = [httpx.get(server.url + path, timeout=60) for path in paths]
            control("start")
            load.await_progress()
        load.assert_all_is_there_once()
    assert [each.status_code for each in answers] == [200, 503, 503]
    assert answers[-1].headers["Retry-After"] == "1"


def assert_no_trace_of_a_failed_commit(server, fill_disk, free_disk):
    definition = spec()
    problem, local = (
        Client(server.url, retry_seconds=0).create(definition),
        LocalProblem(definition),
    )
    assert evaluate(problem, 30) == evaluate(local, 30)
    fill_disk()
    for refused in (problem.change, problem.ask, lambda: problem.observe([({"x": 1, "y": 1}, 99)])):
        with pytest.raises(UnavailableError, match="database is unavailable"):
            refused()
    assert problem.deploy() == local.deploy()
    free_disk()
    assert evaluate(problem, 60) == evaluate(local, 60)
    assert problem.deploy() == local.deploy()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Limiting a process needs Linux")
def test_a_sqlite_file_that_cannot_grow(tmp_path):
    with child_server(f"sqlite:///{tmp_path}/a.db") as server:

        def limit(size):
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, -1))

        assert_no_trace_of_a_failed_commit(
            server, lambda: limit((tmp_path / "a.db-wal").stat().st_size + 5000), lambda: limit(-1)
        )
        limit((tmp_path / "a.db-wal").stat().st_size)
        assert httpx.get(f"{server.url}/readyz", timeout=60).status_code == 503
        limit(-1)


def test_a_commit_that_postgres_refuses(new_database):
    address = new_database("postgres")
    trap = """
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        CREATE CONSTRAINT TRIGGER at_commit AFTER UPDATE ON perdure_problems INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION refuse()"""
    with child_server(address) as server, psycopg.connect(address, autocommit=True) as admin:
        assert_no_trace_of_a_failed_commit(
            server,
            lambda: admin.execute(trap),
            lambda: admin.execute("DROP FUNCTION refuse CASCADE"),
        )
