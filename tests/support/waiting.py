"""Puts requests and deadlines in order, however slow the machine is."""

import json
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection

from support.problems import evaluate, spec

# A test that must act before a deadline tries again with the next of these if it was too slow.
BUDGET_SECONDS = (1, 4, 16, 50)


def before_its_deadline(client):
    """A problem with one result, that result's candidate, and the deadline that was still ahead."""
    for seconds in BUDGET_SECONDS:
        problem = client.create(spec(budget={"seconds": seconds}))
        (candidate,) = evaluate(problem, 1, lambda _: 9)
        if deadline := problem.deploy().deadline:
            return problem, candidate, deadline.at
    raise AssertionError("every deadline passed before one result was told")


@contextmanager
def sent(url, method, path, body=None):
    """Sends a request that the server has read on entry. Gives a function to await its answer."""
    with closing(HTTPConnection(url.removeprefix("http://"), timeout=120)) as connection:
        content = body and json.dumps(body)
        connection.request(method, path, content, {"Content-Type": "application/json"})
        # The server takes connections in order, so an answer on a newer one comes after that.
        with closing(HTTPConnection(connection.host, connection.port, timeout=120)) as later:
            later.request("GET", "/".join([*path.split("/")[:4], "deploy"]))
            later.getresponse().read()
        yield lambda: json.load(connection.getresponse())


def long_poll(url, problem):
    return sent(url, "GET", f"/v1/problems/{problem.name}/deploy?wait=250")


def eventually(is_so, seconds=60):
    give_up = time.monotonic() + seconds
    while not (found := is_so()):
        assert time.monotonic() < give_up, "it never came about"
        time.sleep(0.02)
    return found
