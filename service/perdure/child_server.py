"""A real server process on a free loopback port, for as long as a `with` block lasts."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

import httpx

from perdure_client import UnavailableError

START_SECONDS = 60


class ChildServer(NamedTuple):
    url: str
    process: subprocess.Popen[bytes]
    log: Path


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def reserved_port() -> Iterator[int]:
    """A port for servers to start and restart on, which the system gives to no one else."""
    if sys.platform != "linux":  # elsewhere, holding it would keep the server out too
        yield free_port()
        return
    with socket.socket() as holder:
        # Since it never listens, a server that also sets this option can bind beside it.
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def _is_ready(url: str) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/readyz", trust_env=False, verify=False).is_success
    return False


@contextmanager
def child_server(database: str, port: int = 0, **settings: str) -> Iterator[ChildServer]:
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith("PERDURE_")
    }
    variables |= {f"PERDURE_{name.upper()}": value for name, value in settings.items()}
    variables["PERDURE_DATABASE"] = database  # not an argument, since it may hold a password
    with child_process([sys.executable, "-m", "perdure", "serve"], variables, port) as server:
        yield server


@contextmanager
def child_process(
    command: list[str], variables: Mapping[str, str], port: int = 0
) -> Iterator[ChildServer]:
    """Any server that takes `--port` and answers at /readyz."""
    with (
        nullcontext(port) if port else reserved_port() as port,
        tempfile.TemporaryDirectory() as folder,
        (path := Path(folder, "server.log")).open("wb") as log,
        subprocess.Popen(
            [*command, f"--port={port}"], env=variables, stdout=log, stderr=log
        ) as process,
    ):
        url = f"http://127.0.0.1:{port}"
        try:
            give_up = time.monotonic() + START_SECONDS
            while not _is_ready(url):
                if process.poll() is not None or time.monotonic() > give_up:
                    raise UnavailableError(f"The server did not start. {path.read_text()}")
                time.sleep(0.03)
            yield ChildServer(url, process, path)
        finally:
            process.terminate()
