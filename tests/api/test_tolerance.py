"""A live plant with a tolerance, on a real server."""

import asyncio
import csv
import io
import json
import time
from contextlib import closing
from copy import deepcopy
from datetime import datetime

import pytest
import schemathesis

from perdure import LocalProblem
from perdure.api.problem_routes import TOLERANCE_EXAMPLE
from perdure.child_server import child_server
from perdure_client import AsyncClient, Client, InvalidInputError
from support.plants import START, definition
from support.problems import spec
from support.programs import in_process

HEAT = {"name": "heat", "at_most": 90}
MOST_STEPS = 100
PLAN = ("threshold", "tolerance", "trial_share")


def tolerant(**changes):
    given = definition(tolerance=0.5, context=["load"], outcomes=[HEAT], seed=1)
    del given["threshold"]
    return given | changes


def measure(params, load=0.5):
    """At half load the start is worth 83."""
    fitness = 95 - 0.03 * abs(complex(params["x"] - 64 - 4 * load, params["y"] - 62)) ** 2
    return {"fitness": fitness, "outcomes": {"heat": params["x"]}, "context": {"load": load}}


def step(problem, **more):
    return problem.step(**measure(problem.deploy().running.params), **more)


def step_until(problem, is_so):
    for _ in range(MOST_STEPS):
        if is_so(answer := step(problem)):
            return answer
    raise AssertionError("it never came about")


def estimated(problem):
    return step_until(problem, lambda answer: answer.deployment.threshold is not None).deployment


def rows(problem, history="evaluations"):
    return list(csv.DictReader(io.StringIO(problem.export(history))))


def plan(problem):
    found = problem.describe()
    return [*(found[key] for key in PLAN), found["outcomes"][0]["overrun_share"]]


def test_it_has_no_threshold_until_something_is_known(client, http, url):
    given = tolerant(tolerance="2%", trial_share=0.5, outcomes=[HEAT | {"overrun_share": 0.01}])
    assert [http.post("/problems", json=given).status_code for _ in range(2)] == [201, 200]
    assert http.post("/problems", json=given | {"tolerance": 2}).status_code == 409
    problem = client.problem(given["name"])
    assert (plan(problem), problem.deploy().threshold) == ([None, "2%", 0.5, 0.01], None)
    assert problem.describe() in client.problems()
    with closing(problem.events()) as events:
        assert next(events).deployment.threshold is None
    metrics = http.get(f"{url}/metrics").text
    assert f'perdure_status{{problem="{problem.name}",status="checking"}} 1.0' in metrics


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tolerance": None}, "needs a threshold"),
        ({"live": False}, "tolerance needs live"),
        ({"window": 3}, "Leave window out"),
    ],
)
def test_a_definition_that_cannot_work_is_refused(client, changes, cause):
    with pytest.raises(InvalidInputError, match=cause):
        client.create(tolerant(**changes))


def test_it_finds_a_better_solution_in_one_environment(client):
    problem = client.create(tolerant())
    held = step_until(
        problem,
        lambda answer: answer.deployment.status == "holding" and answer.deployment.solution.id > 1,
    ).deployment
    assert measure(held.solution.params)["fitness"] > measure(START)["fitness"]
    assert (held.environment, held.context) == (1, {"load": 0.5})
    assert 70 < held.threshold < 110
    assert len(rows(problem, "deployments")) == held.solution.id


def test_steps_keep_their_times_and_their_context(client):
    problem, told = client.create(tolerant()), []
    for load in (0.2, 0.4, 0.6):
        params, at = problem.deploy().running.params, round(time.time(), 6)
        assert problem.step(**measure(params, load), at=at).status == "accepted"
        told.append((pytest.approx(at, abs=1e-5), load, "accepted"))
    old = problem.step(**measure(START, 0.9), params=START, at=at - 3600)
    told.append((pytest.approx(at - 3600, abs=1e-5), 0.9, "stale"))
    assert (old.status, old.deployment.context) == ("stale", {"load": 0.6})
    assert told == [
        (datetime.fromisoformat(row["at"]).timestamp(), float(row["context.load"]), row["status"])
        for row in rows(problem)
    ]


def test_a_change_begins_an_environment_and_each_has_the_problem_s_own_threshold(client, http):
    problem = client.create(tolerant())
    estimated(problem)
    assert problem.change(context={"load": 0.9}) == 2
    problem.update(threshold=80)
    assert problem.change() == 3
    problem.update(threshold=None)
    assert estimated(problem).environment == 3
    listed = http.get(f"/problems/{problem.name}/environments").json()["environments"]
    assert [each["threshold"] for each in listed] == [None, 80, None]
    assert [each["context"]["load"] for each in listed] == [0.5, 0.9, 0.5]
    assert [row["threshold"] for row in rows(problem, "environments")] == ["", "80.0", ""]


