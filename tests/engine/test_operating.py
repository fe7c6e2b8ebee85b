"""Pause, approval, changes of plan, leases and signs of life, with each strategy."""

import random
from itertools import count
from math import ceil

import pytest

from perdure import LocalProblem
from perdure_client import ConflictError, InvalidInputError, NotFoundError
from support.problems import evaluate, limited, pressed, spec

FRIDAY = {"x": 2, "y": 2}
KINDS = {"survival": {}, "paper": {"strategy": "paper"}, "live": {"live": True}}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def cone(params, x=2.0):
    return 10 - abs(complex(params["x"] - x, params["y"] - 2))


def running(clock=None, **changes):
    problem = LocalProblem(
        spec(start=FRIDAY, budget={"evaluations": 60, "seconds": 100}) | changes, clock or Clock()
    )
    assert problem.optimize(cone).status == "holding"
    return problem


def proposing(**changes):
    problem = running(approval=True, **changes)
    problem.change()
    return problem, problem.optimize(lambda params: cone(params, 4.5))


@each_kind
def test_a_paused_weekend_changes_nothing(kind):
    problem = running(clock := Clock(), change_every_seconds=60, silent_after_seconds=90, **kind)
    problem.change()
    (check,) = problem.ask()
    friday = problem.pause()
    clock.now += 200_000
    assert problem.ask(8) == []
    assert problem.tell({check.id: 0}) == {check.id: "stale"}
    assert set(problem.observe([({"x": 9, "y": 0}, 0.03)]).values()) == {"stale"}
    assert problem.reading(0) == problem.decide() == problem.pause() == friday
    assert (friday.paused, friday.silent, problem.describe()["evaluations"]) == (True, False, 4)
    monday = problem.resume()
    assert (monday.paused, monday.environment) == (False, friday.environment + 1)
    assert problem.resume() == monday
    assert problem.optimize(cone).solution.id == 1
    clock.now += 60
    assert problem.deploy().environment == monday.environment + 1


def test_a_recovery_that_was_paused_gets_a_whole_new_budget():
    problem = running(clock := Clock())
    problem.reading(0)
    evaluate(problem, 9, cone)
    assert problem.pause().deadline is None
    clock.now = 1000
    deadline = problem.resume().deadline
    assert (deadline.at.timestamp(), deadline.evaluations_left) == (1100, 60)


@each_kind
def test_under_noise_a_degraded_switch_needs_a_gain_beyond_it(kind):
    noise = random.Random(0)
    for gain, solution in ((0, 1), (3, 2)):
        problem = running(noise=0.1, late_switch=False, **kind)
        problem.change()

        def weekend(params, gain=gain):
            return noise.gauss(gain * (params != FRIDAY), 0.1)

        deployment = problem.optimize(weekend)
        assert (deployment.status, deployment.solution.id) == ("degraded", solution)


def test_far_below_the_floor_a_model_s_belief_is_no_gain():
    problem, noise = running(live=True, noise=0.03, worst_allowed=7.5), random.Random(0)
    for _ in range(3):
        problem.change()
        assert problem.optimize(lambda _: noise.gauss(0, 0.03)).solution.id == 1


@each_kind
@pytest.mark.parametrize("noise", [None, 0.1])
def test_a_solution_left_out_of_bounds_at_its_deadline_gives_way_to_any_measure(kind, noise):
    problem = running(clock := Clock(), noise=noise, **kind)
    problem.update(variables=[{"name": "x", "low": 3}])
    clock.now = 100
    assert "outside the bounds" in problem.deploy().solution.reason
    evaluate(problem, 3, lambda _: 1, batch=1)
    assert problem.deploy().solution.params["x"] >= 3


@each_kind
def test_a_recovery_tries_again_what_ran_before_a_degraded_spell(kind):
    problem, rising = running(late_switch=False, **kind), count()

    def stopped(params):
        return next(rising) / 1000 * (params != FRIDAY)

    for _ in range(3):
        problem.change()
        problem.optimize(stopped)
    assert problem.deploy().solution.params != FRIDAY

    def needle(params):
        return 9 * (params == FRIDAY)

    problem.change()
    x, y = problem.deploy().solution.params.values()
    moves = ceil(max(abs(x - 2), abs(y - 2)) / 2) if "live" in kind else 1
    assert evaluate(problem, 1 + moves, needle, batch=1)[-1].params == FRIDAY
    deployment = problem.optimize(needle)
    assert (deployment.status, deployment.solution.params) == ("holding", FRIDAY)


@each_kind
def test_a_proposal_meets_the_deadline_and_leaves_the_solution_running(kind):
    problem, waiting = proposing(**kind)
    assert (waiting.status, waiting.deadline, waiting.solution.params) == (
        "recovering",
        None,
        FRIDAY,
    )
    assert waiting.proposal.fitness == pytest.approx(cone(waiting.proposal.params, 4.5))
    read = problem.reading(7.4)
    assert (read.solution.fitness, read.proposal, read.deadline) == (7.4, waiting.proposal, None)
    assert bool(problem.ask()) != ("live" in kind)
    accepted = problem.accept(waiting.proposal.id)
    assert (accepted.status, accepted.proposal) == ("holding", None)
    assert (accepted.solution.id, accepted.solution.params) == (2, waiting.proposal.params)
    with pytest.raises(ConflictError, match="has been accepted"):
        problem.reject(waiting.proposal.id)
    with pytest.raises(NotFoundError, match="no proposal 2"):
        problem.accept(2)


