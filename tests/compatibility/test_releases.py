"""What each release stored in mid-recovery opens whole, and carries on. Never rewrite the files."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import httpx
import psycopg
import pytest

from perdure.child_server import child_server
from perdure_client import Client
from support.problems import evaluate, hills
from support.releases import assert_holds

RELEASES = sorted(Path(__file__).parent.glob("format-*"))


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_stored_recovery_carries_on(folder, database_url):
    if database_url.startswith("sqlite"):
        shutil.copy(folder / "sqlite.db", database_url.removeprefix("sqlite:///"))
        saved = json.loads((folder / "sqlite.json").read_text())
    else:
        with psycopg.connect(database_url) as connection:
            connection.execute((folder / "postgres.sql").read_text())
        saved = json.loads((folder / "postgres.json").read_text())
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
