"""Each way in which a live problem could lose track of where its plant is, or when."""

import pytest

from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec
from support.plants import (
    MAX_STEP,
    NEW_YEAR,
    START,
    THRESHOLD,
    WORST,
    Drifting,
    Plant,
    apart,
    definition,
)

each_seed = pytest.mark.parametrize("seed", range(4))


def on_a_good_trial(seed, **changes):
    """The solution is worth 85, and the plant is on a trial that is acceptable."""
    plant = Plant(seed, strategy={"stop_early": False}, **changes)
    plant.settle()
    plant.shift()
    plant.problem.change()
    while plant.worth(plant.at) < THRESHOLD:
        assert plant.evaluate()
    assert plant.problem.deploy().status == "recovering"
    return plant


def interrupt(problem, how):
    if how == "pause":
        problem.pause()
        problem.resume()
    else:
        problem.change()


@each_seed
@pytest.mark.parametrize("how", ["change", "pause"])
def test_a_check_between_two_trials_is_a_return(seed, how):
    plant = on_a_good_trial(seed)
    interrupt(plant.problem, how)
    assert plant.problem.reading(plant.measure()).stale
    while plant.at != START:
        assert plant.evaluate().purpose == "return"
    deployment = plant.problem.deploy()
    assert (deployment.status, deployment.solution.fitness) == ("recovering", plant.worth(START))
    assert (plant.settle().status, plant.longest_move <= MAX_STEP) == ("holding", True)
    plant.assert_honest()


def test_a_reading_is_on_record_as_the_trial_s_after_a_change_and_after_its_lease():
    session = Session.start(ProblemSpec.model_validate(definition()), 0.0)
    session.take_reading(Result(None, 85.0), 1.0)
    (trial,) = session.ask(1, 2.0).values.tolist()
    assert session.take_reading(Result(None, 94.0), 1800.0) == "stale"
    session.change(1801.0, deployed_fitness=94.0)
    assert [each.values for each in session.drain().evaluations] == [[50, 50], trial, trial]
    assert session.deployment()["status"] == "recovering"


@each_seed
def test_readings_through_trials_that_outlast_their_leases_are_the_trials(seed):
    plant = Plant(seed)
    plant.shift()
    problem = plant.problem
    while not problem.reading(plant.measure()).is_settled:
        (candidate,) = problem.ask()
        plant.move(candidate.params)
        for _ in range(30):
            plant.now += 60
            assert problem.reading(plant.measure()).status == "recovering"
        problem.tell({candidate.id: plant.measure()})
        plant.at = problem.deploy().running.params
    assert problem.deploy().solution.id == 2
    plant.assert_honest()


def test_a_lapsed_check_of_a_replaced_solution_is_never_offered():
    plant, own = Plant(), {"x": 70, "y": 50}
    assert plant.problem.ask()[0].purpose == "deployed"
    plant.problem.set_deployment(own)
    plant.best = 88 + 50j
    plant.now += 61
    check = plant.evaluate()
    assert (check.params, check.purpose) == (own, "return")
    while not plant.problem.deploy().is_settled:
        assert plant.evaluate().params != START


@pytest.mark.parametrize("budget", [{"evaluations": 4}, {"seconds": 100}])
def test_keeping_the_old_solution_is_an_event(budget):
    session = Session.start(ProblemSpec.model_validate(definition(budget=budget)), now := 0.0)
    session.take_reading(Result(None, 85.0), now)
    while session.deployment()["status"] == "recovering":
        session.tell([(session.ask(1, now).ids[0], 84.0)], now, {})
        session.advance(now := now + 30)
    events = session.drain().events
    moves = [each.deployment["running"] for each in events if each.event == "running"]
    assert [each["why"] for each in moves] == ["trial"] * (len(moves) - 1) + ["return"]
    assert (len(moves) > 3, moves[-1]["params"]) == (True, START)
    assert session.deployment()["solution"]["id"] == 1


def test_a_check_after_a_deadline_that_the_evaluator_has_not_seen_is_a_return():
    plant = on_a_good_trial(0, budget={"seconds": 600})
    plant.problem.change()
    plant.now += 600
    check = plant.evaluate()
    assert (check.purpose, check.params) == ("return", START)
    plant.assert_honest()


def test_a_plant_is_called_home_when_nobody_asks_for_the_next_trial():
    plant = Plant(evaluations_per_environment=5)
    plant.settle()
    assert plant.evaluate().purpose == "search"
    plant.now += 59
    assert plant.problem.deploy().running.why == "trial"
    plant.now += 1
    assert plant.problem.deploy().running.params == START
    assert plant.problem.reading(plant.measure()).stale


@each_seed
@pytest.mark.parametrize("way", ["ask", "step"])
def test_no_move_passes_max_step_under_ordinary_drift(seed, way):
    plant = Plant(seed)
    for _ in range(12):
        plant.shift(7)
        plant.problem.change()
        if way == "ask":
            plant.settle()
        while way == "step" and plant.step().why != "stay":
            pass
        plant.assert_honest()
    assert plant.problem.deploy().solution.id > 1
    assert plant.longest_move <= MAX_STEP


@each_seed
def test_a_mistyped_row_of_a_log_does_no_harm(seed):
    plant = Plant(seed)
    plant.shift()
    logged = [{name: plant.random.uniform(44, 56) for name in "xy"} for _ in range(30)]
    rows = [(each, {"fitness": plant.worth(each), "at": NEW_YEAR - 3600}) for each in logged]
    best = max(rows, key=lambda row: row[1]["fitness"])
    best[0]["x"] /= 10
    plant.problem.observe(rows)
    assert plant.settle().status == "holding"
    assert plant.longest_move <= MAX_STEP
    assert min(worth for _, worth in plant.moves) > WORST


