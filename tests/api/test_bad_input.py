import json
import subprocess

import pytest

from support.problems import spec

X = {"name": "x", "low": 0, "high": 1}
JSON = {"Content-Type": "application/json"}


@pytest.fixture
def url(sqlite_url):
    return sqlite_url


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"treshold": 1}, "treshold: unknown field"),
        ({"variables": [X | {"low": 2}]}, "low (2) is above high (1)"),
        ({"variables": [X, X]}, "'x' is repeated"),
        ({"variables": []}, "variables"),
        ({"variables": [X | {"name": str(n)} for n in range(201)]}, "at most 200"),
        ({"variables": [X | {"log": True}]}, "low above 0"),
        ({"variables": [X | {"name": "\ud800"}]}, "variables[0].name"),
        ({"threshold": float("nan")}, "threshold: Input should be a finite number"),
        ({"budget": {}}, "evaluations, seconds or both"),
        ({"strategy": "magic"}, "'paper'"),
        ({"strategy": {"name": "paper", "swarm": 3}}, "swarm: unknown field"),
        ({"noise": 0}, "noise: it must be a standard deviation"),
        ({"constraints": [{"weights": {"z": 1}, "at_most": 1}]}, "'z' is not a variable"),
        ({"constraints": [{"weights": {"x": 1}}]}, "either equal_to"),
        ({"constraints": [{"weights": {"x": 1, "y": 1}, "at_least": 16}]}, "no values"),
        ({"constraints": [{"weights": {"x": 1, "y": 1}, "at_least": 15}]}, "no room"),
        ({"start": {"x": 1}}, "'y' is missing"),
    ],
)
def test_a_bad_definition_is_explained_and_not_stored(http, changes, cause):
    definition = spec(**changes)
    answer = http.post("/problems", content=json.dumps(definition), headers=JSON)
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    assert cause in answer.json()["detail"]
    assert http.get(f"/problems/{definition['name']}").status_code == 404


GOOD = '{"id": 1, "fitness": 9}'


@pytest.mark.parametrize(
    ("route", "body", "status", "cause"),
    [
        ("tell", f'{{"results": [{GOOD}, {{"id": 2, "fitness": NaN}}]}}', 422, '"failed": true'),
        ("tell", f'{{"results": [{GOOD}, {{"id": 2, "fitness": 1e999}}]}}', 422, "results[1]"),
        ("tell", f'{{"results": [{GOOD}, {{"id": 2}}]}}', 422, "either `fitness`"),
        (
            "tell",
            f'{{"results": [{GOOD}, {{"params": {{"x": 1}}, "fitness": 1}}]}}',
            422,
            "results[1].params: variable 'y' is",
        ),
        pytest.param("tell", "[" * 100_000, 400, "nested too deeply", id="nesting"),
        ("tell", f'{{"results": [{GOOD}', 400, "not valid JSON"),
        ("deploy", '{"params": {"x": 1, "y": 1, "z": 1}}', 422, "'z', which is not a variable"),
        ("deploy", '{"params": {"x": 11, "y": 1}}', 422, "from 0 to 10"),
        ("ask", '{"count": 0}', 422, "count"),
        ("changes", '{"enviroment": 2}', 422, "enviroment: unknown field"),
        ("readings", '{"fitness": 1}', 422, "Nothing is deployed"),
    ],
)
def test_a_bad_request_is_explained_and_changes_nothing(http, client, route, body, status, cause):
    problem = client.create(spec())
    problem.ask(2)
    path = f"/problems/{problem.name}"
    before = http.get(path).json()
    answer = http.post(f"{path}/{route}", content=body, headers=JSON)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]
    assert http.get(path).json() == before
    assert problem.tell({1: 5}) == {1: "accepted"}


def test_curl_without_a_content_type_is_told_to_send_one(url, http):
    definition = spec()
    command = ["curl", "-s", f"{url}/v1/problems", "-d", json.dumps(definition)]
    refusal = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert refusal["status"] == 415
    assert "Content-Type: application/json" in refusal["detail"]
    assert http.get(f"/problems/{definition['name']}").status_code == 404


@pytest.mark.parametrize("headers", [{"Origin": "https://example.org"}, {"Host": "example.org"}])
def test_a_page_of_another_origin_cannot_drive_the_server(http, client, headers):
    problem = client.create(spec())
    assert http.post(f"/problems/{problem.name}/changes", headers=headers).status_code == 403
    assert problem.deploy().environment == 1


def test_an_oversized_body_is_refused(http):
    assert http.post("/problems", content=b" " * (2**24 + 1), headers=JSON).status_code == 413
