import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from perdure import LocalProblem
from perdure_client import ConflictError, NotFoundError
from support.problems import evaluate, every_strategy, hills, spec, story
from support.waiting import BUDGET_SECONDS, before_its_deadline, long_poll


def history(http, problem, kind, **query):
    return http.get(f"/problems/{problem.name}/{kind}", params={"limit": 10_000} | query).json()[
        kind
    ]


@every_strategy
def test_one_seed_tells_the_same_story_over_http_and_locally(client, strategy):
    definition = spec(strategy=strategy)
    local = story(LocalProblem(definition))
    assert story(client.create(definition)) == local
    assert local[-2].solution.id > 1


def test_a_problem_s_life(http, client):
    definition = spec(seed=None)
    path = f"/problems/{definition['name']}"
    created = http.post("/problems", json=definition)
    assert (created.status_code, type(created.json()["seed"])) == (201, int)
    assert http.patch(path, json={"threshold": 5}).json()["threshold"] == 5
    again = http.post("/problems", json=definition)
    assert (again.status_code, again.json()["seed"]) == (200, created.json()["seed"])
    with pytest.raises(ConflictError, match="another definition"):
        client.create(definition | {"threshold": 1})
    client.problem(definition["name"]).delete()
    with pytest.raises(NotFoundError, match=definition["name"]):
        client.problem(definition["name"])


def test_problems_are_paged(http, client):
    names = [client.create(spec(name=f"zz-{letter}")).name for letter in "abc"]
    first = http.get("/problems", params={"after": "zz", "limit": 2}).json()
    second = http.get("/problems", params={"after": first["next"], "limit": 2}).json()
    assert [each["name"] for each in first["problems"] + second["problems"]] == names
    assert second["next"] is None


def test_each_result_says_what_became_of_it(http, client):
    problem = client.create(spec())
    a, b, c = (candidate.id for candidate in problem.ask(3))
    exact = 0.1 + 0.2
    twice = {"results": [{"id": a, "fitness": exact}, {"id": a, "fitness": exact}]}
    receipts = http.post(f"/problems/{problem.name}/tell", json=twice).json()["results"]
    assert [each["status"] for each in receipts] == ["accepted", "duplicate"]
    assert problem.tell({a: 1, b: None, 999: 1}) == {a: "conflict", b: "accepted", 999: "unknown"}
    assert [problem.change(2), problem.change(2)] == [2, 2]
    assert problem.tell({a: exact, c: 1e308}) == {a: "duplicate", c: "stale"}
    assert problem.tell({c: 1e308}) == {c: "duplicate"}
    assert problem.decide().solution is None
    told = [
        (e["fitness"], e["status"], e["environment"]) for e in history(http, problem, "evaluations")
    ]
    assert told == [(exact, "accepted", 1), (None, "accepted", 1), (1e308, "stale", 1)]


def test_an_idempotency_key_repeats_the_answer_and_not_the_work(http, client):
    path = f"/problems/{client.create(spec()).name}"
    for route in ("ask", "changes"):
        first, second = (
            http.post(f"{path}/{route}", json={}, headers={"Idempotency-Key": route}) for _ in "12"
        )
        assert (first.status_code, first.json()) == (200, second.json())
    assert http.get(f"{path}/deploy").json()["environment"] == 2
    reused = http.post(f"{path}/ask", json={"count": 2}, headers={"Idempotency-Key": "ask"})
    assert reused.json()["code"] == "idempotency_key_reused"


def test_deploy_answers_at_the_deadline_with_every_evaluator_stopped(http, client):
    problem, seen, deadline = before_its_deadline(client)
    deployment = problem.deploy(wait=250)
    assert (deployment.status, deployment.solution.params) == ("holding", seen.params)
    assert datetime.fromisoformat(history(http, problem, "deployments")[0]["at"]) == deadline
    assert datetime.now(UTC) >= deadline


def test_wait_ends_at_a_deadline_that_found_nothing(url, client):
    for seconds in BUDGET_SECONDS:
        problem = client.create(spec(budget={"seconds": seconds}))
        problem.ask()
        with long_poll(url, problem) as answer:
            if problem.deploy().deadline:  # a poll that came after it has no deadline to end at
                assert {"status": "searching", "deadline": None}.items() <= answer().items()
                return
    pytest.fail("every deadline passed before the poll arrived")


def test_a_long_poll_with_an_etag_wakes_on_a_change(http, client):
    problem = client.create(spec())
    path = f"/problems/{problem.name}/deploy"
    unchanged = {"If-None-Match": http.get(path).headers["ETag"]}
    assert http.get(path, params={"wait": 0.1}, headers=unchanged).status_code == 304
    with ThreadPoolExecutor() as pool:
        poll = pool.submit(http.get, path, params={"wait": 250}, headers=unchanged)
        problem.change()
        assert poll.result().json()["environment"] == 2


def test_readings_observations_and_an_operator_s_solution(http, client):
    problem = client.create(spec())
    assert list(problem.observe([({"x": 2, "y": 2}, 9.5)]).values()) == ["accepted"]
    assert problem.decide().solution.params == {"x": 2, "y": 2}
    assert problem.set_deployment({"x": 1, "y": 1}).status == "checking"
    assert problem.reading(9).status == "holding"
    assert problem.reading(0, deployment=1).status == "holding"
    assert [each["ended_in"] for each in history(http, problem, "deployments")] == [1, None]


def test_histories_page_both_ways_and_export_with_no_formula(http, client):
    problem = client.create(spec(variables=[{"name": "=1+1", "low": 0, "high": 1}]))
    seen = evaluate(problem, 5, lambda _: 1)
    problem.change()
    path = f"/problems/{problem.name}"
    page = http.get(f"{path}/evaluations", params={"limit": 2, "order": "desc"}).json()
    rest = history(http, problem, "evaluations", after=page["next"], order="desc")
    assert [each["number"] for each in page["evaluations"] + rest] == [5, 4, 3, 2, 1]
    rows = csv.DictReader(io.StringIO(http.get(f"{path}/evaluations?format=csv").text))
    assert [float(row["params.=1+1"]) for row in rows] == [c.params["=1+1"] for c in seen]
    rows = csv.DictReader(io.StringIO(http.get(f"{path}/environments?format=csv").text))
    assert [row["evaluations.search"] for row in rows] == ["5", ""]


def test_32_workers_lose_nothing(http, client):
    problem = client.create(spec())

    def work(_):
        told = {}
        for _ in range(6):
            told |= problem.tell({c.id: hills(c.params) for c in problem.ask(2)})
        return told

    with ThreadPoolExecutor(32) as pool:
        told = [item for each in pool.map(work, range(32)) for item in each.items()]
    assert {status for _, status in told} == {"accepted"}
    assert sorted(n for n, _ in told) == sorted(
        e["id"] for e in history(http, problem, "evaluations")
    )


def test_metrics(url, http, client):
    problem = client.create(spec(budget={"evaluations": 3}))
    evaluate(problem, 3, lambda _: 9)
    lines, label = http.get(f"{url}/metrics").text.splitlines(), f'problem="{problem.name}"'
    assert f"perdure_evaluations_total{{{label}}} 3.0" in lines
    assert f"perdure_switches_total{{{label}}} 0.0" in lines
    assert f'perdure_status{{{label},status="holding"}} 1.0' in lines
    for start in (
        f"perdure_recovery_seconds{{{label}}}",
        'perdure_request_seconds_count{route="tell"}',
    ):
        assert any(line.startswith(start) for line in lines)
