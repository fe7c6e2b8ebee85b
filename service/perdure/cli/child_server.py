"""The released path of `perdure.child_server`."""

from perdure.child_server import START_SECONDS, ChildServer, child_server, free_port

__all__ = ["START_SECONDS", "ChildServer", "child_server", "free_port"]
