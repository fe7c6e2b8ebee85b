import json
import os
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from perdure.api.access import REFRESH_SECONDS
from perdure.api.settings import Settings
from perdure.child_server import child_process, child_server
from perdure.store import tokens
from perdure.store.database import Database
from perdure.store.tokens import Grant
from perdure_bench.service.servers import http_client
from perdure_client import AccessError, Client
from support.problems import evaluate, spec
from support.programs import in_process

START = {"x": 2, "y": 2}
# Each needs no more than the one after it.
REQUESTS = [
    ("GET", "/deploy", None),
    ("GET", "/evaluations", None),
    ("POST", "/ask", {}),
    ("POST", "/changes", {}),
    ("POST", "/deploy", {}),
    ("POST", "/forget", {"before": "2025-03-01T00:00:00Z"}),
    ("PATCH", "", {"threshold": 1}),
]


def test_roles_and_problem_limits(database_url):
    with child_server(database_url, token="root") as server:
        database = Database(database_url)
        made = {
            role: tokens.create(database, role, Grant(role))
            for role in ("read", "evaluate", "admin")
        }
        limited = tokens.create(database, "limited", Grant("admin", "ours"))
        database.engine.dispose()
        time.sleep(REFRESH_SECONDS)
        Client(server.url, token="root").create(spec(name="theirs"))
        Client(server.url, token=limited).create(spec(name="ours"))

        def statuses(token, name):
            headers, path = {"Authorization": f"Bearer {token}"}, f"{server.url}/v1/problems/{name}"
            with httpx.Client(headers=headers, timeout=60) as http:
                return [http.request(m, path + end, json=b).status_code for m, end, b in REQUESTS]

        for role, allowed in (("read", 2), ("evaluate", 4), ("admin", 7)):
            assert statuses(made[role], "ours") == [200] * allowed + [403] * (7 - allowed)
        assert statuses(limited, "ours") == [200] * 7
        Client(server.url, token="root").create(spec(name="live", live=True, start=START))
        assert Client(server.url, token=made["evaluate"]).problem("live").step(9).why == "stay"
        with pytest.raises(AccessError, match="'evaluate'"):
            Client(server.url, token=made["read"]).problem("live").step(9)
        assert statuses(limited, "theirs") == [403] * 7
        assert statuses("wrong", "ours") == [401] * 7
        assert [each["name"] for each in Client(server.url, token=limited).problems()] == ["ours"]
        for token, cause in (
            (limited, "'ours' alone"),
            (made["evaluate"], "'admin'"),
            (None, "Bearer"),
        ):
            with pytest.raises(AccessError, match=cause):
                Client(server.url, token=token).create(spec())
        headers = {"Authorization": f"Bearer {limited}"}
        assert httpx.get(f"{server.url}/metrics", headers=headers, timeout=60).status_code == 403


def test_a_token_from_making_to_revoking_is_never_stored_or_logged(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no file" in in_process("token", "create", "lost", "--role=read").stderr
    monkeypatch.setenv("PERDURE_DATABASE", address := f"sqlite:///{tmp_path}/a.db")
    token = in_process("token", "create", "line-3", "--role=admin").stdout.strip()
    assert in_process("token", "create", "line-3", "--role=read").returncode == 4
    with child_server(address) as server:
        problem = Client(server.url, token=token).create(spec())
        evaluate(problem, 80)
        misplaced = f"{server.url}/v1/problems/{token}?token={token}"
        assert httpx.get(misplaced, timeout=60).status_code == 401
        assert [
            each["name"] for each in json.loads(in_process("token", "list", "--json").stdout)
        ] == ["line-3"]
        with ThreadPoolExecutor() as pool:
            waiting = Client(server.url, token=token).create(spec(budget={"seconds": 1000}))
            poll = pool.submit(waiting.deploy, wait=250)
            assert in_process("token", "revoke", "line-3").returncode == 0
            time.sleep(REFRESH_SECONDS)
            with closing(sqlite3.connect(tmp_path / "a.db")) as other, other:
                other.execute(
                    "UPDATE perdure_problems SET version = version + 1,"
                    " deployment = replace(deployment, 'searching', 'holding')"
                )
            assert isinstance(poll.exception(), AccessError)
        for given in (token, None):  # with its last token gone, it is still not open to all
            with pytest.raises(AccessError):
                Client(server.url, token=given).problems()
        log = server.log.read_text()
    entries = list(map(json.loads, log.splitlines()))
    assert {"problem": problem.name, "solution": 1}.items() <= next(
        each for each in entries if each["message"] == "Deployment"
    ).items()
    assert token not in log
    assert not any(token.encode() in file.read_bytes() for file in tmp_path.iterdir())


def test_under_a_root_path_all_but_the_public_pages_need_a_token(shared_server):
    settings = {"PERDURE_DATABASE": shared_server("sqlite").database, "PERDURE_TOKEN": "root\n"}
    command = [sys.executable, "-m", "uvicorn", "--factory", "perdure.api.app:create_app"]
    with (
        child_process([*command, "--root-path=/perdure"], os.environ | settings) as server,
        http_client(server.url) as http,
    ):
        problem = Client(server.url, token="root\r\n").create(spec())
        assert http.delete(f"/v1/problems/{problem.name}").status_code == 401
        for path in (
            "/metrics",
            "/v1/problems",
            "/unheard-of",
            "//v1/problems",
            "/perdure/metrics",
        ):
            assert http.get(server.url + path).status_code == 401
        for path in ("/", "/healthz", "/docs", "/openapi.json", "/dashboard/main.js"):
            assert http.get(path).status_code == 200
        assert problem.change() == 2


@pytest.mark.parametrize("token", ["sec\nret", "secrét", " "])
def test_a_token_that_cannot_be_sent_is_refused_and_not_shown(token, monkeypatch):
    monkeypatch.setenv("PERDURE_TOKEN", token)
    for use in (Settings, lambda: Client("http://127.0.0.1", token=token)):
        with pytest.raises(ValueError, match="one line of printable ASCII") as refusal:
            use()
        assert "sec" not in str(refusal.value)
