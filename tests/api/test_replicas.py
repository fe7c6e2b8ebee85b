import json
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import yaml

from perdure.child_server import child_server
from perdure_client import Client
from support.load import Load
from support.problems import evaluate, spec
from support.programs import perdure, program
from support.waiting import long_poll

ROOT = Path(__file__).parents[2]


def start_together(stack, database, count, **settings):
    with ThreadPoolExecutor(count) as pool:
        servers = [child_server(database, **settings) for _ in range(count)]
        return list(pool.map(stack.enter_context, servers))


@pytest.mark.slow
def test_replicas_start_together_and_share_every_problem(database_url):
    with ExitStack() as stack:
        servers = start_together(stack, database_url, 3)
        clients = [stack.enter_context(Client(each.url)) for each in servers]
        definition = spec(budget={"evaluations": 1}, lease_seconds=3600)
        with ThreadPoolExecutor() as pool:
            problems = list(pool.map(lambda client: client.create(definition), clients))
        with long_poll(servers[0].url, problems[0]) as answer:
            (candidate,) = problems[1].ask()
            problems[2].tell({candidate.id: 9})
            assert answer()["solution"]["params"] == candidate.params
        with Load(problems * 2) as load:
            load.told[candidate.id] = 9
            load.await_progress(400)
        load.assert_all_is_there_once()


def test_the_composed_services_as_plain_processes(new_database, tmp_path, monkeypatch, port):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    replicas = [name for name, each in services.items() if each.get("command") == ["serve"]]
    config = (ROOT / services["proxy"]["volumes"][0].partition(":")[0]).read_text()
    nginx = program("nginx")
    url = f"http://127.0.0.1:{port}"
    with ExitStack() as stack:
        servers = start_together(stack, new_database("postgres"), 2, token="secret")
        for name, server in zip(replicas, servers, strict=True):
            assert f"server {name}:8000" in config
            config = config.replace(f"{name}:8000", server.url.removeprefix("http://"))
        config = config.replace("listen 8000", f"listen 127.0.0.1:{port}")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        paths = "".join(f"{kind}_temp_path {tmp_path};" for kind in kinds)
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; error_log stderr; events {{}}"
            f"http {{ access_log off; {paths}\n{config} }}"
        )
        proxy = stack.enter_context(subprocess.Popen([nginx, "-c", tmp_path / "nginx.conf"]))
        stack.callback(proxy.terminate)
        problem = Client(url, token="secret", retry_seconds=90).create(spec())
        evaluate(problem, 40)
        for server in servers:
            with Client(server.url, token="secret") as client:
                assert client.problem(problem.name).describe()["evaluations"] == 40
            assert "Refused" not in server.log.read_text()
        servers[1].process.send_signal(signal.SIGSTOP)
        try:
            impatient = Client(url, token="secret", retry_seconds=0).problem(problem.name)
            assert [impatient.deploy(wait=0.01).status for _ in range(4)] == ["searching"] * 4
            assert [impatient.change() for _ in range(4)] == [2, 3, 4, 5]
        finally:
            servers[1].process.send_signal(signal.SIGCONT)
        with closing(problem.events()) as events:  # a proxy that buffered would hold them back
            assert next(events).deployment.status == "searching"
            servers[0].process.kill()
            evaluate(problem, 80)
            assert [next(events).event for _ in range(2)] == ["deployment", "status"]
        assert problem.deploy().status == "holding"

        monkeypatch.setenv("PERDURE_TOKEN", "secret")
        command = [part.replace("http://proxy:8000", url) for part in services["bench"]["command"]]
        assert "Geometric mean" in perdure(*command, "--evaluations=40").stdout

        monkeypatch.setenv("http_proxy", servers[0].url)
        (check,) = re.findall(r'CMD (\["python".*\])', (ROOT / "Dockerfile").read_text())
        for server, is_healthy in zip(servers, (False, True), strict=True):
            monkeypatch.setenv("PERDURE_PORT", server.url.rpartition(":")[2])
            finished = subprocess.run([sys.executable, *json.loads(check)[1:]], capture_output=True)
            assert (finished.returncode == 0) == is_healthy
