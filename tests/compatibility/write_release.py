"""Saves a SQLite file and a Postgres dump in mid-recovery, for later releases to open.

Run it once for each new storage format: write_release.py FOLDER EMPTY_POSTGRES_URL
"""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import httpx

sys.path.insert(0, str(Path(__file__).parents[1]))

from perdure.child_server import child_server
from perdure_client import Client
from support.problems import evaluate, hills, spec
from support.programs import perdure, program

PROBLEMS = {
    "paper": {"strategy": "paper"},
    "survival": {},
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
    notes.write_text(json.dumps({"token": token, "problems": problems}) + "\n")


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
