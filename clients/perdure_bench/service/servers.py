"""Databases and servers that last for one measurement."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import sqlalchemy as sa

from perdure.child_server import ChildServer, child_server
from perdure_bench.service.figures import PATIENCE_SECONDS


@contextmanager
def connected(database: str) -> Iterator[sa.Connection]:
    url = sa.make_url(database)
    if url.get_backend_name() != "sqlite":
        url = url.set(drivername="postgresql+psycopg")
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as connection:
        yield connection


@contextmanager
def new_database(postgres: str | None) -> Iterator[str]:
    if postgres is None:
        with TemporaryDirectory() as folder:
            yield f"sqlite:///{folder}/speed.db"
        return
    name = f"perdure_speed_{uuid.uuid4().hex}"
    url = sa.make_url(postgres).set(drivername="postgresql+psycopg", database=name)
    with connected(postgres) as admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def new_server(postgres: str | None) -> Iterator[str]:
    with new_database(postgres) as database, child_server(database) as server:
        yield server.url


def http_client(url: str) -> httpx.Client:
    """With no retries, so that every answer is seen."""
    return httpx.Client(
        base_url=url,
        headers={"Content-Type": "application/json"},
        timeout=PATIENCE_SECONDS,
        trust_env=False,
        verify=False,
    )


def megabytes(url: str) -> float:
    with http_client(url) as http:
        found = re.search(r"^process_resident_memory_bytes (\S+)", http.get("/metrics").text, re.M)
    return float(found[1]) / 1e6 if found else float("nan")  # Linux alone reports it


def kernel_count(server: ChildServer, file: str, name: str) -> float:
    """One of Linux's counts for a process, such as `wchar` in `io`."""
    path = Path(f"/proc/{server.process.pid}/{file}")
    found = path.exists() and re.search(rf"^{name}:\s*(\d+)", path.read_text(), re.M)
    return float(found[1]) if found else float("nan")


def peak_megabytes(server: ChildServer) -> float:
    return kernel_count(server, "status", "VmHWM") * 1024 / 1e6


def cpu_seconds(server: ChildServer) -> float:
    if not (path := Path(f"/proc/{server.process.pid}/stat")).exists():
        return float("nan")
    user, system = path.read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