@each_kind
def test_a_rejected_point_is_never_proposed_again(kind):
    (problem, deployment), rejected = proposing(**kind), []
    for _ in range(4):
        rejected.append(deployment.proposal.params)
        assert problem.reject(deployment.proposal.id).deadline.evaluations_left == 60
        problem.observe([(rejected[-1], 99)])
        deployment = problem.optimize(lambda params: cone(params, 4.5))
        assert deployment.proposal.params not in rejected
    assert deployment.solution.id == 1


@pytest.mark.parametrize("strategy", ["survival", "paper", "cautious"])
def test_a_change_withdraws_a_proposal_which_is_then_measured_again(strategy):
    problem, before = proposing(strategy=strategy)
    problem.change()
    with pytest.raises(ConflictError, match="has been withdrawn"):
        problem.accept(before.proposal.id)
    assert problem.deploy().deadline
    evaluate(problem, 2, lambda params: cone(params, 4.6), batch=1)
    again = problem.deploy().proposal
    assert (again.id, again.params) == (1, before.proposal.params)
    assert problem.accept(1).status == "holding"


def test_a_proposal_is_withdrawn_when_it_is_needless_or_unfit():
    for outdate in (
        lambda problem: problem.reading(9),
        lambda problem: problem.set_deployment(FRIDAY),
        lambda problem: problem.observe([(problem.deploy().proposal.params, 5)]),
        lambda problem: problem.update(threshold=11),
        lambda problem: problem.update(variables=[{"name": "x", "high": 2.1}]),
    ):
        problem, _ = proposing()
        outdate(problem)
        assert problem.deploy().proposal is None


def test_a_much_changed_reading_withdraws_a_live_proposal():
    problem, before = proposing(live=True)
    after = problem.reading(0)
    assert (after.proposal, after.environment) == (None, before.environment + 1)


def test_a_fallback_is_proposed_as_such_and_gives_way_to_an_acceptable_find():
    problem = running(approval=True)
    problem.reading(0)
    deployment = problem.optimize(lambda _: 1)
    assert (deployment.status, deployment.proposal.is_acceptable) == ("degraded", False)
    problem.observe([({"x": 5, "y": 0}, 9)])
    better = problem.deploy().proposal
    assert (better.id, better.is_acceptable, better.params) == (2, True, {"x": 5, "y": 0})
    problem.update(approval=False)
    assert problem.deploy().solution.params == better.params


@each_kind
def test_wider_bounds_disturb_nothing_and_narrower_ones_start_a_recovery(kind):
    problem = running(**kind)
    problem.change()
    before, regions = problem.optimize(lambda params: cone(params, 4.5)), problem.regions()
    problem.update(variables=[{"name": "x", "low": -30, "high": 15, "unit": "m"}])
    assert problem.deploy() == before
    kept = {each.id: each for each in problem.regions()}
    for each in (each for each in regions if each.fitness is not None):
        assert kept[each.id].params == pytest.approx(each.params)
        assert kept[each.id].fitness == each.fitness
    low = before.solution.params["x"] + 0.3
    problem.update(variables=[{"name": "x", "low": low}])
    assert problem.deploy().status == "recovering"
    assert problem.reading(9).status == "recovering"
    tried = []
    after = problem.optimize(lambda params: tried.append(params["x"]) or cone(params, 4.5))
    assert (after.status, min(*tried, after.solution.params["x"]) >= low) == ("holding", True)


def test_the_model_s_knowledge_stays_in_the_user_s_units():
    problem = running(live=True)
    grid = [{"x": x, "y": y} for x in (1, 2, 3, 4, 6, 7) for y in (1, 2, 3)]

    def bowl(params):
        return 8.2 - abs(complex(params["x"] - 5, params["y"] - 2)) ** 2 / 4

    problem.change()
    problem.observe([(each, bowl(each)) for each in grid])
    problem.update(variables=[{"name": "x", "low": 1.5, "high": 25}])
    problem.reading(bowl(FRIDAY))
    (trial,) = problem.ask()
    assert trial.predicted == pytest.approx(bowl(trial.params), abs=0.3)
    assert bowl(trial.params) > 8


def test_bounds_come_before_max_step_and_a_trial_that_is_out_is_not_offered_again():
    problem = running(clock := Clock(), live=True, budget={"evaluations": 20})
    problem.reading(7)
    (out,) = problem.ask()
    problem.update(variables=[{"name": "x", "low": 8, "max_step": 0.1}])
    assert problem.ask() == []
    clock.now += 61
    (trial,) = problem.ask()
    assert trial.params == pytest.approx({"x": 8, "y": 2}, abs=0.1)
    assert problem.tell({out.id: 9, trial.id: 1}) == {out.id: "stale", trial.id: "accepted"}


