import numpy as np
import pytest

from perdure import LocalProblem
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from support.problems import evaluate, hills, spec

HOME = {"x": 2.1, "y": 2}  # where `hills` is 10


def noisy(fitness, deviation, seed=0):
    random = np.random.default_rng(seed)
    return lambda params: fitness(params) + random.normal(0, deviation)


def held(**changes):
    problem = LocalProblem(spec(start=HOME, **changes))
    assert problem.reading(10).status == "holding"
    return problem


@pytest.mark.parametrize("bad", [7.9, -1e308])
def test_one_bad_reading_is_checked_and_causes_no_switch(bad):
    problem = held(noise=0.3)
    assert problem.reading(bad).status == "checking"
    assert evaluate(problem, 200)[0].purpose == "deployed"
    after = problem.deploy()
    assert (after.status, after.environment, after.solution.id) == ("holding", 1, 1)


def test_a_solution_at_the_threshold_does_not_flap():
    problem, measure = held(noise=0.3), noisy(lambda p: 8 if p == HOME else hills(p), 0.3)
    for _ in range(500):
        problem.reading(measure(problem.deploy().solution.params))
        evaluate(problem, 5, measure)
    assert problem.deploy().environment <= 3


def test_confirming_a_failure_is_inside_the_deadline():
    now = [0]
    definition = spec(start=HOME, noise=0.3, budget={"evaluations": 80, "seconds": 30})
    problem = LocalProblem(definition, clock=lambda: now[0])
    problem.change(deployed_fitness=5)
    now[0] = 4
    evaluate(problem, 1, lambda _: 5)
    deadline = problem.deploy().deadline
    assert (deadline.at.timestamp(), deadline.evaluations_left) == (30, 78)
    evaluate(problem, 78, lambda params: hills(params, 2))
    assert (problem.deploy().status, problem.deploy().solution.id) == ("holding", 2)


@pytest.mark.parametrize("strategy", ["paper", "survival"])
@pytest.mark.parametrize("batch", [1, 1000])
def test_one_lucky_measure_is_not_deployed(strategy, batch):
    problem = LocalProblem(spec(strategy=strategy, noise=0.1, budget={"evaluations": 600}))
    (lucky,) = evaluate(problem, 1, lambda _: 1000)
    assert hills(lucky.params) < 8
    evaluate(problem, 599, batch=batch)
    deployment = problem.deploy()
    assert deployment.status == "holding"
    assert hills(deployment.solution.params) >= 8


@pytest.mark.parametrize("noise", [1, "auto"])
@pytest.mark.parametrize("strategy", ["paper", "survival"])
def test_a_still_problem_stays_still(noise, strategy):
    """The optimum is 3 deviations above the threshold."""
    problem = LocalProblem(
        spec(
            strategy=strategy,
            threshold=7,
            noise=noise,
            detect_changes=True,
            budget={"evaluations": 400},
        )
    )
    measure = noisy(hills, 1)
    evaluate(problem, 400, measure)
    first = problem.deploy()
    for _ in range(3000):
        problem.reading(measure(problem.deploy().solution.params))
        evaluate(problem, 2, measure)
    last = problem.deploy()
    assert last.solution.id - first.solution.id <= 3
    assert last.environment - first.environment <= 3
    assert hills(last.solution.params) >= 7


@pytest.mark.parametrize("noise", [None, 0.1, "auto"])
def test_a_change_is_detected_from_readings_even_if_the_solution_holds(noise):
    problem = LocalProblem(spec(start=HOME, noise=noise, detect_changes=True))
    measure = noisy(float, 0.1 if noise else 0)
    assert [problem.reading(measure(10)) for _ in range(50)][-1].environment == 1
    last = [problem.reading(measure(9)) for _ in range(30)][-1]
    assert (last.environment, last.status, last.solution.id) == (2, "holding", 1)


@pytest.mark.parametrize("noise", [None, 0.1])
def test_a_change_that_spares_the_deployed_solution_is_detected_from_another_point(noise):
    problem = held(noise=noise, detect_changes=True)
    evaluate(problem, 300)
    assert problem.deploy().environment == 1
    evaluate(problem, 300, lambda params: hills(params) - (params != HOME))
    assert (problem.deploy().environment, problem.deploy().solution.id) == (2, 1)


def test_jitter_that_nobody_declared_does_not_put_off_the_decision_for_ever():
    problem = LocalProblem(spec(detect_changes=True))
    evaluate(problem, 160, noisy(hills, 0.001))
    assert problem.deploy().solution


def test_noise_can_be_declared_later_and_its_estimate_is_shown():
    problem, measure = held(), noisy(float, 0.2)
    problem.update(noise="auto")
    assert problem.deploy().noise is None
    assert [problem.reading(measure(10)) for _ in range(300)][-1].noise == pytest.approx(0.2, 0.15)


def test_without_detection_a_reading_that_differs_is_no_change():
    assert held().reading(9).environment == 1


@pytest.mark.parametrize("strategy", ["paper", "survival"])
@pytest.mark.parametrize("seed", range(3))
def test_under_any_results_a_reload_changes_nothing_and_no_decision_is_late(strategy, seed):
    definition = spec(
        strategy=strategy,
        noise="auto",
        detect_changes=True,
        budget={"evaluations": 40, "seconds": 50},
        constraints=[{"weights": {"x": 1, "y": 1}, "at_most": 8}],
    )
    session = Session.start(ProblemSpec.model_validate(definition), 0.0)
    random, deployed = np.random.default_rng(seed), set()
    for now in map(float, range(400)):
        twin = Session.restore(session.spec, *session.dump())
        count = int(random.integers(1, 12))
        offer, _ = session.ask(count, now), twin.ask(count, now)
        assert offer.ids, "the session stalled"
        odd = {0: None, 1: 1e308, 2: -1e308}
        results = [
            (
                n,
                odd.get(
                    random.integers(100), hills({"x": x, "y": y}, now // 25) + random.normal(0, 0.2)
                ),
            )
            for n, (x, y) in zip(offer.ids, offer.values.tolist(), strict=True)
        ]
        for each in (session, twin):
            assert "unknown" not in each.tell(results[::-1], now, {})
        assert twin.dump() == session.dump()
        if deadline := session.state.deadline:
            assert deadline.evaluations_left > 0
            assert deadline.at >= now
        deployed.add((session.deployment()["solution"] or {}).get("id"))
    assert len(deployed) > 4


def test_with_no_room_before_the_finalists_reserve_an_ask_gets_one_candidate():
    problem = LocalProblem(spec(noise=0.3, budget={"evaluations": 10}))  # 2 are reserved
    out = []
    while len(out) < 8:
        out += problem.ask(8 - len(out))
    assert [len(problem.ask(100)) for _ in range(2)] == [1, 1]
