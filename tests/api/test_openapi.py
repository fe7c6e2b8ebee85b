import subprocess
import sys
from copy import deepcopy

import httpx
import pytest
import schemathesis

from perdure.api.problem_routes import EXAMPLE, LIVE_EXAMPLE
from perdure.child_server import child_server
from perdure_client import Client
from support.problems import evaluate, spec


def test_every_route_answers_its_example_as_the_document_says(url, http, client):
    document = http.get(f"{url}/openapi.json").json()
    schema = schemathesis.openapi.from_dict(deepcopy(document))
    problem = client.create(spec(variables=EXAMPLE["variables"]))
    evaluate(problem, 80, lambda params: params["speed"])
    for temp in range(20, 24):  # up to the deployment that the reading's example names
        problem.set_deployment({"speed": 100, "temp": temp})
    live = client.create(LIVE_EXAMPLE | {"name": spec()["name"]})

    def example(body):
        if "examples" in body:
            return body["examples"][0]
        return example(document["components"]["schemas"][body["$ref"].rpartition("/")[2]])

    routes = [(path, method) for path, methods in document["paths"].items() for method in methods]
    assert len(routes) == 28
    routes.remove(("/v1/problems/{name}/events", "get"))  # it never ends
    for path, method in sorted(routes, key=lambda route: route[1] == "delete"):
        body = document["paths"][path][method].get("requestBody")
        given = body and example(body["content"]["application/json"]["schema"])
        if path == "/v1/problems" and body:
            given |= {"name": spec()["name"]}
        name = live.name if path.endswith("/step") else problem.name
        answer = http.request(method, url + path.format(name=name, id=1), json=given)
        assert answer.is_success or "{id}" in path, (path, method, answer.text)
        schema[path][method].validate_response(answer)


def test_a_live_problem_answers_as_the_document_says(sqlite_url):
    with httpx.Client(base_url=sqlite_url, timeout=60) as http:
        document = http.get("/openapi.json").json()
        shapes, name = document["components"]["schemas"], spec()["name"]
        schema = schemathesis.openapi.from_dict(deepcopy(document))
        calls = [
            ("post", "", LIVE_EXAMPLE | {"name": name}),
            ("post", "/{name}/changes", shapes["Change"]["examples"][-1]),
            ("post", "/{name}/readings", shapes["Reading"]["examples"][-1] | {"fitness": 88}),
            ("post", "/{name}/ask", {}),
            ("post", "/{name}/tell", shapes["Tell"]["examples"][-1]),
            ("post", "/{name}/deploy", {}),
        ]
        for route in ("regions", "evaluations", "deployments", "environments"):
            calls.append(("get", f"/{{name}}/{route}", None))
        for method, route, body in calls:
            answer = http.request(method, f"/v1/problems{route.format(name=name)}", json=body)
            assert answer.is_success, answer.text
            schema[f"/v1/problems{route}"][method].validate_response(answer)


@pytest.mark.slow
def test_generated_requests_get_no_500_and_no_undocumented_answer(database_url, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance,response_headers_conformance,negative_data_rejection"
    (tmp_path / "schemathesis.toml").write_text(
        # A generated wait would hold the test, and a generated delete would leave only 404s.
        '[parameters]\n"query.wait" = 0\n'
        '[[operations]]\ninclude-path-regex = "/events$"\nenabled = false\n'
        '[[operations]]\nexclude-method = "DELETE"\nparameters = { "path.name" = "mixer-3" }\n'
        '[[operations]]\ninclude-method = "DELETE"\nparameters = { "path.name" = "other" }\n'
    )
    with child_server(database_url) as server:
        for name in ("mixer-3", "other"):
            evaluate(Client(server.url).create(EXAMPLE | {"name": name}), 200, lambda _: 1)
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        command += [
            "--checks",
            checks,
            "--phases=examples,fuzzing",
            "--seed=1",
            "--max-examples=15",
            "--suppress-health-check=too_slow",
            "--request-timeout=60",
        ]
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "Tested: 27" in finished.stdout