def test_a_result_that_was_out_when_the_bounds_changed_counts_if_it_is_within_them():
    problem = LocalProblem(spec(budget={"evaluations": 5}))
    out = sorted(problem.ask(5), key=lambda each: each.params["x"])
    problem.update(variables=[{"name": "x", "high": out[2].params["x"]}])
    assert set(problem.tell({c.id: 9 + c.params["x"] for c in out}).values()) == {"accepted"}
    assert problem.deploy().solution.params == pytest.approx(out[2].params)


def test_a_tighter_limit_fails_the_solution_and_null_removes_a_cap():
    problem = LocalProblem(limited(start={"x": 4.5, "y": 0}, evaluations_per_environment=1))
    assert (problem.optimize(pressed).status, problem.ask()) == ("holding", [])
    problem.update(evaluations_per_environment=None, threshold=None)
    assert problem.ask()
    problem.update(outcomes=[{"name": "pressure", "at_most": 11}])
    assert problem.deploy().status == "recovering"
    assert problem.optimize(pressed).solution.outcomes["pressure"] <= 11


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"variables": [{"name": "z", "low": 1}]}, "'z' is not one of the problem's variables"),
        ({"variables": [{"name": "x", "low": 11}]}, r"low \(11\) is above high"),
        ({"variables": [{"name": "x", "low": 9}]}, "no values within"),
        ({"variables": [{"name": "x", "log": True}]}, "log cannot change"),
        ({"variables": [{"name": "x", "max_step": 1}]}, "cannot honour max_step"),
        ({"outcomes": [{"name": "pressure", "at_most": None}]}, "needs at_least, at_most"),
        ({"direction": "minimize"}, "direction cannot change on a running problem"),
        ({"strategy": "paper"}, "'survival' cannot change on a running problem"),
        ({"strategy": {"crossing": "safe"}}, "crossing: unknown field"),
        ({"treshold": 1}, "unknown field"),
    ],
)
def test_a_bad_update_is_explained_and_changes_nothing(changes, cause):
    problem = LocalProblem(limited(constraints=[{"weights": {"x": 1}, "at_most": 8}]))
    before = problem.describe()
    with pytest.raises(InvalidInputError, match=cause):
        problem.update(threshold=1, **changes)
    assert problem.describe() == before


def test_a_lease_is_renewed_or_given_back():
    problem = LocalProblem(spec(), clock := Clock())
    kept, lapsing, released, told = (each.id for each in problem.ask(4))
    problem.tell({told: 1})
    assert problem.release([released, told]) == [released]
    assert problem.ask()[0].id == released
    clock.now = 59
    assert problem.renew([kept, released, told, 999]) == [kept, released]
    clock.now = 61
    assert {each.id for each in problem.ask(4)} & {kept, lapsing, released} == {lapsing}


def test_silence_and_failures_show():
    problem = running(clock := Clock(), silent_after_seconds=600)
    clock.now = 599
    problem.change()
    assert not problem.deploy().silent
    clock.now = 600
    assert (problem.deploy().silent, problem.deploy().measured_at.timestamp()) == (True, 0)
    evaluate(problem, 30, lambda _: None)
    described = problem.describe()
    assert (described["failure_share"], described["deployment"]["silent"]) == (1, False)
    assert described["last_measure_at"].startswith("1970-01-01T00:00:00")
    evaluate(problem, 15, cone)
    assert problem.describe()["failure_share"] == 0.5
    assert problem.reading(9).solution.measured_at.timestamp() == 600
    clock.now = 700
    for seconds, is_silent in ((50, True), (None, False)):
        problem.update(silent_after_seconds=seconds)
        assert problem.deploy().silent == is_silent


def test_the_schedule_and_the_detection_of_changes_can_be_changed():
    problem = running(clock := Clock())
    problem.update(change_every_seconds=60)
    clock.now = 61
    assert problem.deploy().environment == 2
    problem.update(change_every_seconds=None, detect_changes=True)
    clock.now = 1000
    assert [problem.reading(each).environment for each in (9, 9, 9.5)] == [2, 2, 3]


@pytest.mark.parametrize(
    "options",
    [
        {"name": "cautious", "crossing": "none", "remember": False},
        {"name": "survival", "model": False, "forecast": False},
        {"name": "paper", "subpopulation_size": 9, "optimizer": "de", "archive_size": 1},
        {"name": "paper", "subpopulation_size": 4, "decision": "stability"},
    ],
)
def test_a_strategy_s_options_can_be_changed_in_mid_recovery(options):
    problem = running(strategy=options["name"])
    problem.change()
    evaluate(problem, 3, lambda params: cone(params, 4.5))
    out = problem.ask(7)
    problem.update(strategy={key: each for key, each in options.items() if key != "name"})
    problem.tell({each.id: cone(each.params, 4.5) for each in out})
    assert problem.describe()["strategy"].items() >= options.items()
    assert problem.optimize(lambda params: cone(params, 4.5), evaluations=150).status == "holding"