def test_each_field_can_be_set_and_removed_in_mid_run(client):
    problem = client.create(tolerant())
    for changes, expected in [
        ({"tolerance": "2%"}, [None, "2%", None, None]),
        ({"trial_share": 0.25, "threshold": 80}, [80, "2%", 0.25, None]),
        ({"outcomes": [{"name": "heat", "overrun_share": 0.01}]}, [80, "2%", 0.25, 0.01]),
        ({"threshold": None}, [None, "2%", 0.25, 0.01]),
        ({"tolerance": None, "threshold": 81}, [81, None, 0.25, 0.01]),
        ({"threshold": None, "trial_share": None}, [81, None, None, 0.01]),
        ({"outcomes": [{"name": "heat", "overrun_share": None}]}, [81, None, None, None]),
        ({"tolerance": 1, "threshold": None}, [None, 1, None, None]),
    ]:
        problem.update(**changes)
        assert plan(problem) == expected
        assert json.loads(rows(problem, "actions")[-1]["detail"]).keys() <= changes.keys()
        answer = step(problem)
        assert answer.status == "accepted"
        assert expected[1] or answer.deployment.threshold == 81


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tolerance": None}, "needs a threshold"),
        ({"tolerance": None, "threshold": None}, "needs a threshold"),
        *(({"tolerance": each}, "a percentage") for each in (0, -1, "2", "0%", "two%", True)),
        *(({"trial_share": each}, "trial_share") for each in (0, 1.5, "5%")),
        ({"outcomes": [{"name": "heat", "overrun_share": 0.6}]}, "overrun_share"),
        ({"outcomes": [{"name": "cold", "overrun_share": 0.1}]}, "not one of"),
        ({"switch_cost": 1}, "Leave switch_cost out"),
        ({"threshold": 70}, "worst_allowed must be below"),
    ],
)
def test_a_bad_change_of_plan_is_explained_and_changes_nothing(client, changes, cause):
    problem = client.create(tolerant())
    before = problem.describe()
    with pytest.raises(InvalidInputError, match=cause):
        problem.update(**changes)
    assert problem.describe() == before


@pytest.mark.parametrize("field", ["tolerance", "trial_share"])
def test_a_problem_that_is_not_live_cannot_be_given_one(client, field):
    with pytest.raises(InvalidInputError, match=f"{field} needs live"):
        client.create(spec()).update(**{field: 0.5})


def test_the_example_answers_as_the_document_says(http, url):
    schema = schemathesis.openapi.from_dict(deepcopy(http.get(f"{url}/openapi.json").json()))
    name, told = spec()["name"], {"fitness": 90, "outcomes": {"pressure": 10}}
    for method, route, body in [
        ("post", "", TOLERANCE_EXAMPLE | {"name": name}),
        ("get", "/{name}/deploy", None),
        ("post", "/{name}/step", told),
        ("patch", "/{name}", {"tolerance": 0.5}),
        ("post", "/{name}/changes", {}),
        *(("get", f"/{{name}}/{e}", None) for e in ("environments", "evaluations", "regions")),
    ]:
        answer = http.request(method, f"/problems{route.format(name=name)}", json=body)
        assert answer.is_success, answer.text
        schema[f"/v1/problems{route}"][method].validate_response(answer)


def test_the_asynchronous_client_steps_and_changes_the_plan(sqlite_url):
    async def run():
        async with AsyncClient(sqlite_url) as client:
            problem = await client.create(tolerant(threshold=80))
            await problem.update(tolerance="1%", threshold=None)
            return await problem.step(**measure(START)), await problem.describe()

    answer, found = asyncio.run(run())
    assert (answer.status, found["tolerance"], found["threshold"]) == ("accepted", "1%", None)
    assert answer.deployment.threshold == found["deployment"]["threshold"]


class Twin:
    """A problem in this process. The model goes by the measures' times, so both get the same."""

    def __init__(self, problem, given):
        self.now = datetime.fromisoformat(problem.describe()["created_at"]).timestamp()
        self.local = LocalProblem(given, lambda: self.now)

    def assert_steps_alike(self, problem, count):
        for turn in range(count):
            self.now = round(time.time(), 6)
            told = measure(problem.deploy().running.params, turn % 3 / 2) | {"at": self.now}
            assert problem.step(**told) == self.local.step(**told)


@pytest.mark.slow
def test_a_run_outlasts_the_server_and_goes_on_as_in_process(database_url, port):
    given = tolerant(noise="auto")
    with child_server(database_url, port) as server, Client(server.url) as client:
        twin = Twin(problem := client.create(given), given)
        twin.assert_steps_alike(problem, 12)
        server.process.kill()
    with child_server(database_url, port) as server, Client(server.url) as client:
        problem = client.problem(given["name"])
        assert problem.deploy() == twin.local.deploy()
        twin.assert_steps_alike(problem, 12)
        assert len({(row["params.x"], row["params.y"]) for row in rows(problem)}) > 1


@pytest.mark.slow
@pytest.mark.parametrize(("source", "target"), [("sqlite", "postgres"), ("postgres", "sqlite")])
def test_a_backup_restores_and_carries_on(new_database, tmp_path, source, target):
    source, target, file = new_database(source), new_database(target), tmp_path / "backup.db"
    with child_server(source) as server, Client(server.url) as client:
        problem = client.create(tolerant(tolerance="1%"))
        problem.change()
        estimated(problem)
        before = [problem.describe(), problem.export(), problem.export("environments")]
    assert in_process("backup", file, "--database", source).returncode == 0
    assert in_process("restore", file, "--database", target).returncode == 0
    with child_server(target) as server, Client(server.url) as client:
        problem = client.problem(problem.name)
        assert [problem.describe(), problem.export(), problem.export("environments")] == before
        assert step(problem).status == "accepted"
