"""Saves a SQLite file and a Postgres dump in mid-work, for later releases to open.

Run it once for each new storage format: write_release.py FOLDER EMPTY_POSTGRES_URL
"""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path

import httpx

sys.path.insert(0, str(Path(__file__).parents[1]))

from perdure.child_server import child_server
from perdure_client import Client
from support.problems import boiler, burn, evaluate, hills, spec
from support.programs import perdure, program
from support.releases import events_until

PROBLEMS = {
    "paper": {"strategy": "paper"},
    "survival": {},
    "costly": {"switch_cost": 500},
    "stepped": {
        "variables": [
            {"name": "x", "low": 0, "high": 10, "step": 0.01},
            {"name": "y", "choices": [0, 2, -2]},
        ]
    },
    "timed": {"budget": {"evaluations": 80, "seconds": 5}},
    "noisy": {
        "noise": "auto",
        "detect_changes": True,
        "constraints": [{"weights": {"x": 1, "y": 1}, "at_most": 9}],
        "budget": {"evaluations": 160},
    },
}


def interrupt(client, http, name):
    problem = client.create(spec(name=name, lease_seconds=3600, **PROBLEMS[name]))
    for environment in (0, 1):
        evaluate(problem, 160, lambda params, e=environment: hills(params, e))
        problem.change()
    evaluate(problem, 20, lambda params: hills(params, 2))
    pending = http.post(
        f"/problems/{name}/ask", json={"count": 3}, headers={"Idempotency-Key": "k"}
    )
    assert problem.deploy().status == "recovering"
    return {
        "pending": pending.json(),
        "problem": problem.describe(),
        "regions": list(map(asdict, problem.regions())),
        "histories": {
            history: http.get(f"/problems/{name}/{history}?order=desc&limit=3").json()[history]
            for history in ("evaluations", "deployments", "environments")
        },
    }


def operate(client, http, name):
    """A live plant that has failed, and is left with a proposal open or paused."""
    problem = client.create(boiler(name=name, approval=name == "proposing", lease_seconds=3600))
    logged = {"air": 9.5, "fuel": "gas"}
    problem.observe([(logged, burn(logged) | {"at": "2026-01-05T08:00:00Z"})])
    problem.optimize(burn)
    problem.update(window=1)
    problem.change(context={"load": 0.8})
    evaluate(problem, 2, partial(burn, best_air=10.0))
    if name == "proposing":
        assert problem.optimize(partial(burn, best_air=10.0)).proposal.is_acceptable
    else:
        assert problem.pause().status == "recovering"
    return {
        "problem": problem.describe(),
        "actions": http.get(f"/problems/{name}/actions").json()["actions"],
        "events": events_until(problem, "proposal" if name == "proposing" else "paused"),
    }


def fill(database, notes):
    token = perdure(
        "token", "create", "test", "--role=admin", "--database", database
    ).stdout.strip()
    headers = {"Authorization": f"Bearer {token}"}
    with (
        child_server(database) as server,
        Client(server.url, token=token) as client,
        httpx.Client(base_url=f"{server.url}/v1", headers=headers) as http,
    ):
        problems = {name: interrupt(client, http, name) for name in sorted(PROBLEMS)}
        operated = {name: operate(client, http, name) for name in ("paused", "proposing")}
    notes.write_text(
        json.dumps({"token": token, "problems": problems, "operated": operated}) + "\n"
    )


def main(folder, postgres):
    (folder := Path(folder)).mkdir()
    fill(f"sqlite:///{folder}/sqlite.db", folder / "sqlite.json")
    with closing(sqlite3.connect(folder / "sqlite.db")) as connection:
        connection.execute("VACUUM")
    fill(postgres, folder / "postgres.json")
    options = ["--rows-per-insert=1000", "--no-owner", "--no-privileges"]
    dump = subprocess.check_output([program("pg_dump"), *options, postgres], text=True)
    # Without psql's own commands, any client can run it.
    (folder / "postgres.sql").write_text(re.sub(r"(?m)^(\\.*|--.*|)\n", "", dump))


if __name__ == "__main__":
    main(*sys.argv[1:])