@each_seed
@pytest.mark.parametrize(("noise", "between"), [(0.5, 2), ("auto", 2), ("auto", 1), (None, 1)])
def test_it_recovers_though_changes_come_after_every_measure_or_two(seed, noise, between):
    plant = Plant(seed, noise=noise)
    plant.shift()
    for count in range(1, 61):
        plant.evaluate()
        if (deployment := plant.problem.deploy()).is_settled:
            plant.at = deployment.solution.params
        if count % between == 0:
            plant.problem.change()
    assert plant.worth(plant.problem.deploy().solution.params) > THRESHOLD - 0.5


def test_a_doubt_from_before_a_change_does_not_hide_a_failure_after_it():
    problem = Plant(noise="auto").problem
    for _ in range(3):
        problem.reading(95)
    problem.change()
    assert [problem.reading(85).status for _ in range(4)] == ["checking"] * 3 + ["recovering"]


@each_seed
@pytest.mark.parametrize("way", ["ask", "step"])
def test_it_recovers_though_each_measure_outlasts_an_environment(seed, way):
    plant = Plant(seed, change_every_seconds=600)
    plant.settle()
    plant.shift()
    plant.now += 600
    for _ in range(25):
        if way == "step":
            plant.step(900)
        elif plant.evaluate(900) and (deployment := plant.problem.deploy()).is_settled:
            plant.at = deployment.solution.params
    solution = plant.problem.deploy().solution
    assert solution.fitness == plant.worth(solution.params) >= THRESHOLD


def test_a_check_that_one_change_overtook_decides_nothing():
    problem = Plant().problem
    (check,) = problem.ask()
    problem.change()
    assert (problem.tell({check.id: 95}), problem.deploy().status) == ({1: "stale"}, "checking")


def test_a_trial_that_a_change_overtook_still_teaches_the_model():
    predictions = []
    for fitness in (80, 89):
        problem = Plant().problem
        problem.reading(85)
        (trial,) = problem.ask()
        problem.change()
        assert problem.tell({trial.id: fitness}) == {trial.id: "stale"}
        (back,) = problem.ask()
        predictions += problem.tell_and_ask({back.id: 85}, 1)
    away, onward = (apart(each.params, trial.params) for each in predictions)
    assert onward < away


@each_seed
@pytest.mark.parametrize("noise", [None, 0.3])
def test_a_proposal_waits_through_changes_for_a_slow_person(seed, noise):
    plant = Plant(seed, approval=True, change_every_seconds=600, noise=noise)
    plant.shift()
    proposal = plant.settle().proposal
    for _ in range(15):
        plant.now += 60
        plant.evaluate()
        assert plant.problem.deploy().proposal == proposal
    accepted = plant.problem.accept(proposal.id)
    assert (accepted.status, accepted.solution.params) == ("checking", proposal.params)
    plant.at = proposal.params
    assert plant.settle().status == "holding"


def test_a_proposal_that_a_change_has_outdated_is_tried_again_and_keeps_its_id():
    plant = Plant(approval=True)
    plant.shift()
    proposal = plant.settle().proposal
    plant.problem.change()
    assert plant.problem.reading(76).proposal is None
    again = plant.settle().proposal
    assert (again.id, again.params, plant.longest_move <= MAX_STEP) == (1, proposal.params, True)


def test_each_measure_of_history_keeps_its_age():
    session = Session.start(ProblemSpec.model_validate(definition()), now := NEW_YEAR)
    year_old = [
        Result(None, 90.0, {"x": 20 + day, "y": 50}, at=now - (365 - day) * 86400)
        for day in range(20)
    ]
    session.take(year_old, now, {})
    for _ in range(50):
        session.change(now := now + 600)
    session.take([Result(None, 95.0, START, at=now - 5)], now, {})
    memory = session._parts.search.strategy.core.memory
    *old, new = (memory.time - each.time for each in memory.entries)
    assert (len(old), min(old) > 50, round(new)) == (20, True, 1)


def test_a_notice_of_an_environment_that_has_begun_still_brings_its_fitness():
    problem = Plant().problem
    problem.change(2)
    problem.change(2, deployed_fitness=60)
    assert (problem.deploy().status, problem.deploy().solution.fitness) == ("recovering", 60)
    problem.change(1, deployed_fitness=95)
    assert problem.deploy().solution.fitness == 60


@pytest.mark.parametrize("approval", [False, True])
def test_a_decision_for_the_deployed_point_keeps_its_id(approval):
    problem = Plant(approval=approval).problem
    problem.reading(85)
    problem.observe([(START, 95)])
    deployment = problem.decide()
    assert (deployment.status, deployment.solution.id, deployment.proposal) == ("holding", 1, None)
    assert problem.set_deployment(START).solution.id == 1


def test_an_accepted_trial_is_no_check_once_the_plant_has_gone_back():
    plant = Drifting(best=65 + 40j, approval=True)
    while not (proposal := plant.problem.deploy().proposal):
        [last] = plant.problem.ask()
        plant.problem.tell({last.id: plant.measured(last.params)["fitness"]})
    assert plant.problem.deploy().running.params == START != proposal.params
    plant.problem.set_deployment(last.params)
    assert [each.purpose for each in plant.problem.ask()] == ["return"]
