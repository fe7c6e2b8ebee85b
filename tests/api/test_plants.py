"""Outcomes, context and choices: the same from a server and from `LocalProblem`."""

import csv
import io
from math import nan
from types import MappingProxyType

import numpy as np
import pytest

from perdure import LocalProblem
from perdure_client import Client, InvalidInputError
from support.problems import boiler, burn, evaluate, limited, pressed, spec

GOOD = {"fitness": 9, "outcomes": {"pressure": 11}}
START = {"x": 4, "y": 0}


@pytest.fixture(params=["local", "server"])
def create(request):
    if request.param == "local":
        yield LocalProblem
    else:
        with Client(request.getfixturevalue("sqlite_url")) as client:
            yield client.create


def rows(problem, history="evaluations"):
    return list(csv.DictReader(io.StringIO(problem.export(history))))


def test_a_live_recovery_is_the_same_on_a_server_and_is_on_record(client, http):
    def recover(problem):
        problem.optimize(burn)
        problem.change(None, 88, deployed_outcomes={"pressure": 10}, context={"load": 0.8})
        return evaluate(problem, 1, lambda params: burn(params, 10)), problem.deploy()

    problem = client.create(definition := boiler())
    (trial,), deployment = told = recover(problem)
    assert told == recover(LocalProblem(definition))
    assert deployment.context == {"load": 0.8}

    def last(history):
        return http.get(f"/problems/{problem.name}/{history}").json()[history][-1]

    entry, line = last("evaluations"), rows(problem)[-1]
    expected = {
        "params": trial.params,
        **burn(trial.params, 10),
        "context": {"load": 0.8},
        "predicted": trial.predicted,
        "spread": trial.spread,
    }
    assert entry.items() >= expected.items()
    assert list(line.items())[-6:] == [
        ("outcomes.pressure", str(entry["outcomes"]["pressure"])),
        ("context.ambient", ""),
        ("context.load", "0.8"),
        ("predicted", str(float(trial.predicted))),
        ("spread", str(float(trial.spread))),
        ("forgotten", "False"),
    ]
    assert last("environments")["context"] == {"load": 0.8}
    assert last("environments")["outcomes"] == deployment.solution.outcomes


def test_a_deployment_s_outcomes_are_on_record(client):
    problem = client.create(limited(budget={"evaluations": 1}))
    problem.optimize(lambda _: GOOD)
    assert rows(problem, "deployments")[0]["outcomes.pressure"] == "11.0"


def test_a_stale_result_keeps_what_its_candidate_was_asked_with(client, http):
    problem = client.create(boiler())
    problem.change(None, 88, deployed_outcomes={"pressure": 10}, context={"load": 0.8})
    (trial,) = problem.ask()
    problem.change(context={"load": 0.1})
    assert problem.tell({trial.id: GOOD}) == {trial.id: "stale"}
    entry = http.get(f"/problems/{problem.name}/evaluations").json()["evaluations"][-1]
    assert (entry["params"], entry["outcomes"]) == (trial.params, GOOD["outcomes"])
    assert (entry["context"], entry["predicted"]) == ({"load": 0.8}, trial.predicted)


@pytest.mark.parametrize("is_stale", [False, True])
def test_a_repeat_with_other_outcomes_is_a_conflict(create, is_stale):
    problem = create(limited())
    (candidate,) = problem.ask()
    if is_stale:
        problem.change()
    results = [GOOD, GOOD, GOOD | {"outcomes": {"pressure": 11.5}}]
    statuses = [problem.tell({candidate.id: each})[candidate.id] for each in results]
    assert statuses == ["stale" if is_stale else "accepted", "duplicate", "conflict"]


def test_a_notice_for_the_current_environment_adds_only_context_not_yet_told(create):
    problem = create(spec(context=["ambient", "load"]))
    problem.change(1, context={"load": 0.5})
    assert problem.deploy().context == {"load": 0.5}
    problem.change(2, context={"load": 0.8})
    problem.change(1, context={"ambient": -5})
    assert problem.change(2, context={"ambient": 14, "load": 0.1}) == 2
    assert problem.deploy().context == {"ambient": 14, "load": 0.8}
    problem.change()
    assert problem.deploy().context == {}


