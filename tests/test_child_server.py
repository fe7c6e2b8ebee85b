import socket
import sys

import pytest

from perdure import child_server
from perdure.cli import child_server as released


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux lets a server share a held port")
def test_a_reserved_port_is_for_servers_alone():
    with child_server.reserved_port() as port:
        for _ in range(2):
            socket.create_server(("127.0.0.1", port)).close()
            with socket.socket() as other, pytest.raises(OSError, match="in use"):
                other.bind(("127.0.0.1", port))


def test_the_released_path_still_imports():
    for name in ("START_SECONDS", "ChildServer", "child_server", "free_port"):
        assert getattr(released, name) is getattr(child_server, name)
