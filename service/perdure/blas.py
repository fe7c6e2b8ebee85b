"""Keeps linear algebra on one thread. Its matrices here are small, so more threads gain nothing,
and on a busy machine they wait for each other and make a trial ten times as slow.
"""

import threading
from contextlib import ExitStack
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

KEPT_BYTES = 2**24


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)

    # Once glibc has freed a large block, it keeps that much memory at hand. Otherwise it hands
    # every matrix back to the system, and the page faults take a quarter of the time.
    np.empty(KEPT_BYTES, dtype=np.uint8)
    return ThreadpoolController()


class _OneThread:
    """The setting is the whole process's, so it is put back when the last user leaves."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


one_thread = _OneThread()
