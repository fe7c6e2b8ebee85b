"""A pytest plugin: a test that leaves something open fails itself, and not a later one."""

import gc
import sqlite3
import sys
import threading
import warnings
from functools import partial

import pytest

EARLIER_THREADS = pytest.StashKey[set]()
FROZEN_MODULES = pytest.StashKey[int]()
# What is frozen is never checked for leaks, so only a large import is worth it.
MANY_MODULES = 50


class WarningConnection(sqlite3.Connection):
    """Warns if it is dropped unclosed, as every connection does from Python 3.13."""

    is_open = False

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.is_open = True

    def close(self):
        super().close()
        self.is_open = False

    def __del__(self):
        if self.is_open:
            warnings.warn(f"unclosed database in {self!r}", ResourceWarning, stacklevel=1)


def pytest_configure(config):
    for category in (
        "ResourceWarning",
        "pytest.PytestUnraisableExceptionWarning",
        "pytest.PytestUnhandledThreadExceptionWarning",
    ):
        config.addinivalue_line("filterwarnings", f"error::{category}")
    if sys.version_info < (3, 13):
        patch, connect = pytest.MonkeyPatch(), partial(sqlite3.connect, factory=WarningConnection)
        for module in (sqlite3, sqlite3.dbapi2):
            patch.setattr(module, "connect", connect)
        config.add_cleanup(patch.undo)


def _freeze_new_modules(config):
    """Each test's collection of garbage then passes over them."""
    if len(sys.modules) >= config.stash.get(FROZEN_MODULES, 0) + MANY_MODULES:
        config.stash[FROZEN_MODULES] = len(sys.modules)
        gc.collect()
        gc.freeze()


def pytest_collection_finish(session):
    _freeze_new_modules(session.config)


def pytest_runtest_call(item):
    # Noted after the setup, since a fixture's threads may be meant to outlive the test.
    item.stash[EARLIER_THREADS] = set(threading.enumerate())


def _running_threads(item):
    running = set(threading.enumerate())
    started = running - item.stash.get(EARLIER_THREADS, running)
    return [f"running thread {each.name}" for each in started if not each.daemon]


def _unclosed_garbage(item):
    # pytest would hold the fixtures' values, and a failure's frames, into the next test.
    getattr(item, "funcargs", {}).clear()
    for name in ("last_exc", "last_type", "last_value", "last_traceback"):
        vars(sys).pop(name, None)
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "unraisablehook", lambda raised: found.append(repr(raised.exc_value)))
        while gc.collect():  # what a finalizer lets go of may need another pass
            pass
    return found


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item):
    try:
        yield
    finally:
        if leaks := _running_threads(item) + _unclosed_garbage(item):
            pytest.fail("\n".join(["This test leaked:", *leaks]), pytrace=False)
    _freeze_new_modules(item.config)
