"""What each release stored in mid-work opens whole, and carries on. Never rewrite the files."""

import json
import re
import shutil
from dataclasses import asdict
from pathlib import Path

import httpx
import psycopg
import pytest

from perdure.child_server import child_server
from perdure_client import Client
from support.problems import burn, evaluate, hills
from support.releases import assert_holds, events_until

RELEASES = sorted(Path(__file__).parent.glob("format-*"))


def shown(file):
    """The upgrade drops the default that releases stored for `crossing`."""
    return json.loads(re.sub(r'("crossing": ?)"bold"', r"\1null", file.read_text()))


def restore(folder, database_url):
    """Returns what the release showed before it stopped."""
    if database_url.startswith("sqlite"):
        shutil.copy(folder / "sqlite.db", database_url.removeprefix("sqlite:///"))
        return shown(folder / "sqlite.json")
    with psycopg.connect(database_url) as connection:
        connection.execute((folder / "postgres.sql").read_text())
    return shown(folder / "postgres.json")


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_stored_recovery_carries_on(folder, database_url):
    saved = restore(folder, database_url)
    headers = {"Authorization": f"Bearer {saved['token']}"}
    with (
        child_server(database_url) as server,
        Client(server.url, token=saved["token"]) as client,
        httpx.Client(headers=headers, timeout=60) as http,
    ):
        assert httpx.get(f"{server.url}/v1/problems", timeout=60).status_code == 401
        for name, then in saved["problems"].items():
            problem, path = client.problem(name), f"{server.url}/v1/problems/{name}"
            assert len(problem.export().splitlines()) == 1 + then["problem"]["evaluations"]
            if name == "timed":
                assert problem.deploy(wait=10).status in ("holding", "degraded")
            else:
                assert_holds(problem.describe(), then["problem"])
                assert_holds(list(map(asdict, problem.regions())), then["regions"])
                for history, entries in then["histories"].items():
                    assert_holds(
                        http.get(f"{path}/{history}?order=desc&limit=3").json()[history], entries
                    )
            again = http.post(f"{path}/ask", json={"count": 3}, headers={"Idempotency-Key": "k"})
            assert again.json() == then["pending"]
            results = {each["id"]: hills(each["params"], 2) for each in again.json()["candidates"]}
            assert set(problem.tell(results).values()) == {"accepted"}
            evaluate(problem, 160, lambda params: hills(params, 2))
            after = problem.deploy()
            assert after.status == "holding"
            assert after.solution.id > then["problem"]["deployment"]["solution"]["id"]


@pytest.mark.parametrize("folder", RELEASES[1:], ids=lambda folder: folder.name)
def test_a_stored_proposal_pause_and_events_carry_on(folder, database_url):
    saved = restore(folder, database_url)
    headers = {"Authorization": f"Bearer {saved['token']}"}
    assert saved["operated"].keys() == {"paused", "proposing"}
    with child_server(database_url) as server, Client(server.url, token=saved["token"]) as client:
        for name, then in saved["operated"].items():
            problem, (last, kind, *_) = client.problem(name), then["events"][-1]
            actions = httpx.get(f"{server.url}/v1/problems/{name}/actions", headers=headers)
            assert_holds(actions.json()["actions"], then["actions"])
            assert_holds(problem.describe(), then["problem"])
            assert events_until(problem, kind) == then["events"]
            assert problem.ask() == []
            if proposal := then["problem"]["deployment"]["proposal"]:
                assert problem.accept(proposal["id"]).solution.params == proposal["params"]
            else:
                problem.resume()
            assert problem.optimize(lambda params: burn(params, 10.0)).status == "holding"
            assert events_until(problem, "deployment", last)[0][0] == last + 1