def test_any_mapping_and_numpy_s_numbers_may_be_told(create):
    problem = create(limited(start=START))
    outcomes = MappingProxyType({"pressure": np.float32(11)})
    problem.observe([(START, MappingProxyType({"fitness": np.int64(9), "outcomes": outcomes}))])
    assert problem.reading(9, outcomes=outcomes).solution.outcomes == {"pressure": 11}


@pytest.mark.parametrize("strategy", ["paper", "survival"])
def test_choices_come_back_as_they_were_written(create, strategy):
    choices = ["gas", 2, 2.5, "7"]
    variables = [{"name": "fuel", "choices": choices}, {"name": "x", "low": 0, "high": 1}]
    problem = create(spec(variables=variables, strategy=strategy, budget={"evaluations": 40}))
    seen = evaluate(problem, 40, lambda params: 9 * (params["fuel"] == "7"))
    assert {repr(each.params["fuel"]) for each in seen} <= set(map(repr, choices))
    assert problem.deploy().solution.params["fuel"] == "7"
    assert repr(problem.set_deployment({"fuel": 2.0, "x": 0}).solution.params["fuel"]) == "2"
    with pytest.raises(InvalidInputError, match=r"must be one of 'gas', 2, 2\.5, '7', not 7"):
        problem.set_deployment({"fuel": 7, "x": 0})


def test_an_array_gives_a_choice_s_place_in_its_list():
    _, values = LocalProblem(boiler(start={"air": 9, "fuel": "oil"})).ask_array()
    assert values.tolist() == [[9, 1]]


def second(result):
    return lambda problem: problem.tell({1: GOOD, 2: result})


@pytest.mark.parametrize(
    ("call", "code", "cause"),
    [
        (second(9), "invalid_outcomes", "results[1].outcomes lacks 'pressure'"),
        (second(GOOD | {"outcomes": {"pressure": nan}}), "invalid_outcomes", "finite number"),
        (second(GOOD | {"outcomes": {"presure": 1}}), "invalid_outcomes", "outcomes: 'pressure'"),
        (second({"fitness": 9, "pressure": 1}), "invalid_input", "under 'outcomes'"),
        (second({"outcomes": {"pressure": 1}}), "invalid_input", "needs either a 'fitness'"),
        (lambda p: p.observe([(START, 9)]), "invalid_outcomes", "lacks 'pressure'"),
        (lambda p: p.observe([(START | {"x": "4"}, GOOD)]), "invalid_params", "must be a number"),
        (lambda p: p.reading(0, outcomes={"flow": 1}), "invalid_outcomes", "names 'flow'"),
        (lambda p: p.change(context={"wind": 1}), "invalid_context", "context: 'load'"),
        (lambda p: p.change(context={"load": nan}), "invalid_context", "finite number"),
        (lambda p: p.change(deployed_outcomes={"pressure": 1}), "invalid_fitness", "need the"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(create, call, code, cause):
    problem = create(limited(start=START, context=["load"]))
    problem.ask(3)
    before = problem.deploy()
    with pytest.raises(InvalidInputError) as refusal:
        call(problem)
    assert refusal.value.code == code
    assert cause in refusal.value.message
    assert problem.deploy() == before
    assert problem.tell({1: pressed(START)}) == {1: "accepted"}


def test_a_problem_with_none_of_these_keeps_its_columns(sqlite_url):
    problem = Client(sqlite_url).create(spec())
    histories = ("evaluations", "deployments", "environments")
    assert [problem.export(each).split()[0].split(",")[-2:] for each in histories] == [
        ["at", "forgotten"],
        ["recovery_seconds", "at"],
        ["evaluations.reading", "evaluations.observed"],
    ]


def test_a_spreadsheet_gets_text_as_text_and_numbers_as_numbers(sqlite_url):
    cells = {"=1+1": "'=1+1", " @a": "' @a", "-2": "'-2", "'a": "''a", "a,b": "a,b", -3: "-3"}
    problem = Client(sqlite_url).create(spec(variables=[{"name": "=x", "choices": list(cells)}]))
    problem.observe([({"=x": choice}, -1.5) for choice in cells])
    assert [(each["params.=x"], each["fitness"]) for each in rows(problem)] == [
        (cell, "-1.5") for cell in cells.values()
    ]
