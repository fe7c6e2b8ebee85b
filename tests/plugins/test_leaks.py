import re

LEAKING_TESTS = """
import gc, socket, sqlite3, subprocess, sys, threading
import pytest, sqlalchemy

gc.disable()  # so that only the plugin's own collection finds a cycle
release = threading.Event()

def in_a_cycle(resource):
    cycle = [resource]
    cycle.append(cycle)
    return cycle

@pytest.fixture
def unclosed():
    return in_a_cycle(socket.socket())

def test_dropped_socket(): socket.socket()
def test_socket(): in_a_cycle(socket.socket())
def test_file(): in_a_cycle(open(__file__))
def test_sqlite(): in_a_cycle(sqlite3.connect(":memory:"))
def test_engine(): sqlalchemy.create_engine("sqlite:///a.db").connect().close()
def test_process(): in_a_cycle(subprocess.Popen(["cat"], stdin=subprocess.PIPE))
def test_fixture(unclosed): pass
def test_thread(): threading.Thread(target=release.wait, args=[60]).start()

def test_failure():
    held = in_a_cycle(socket.socket())
    assert not held

def test_tidy():
    release.set()
    with socket.socket() as opened:
        in_a_cycle(opened)
    sqlite3.connect(":memory:").close()
    gc.collect()
"""


def test_a_leak_fails_the_test_that_made_it_and_no_other(pytester, run_pytest):
    names = re.findall(r"def (test_\w+)", LEAKING_TESTS)
    # Each is followed by a test that would meet its garbage.
    pytester.makepyfile(
        re.sub(r"def (test_\w+)", r"def after_\1(): gc.collect()\ndef \1", LEAKING_TESTS)
    )
    printed = run_pytest("-p", "support.leaks", "-rfE", "-o", "python_functions=*test_*").stdout
    blamed = set(re.findall(r"^(FAILED|ERROR) \S+::(\w+)", printed.str(), re.M))
    at_teardown = set(names) - {"test_dropped_socket", "test_tidy"}
    assert blamed == {("ERROR", name) for name in at_teardown} | {
        ("FAILED", "test_dropped_socket"),
        ("FAILED", "test_failure"),
    }
    printed.fnmatch_lines(["*teardown of test_socket*", "This test leaked:", "*unclosed <socket*"])
