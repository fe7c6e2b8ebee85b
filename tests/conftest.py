import os
import uuid
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psycopg
import pytest
import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)
import sqlalchemy as sa
from threadpoolctl import threadpool_limits

from perdure.child_server import child_server, reserved_port
from perdure_client import Client
from support.postgres import own_cluster

BACKENDS = ["sqlite", "postgres"]
Shared = namedtuple("Shared", "url database")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in the server, for tests that drive a bare session. `perdure/blas.py` says why."""
    with threadpool_limits(1, user_api="blas"):
        yield


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    """Makes empty databases, and drops them at the end."""
    admin, made = os.environ.get("PERDURE_TEST_POSTGRES"), []

    def make(backend, options=""):
        if backend == "sqlite":
            return f"sqlite:///{tmp_path_factory.mktemp('database')}/perdure.db"
        if not admin:
            pytest.skip("This test needs PERDURE_TEST_POSTGRES, a URL that may create databases")
        made.append(f"perdure_test_{uuid.uuid4().hex}")
        with psycopg.connect(admin, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {made[-1]} {options}")
        return sa.make_url(admin).set(database=made[-1]).render_as_string(hide_password=False)

    def drop(name):
        with psycopg.connect(admin, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")

    yield make
    # Each drop waits for a checkpoint, which drops that come together share.
    with ThreadPoolExecutor(20) as pool:
        list(pool.map(drop, made))


@pytest.fixture(params=BACKENDS)
def database_url(request, new_database):
    return new_database(request.param)


@pytest.fixture(scope="session")
def shared_server(new_database):
    """One running server for each backend."""
    servers = {}
    with ExitStack() as stack:

        def get(backend):
            if backend not in servers:
                database = new_database(backend)
                servers[backend] = Shared(stack.enter_context(child_server(database)).url, database)
            return servers[backend]

        yield get


@pytest.fixture(params=BACKENDS)
def shared(request, shared_server):
    return shared_server(request.param)


@pytest.fixture
def url(shared):
    return shared.url


@pytest.fixture
def sqlite_url(shared_server):
    return shared_server("sqlite").url


@pytest.fixture
def port():
    """For a server that stops and comes back at the same address."""
    with reserved_port() as reserved:
        yield reserved


@pytest.fixture(scope="session")
def own_postgres():
    """A server that a test may stop or freeze, if it leaves it running."""
    if not os.environ.get("PERDURE_TEST_POSTGRES"):
        pytest.skip("This test needs PERDURE_TEST_POSTGRES, a URL that may create databases")
    with own_cluster() as cluster:
        yield cluster


@pytest.fixture
def client(url):
    with Client(url) as opened:
        yield opened


@pytest.fixture
def http(url):
    with httpx.Client(base_url=f"{url}/v1", timeout=60) as opened:
        yield opened
