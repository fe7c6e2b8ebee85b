"""`window` and `switch_cost`: when a solution is kept, when it is replaced, and what is said."""

import re

import numpy as np
import pytest

from perdure import LocalProblem
from perdure_client import InvalidInputError
from support.problems import limited, spec
from support.searches import each_search, with_the_model

LEFT, RIGHT = {"x": 2.0, "y": 0.0}, {"x": 7.0, "y": 0.0}
EVALUATIONS = 400


def cones(left, right):
    return lambda params: max(
        left - abs(complex(params["x"] - 2, params["y"])),
        right - abs(complex(params["x"] - 7, params["y"])),
    )


def traded(strategy="survival", **fields):
    common = {"start": LEFT, "threshold": 5, "budget": {"evaluations": 200}}
    if strategy == "cautious":
        common |= {"budget": {"evaluations": 25}, "evaluations_per_environment": 25}
    return LocalProblem(spec(strategy=strategy, **common | fields))


def live_through(problem, fitness):
    """The rest of one environment. Returns what is deployed at its end."""
    for _ in range(EVALUATIONS // 5):
        candidates = problem.ask(5)
        if not candidates:
            break
        problem.tell({each.id: fitness(each.params) for each in candidates})
    return problem.deploy()


def story(problem, *heights, noise=0.0):
    ends, random = [], np.random.default_rng(0)
    for each in heights:
        exact = cones(*each)
        ends.append(live_through(problem, lambda at, f=exact: f(at) + random.normal(0, noise)))
        problem.change()
    return ends


def sides(ends):
    return "".join("L" if each.solution.params["x"] < 4.5 else "R" for each in ends)


def slope(top):
    return lambda params: 10 - abs(complex(params["x"] - top, params["y"]))


@each_search
def test_a_window_keeps_a_solution_that_fails_and_then_a_better_one_replaces_it(strategy):
    ends = story(traded(strategy, window=3), (10, 6), (3, 9), (3, 9), (3, 9))
    assert sides(ends) == "LLLR"
    assert [each.status for each in ends] == ["holding", "degraded", "degraded", "holding"]
    assert ends[1].deadline is None
    assert "its window keeps it through environment 3" in ends[1].solution.reason
    assert re.search(r"average [89][.\d]* over its window of 3 env", ends[3].solution.reason)


@each_search
def test_after_its_window_even_an_acceptable_solution_gives_way_to_a_better(strategy):
    ends = story(traded(strategy, window=2), *[(7, 12)] * 4)
    assert sides(ends) == "LLRR"
    assert {each.status for each in ends} == {"holding"}
    assert "against 7 for the solution that it replaces" in ends[2].solution.reason


@each_search
def test_after_its_window_the_best_solution_stays(strategy):
    ends = story(traded(strategy, window=2), *[(12, 7)] * 5)
    assert {each.solution.id for each in ends} == {1}


@with_the_model
@pytest.mark.parametrize(
    ("terms", "moves"),
    [
        ({"switch_cost": 0.5}, True),
        ({"switch_cost": 1e4}, False),
        ({"window": 1}, True),
        ({}, False),
    ],
)
def test_an_acceptable_solution_is_replaced_only_if_that_pays(strategy, terms, moves):
    problem = traded(strategy, **terms)
    for _ in range(3):
        problem.change()
        end = live_through(problem, slope(5))
    assert end.status == "holding"
    assert end.solution.fitness > 9 if moves else end.solution.params == LEFT


@each_search
def test_the_reason_states_the_gain_and_the_cost(strategy):
    problem = traded(strategy, switch_cost=2)
    assert sides(story(problem, (7, 12), (7, 12)))[-1] == "R"
    reason = problem.deploy().solution.reason
    found = re.search(r"against 7 for .* That gains ([\d.e+]+), for a switch_cost of 2\.", reason)
    assert float(found[1]) > 2


@each_search
def test_a_failed_solution_is_replaced_whatever_the_cost(strategy):
    ends = story(traded(strategy, switch_cost=1e4), (10, 6), (3, 9))
    assert (sides(ends), ends[1].status) == ("LR", "holding")


def test_survival_weighs_a_gain_over_the_time_that_it_should_last():
    """The gain is 2 in each environment, which pays for a cost of 6 only in a calm world."""
    assert sides(story(traded(switch_cost=6), *[(8, 10)] * 8))[-1] == "R"


def test_a_window_goes_to_the_steady_summit_and_not_to_the_fittest():
    def world(environment):
        angle = 2.4 * environment
        restless = complex(2, 0) + 0.5 * np.exp(1j * angle)
        return lambda params: max(
            11 - 4 * abs(complex(params["x"], params["y"]) - restless),
            10 - abs(complex(params["x"] - 7, params["y"])),
        )

    def side(forecast):
        strategy = {"name": "survival", "forecast": forecast}
        problem = traded(strategy, window=4, start=None, threshold=2)
        for environment in range(13):
            end = live_through(problem, world(environment))
            problem.change()
        return sides([end])

    assert (side(True), side(False)) == ("R", "L")


def test_a_falling_summit_is_not_expected_back_at_the_one_height_that_is_known():
    ends = story(traded(switch_cost=1.5), (10, 6), (8, 8.5), (7, 10))
    assert "against 7 for the solution that it replaces" in ends[-1].solution.reason


def test_a_minimized_fitness_is_stated_in_its_own_sign():
    problem = traded(direction="minimize", threshold=-5, switch_cost=1)
    for _ in range(2):
        problem.change()
        end = live_through(problem, lambda params: -cones(7, 12)(params))
    assert re.search(r"average -1[12].* against -7 .* That gains \d", end.solution.reason)


def test_an_outcome_past_its_limit_ends_a_window():
    problem = LocalProblem(limited(window=9, start=LEFT, threshold=5))

    def measure(params):
        pressure = pressure_at_left if params["x"] < 4.5 else 9
        return {"fitness": cones(10, 9)(params), "outcomes": {"pressure": pressure}}

    for pressure_at_left in (11, 13):  # noqa: B007
        problem.change()
        end = live_through(problem, measure)
    assert (sides([end]), end.status) == ("R", "holding")


def test_a_window_that_a_limit_ended_stays_ended_through_a_change():
    problem = LocalProblem(limited(window=9, start=LEFT, threshold=5))
    problem.reading(10, outcomes={"pressure": 13})
    problem.change()
    assert problem.decide().status == "degraded"


def test_a_window_that_comes_during_a_recovery_lets_it_finish():
    problem = traded()
    assert problem.reading(3).status == "recovering"
    problem.update(window=5)
    end = live_through(problem, cones(3, 9))
    assert (end.status, end.solution.id) == ("holding", 2)


def test_an_operator_ends_a_window_and_begins_another():
    problem = traded(window=3)
    story(problem, (10, 6), (3, 9))
    problem.set_deployment({"x": 6.0, "y": 0.0})
    ends = story(problem, *[(3, 9)] * 4)
    assert [each.solution.id for each in ends] == [2, 2, 2, 3]


def test_removing_the_window_starts_the_recovery_that_it_held_back():
    problem = traded(window=9)
    story(problem, (10, 6))
    assert live_through(problem, cones(3, 9)).status == "degraded"
    problem.update(window=None)
    assert problem.deploy().status == "recovering"
    assert sides([live_through(problem, cones(3, 9))]) == "R"


def test_a_cost_can_be_added_to_a_running_problem():
    problem = traded()
    assert sides([live_through(problem, cones(7, 12))]) == "L"
    problem.update(switch_cost=1)
    assert sides([live_through(problem, cones(7, 12))]) == "R"


@with_the_model
@pytest.mark.parametrize("terms", [{"switch_cost": 0.5}, {"window": 1}])
def test_with_approval_a_switch_that_pays_is_only_proposed(strategy, terms):
    problem = traded(strategy, approval=True, **terms)
    problem.change()
    waiting = live_through(problem, slope(5))
    assert (waiting.status, waiting.solution.params) == ("holding", LEFT)
    assert "for the solution that it replaces" in waiting.proposal.reason
    problem.accept(waiting.proposal.id)
    after = problem.deploy()
    assert (after.status, after.solution.params) == ("holding", waiting.proposal.params)


def test_a_rejected_offer_leaves_the_solution_holding():
    problem = traded(approval=True, switch_cost=0.5)
    offer = live_through(problem, slope(5)).proposal
    problem.reject(offer.id)
    after = live_through(problem, slope(5))
    assert (after.status, after.solution.params) == ("holding", LEFT)
    assert after.proposal is None or after.proposal.params != offer.params


@each_search
@pytest.mark.parametrize("terms", [{"switch_cost": 1}, {"window": 2}])
@pytest.mark.parametrize(("right", "side"), [(13, "R"), (9, "L")])
def test_under_noise_a_real_gain_is_taken_and_luck_is_not(strategy, terms, right, side):
    problem = traded(strategy, noise=0.5, **terms)
    ends = story(problem, *[(9, right)] * 6, noise=0.5)
    assert sides(ends)[-1] == side
    assert ends[-1].solution.id <= (1 if side == "L" else 3)


def test_a_live_plant_that_holds_is_not_tried_unless_trials_were_allowed():
    problem = LocalProblem(spec(live=True, start=LEFT, threshold=5, switch_cost=0))
    end = live_through(problem, slope(5))
    assert (end.status, end.deadline, problem.describe()["evaluations"]) == ("holding", None, 1)


@pytest.mark.parametrize("bad", [{"window": 0}, {"window": 1.5}, {"switch_cost": -1}])
def test_bad_terms_are_refused_by_name(bad):
    with pytest.raises(InvalidInputError, match=next(iter(bad))):
        traded(**bad)
    with pytest.raises(InvalidInputError, match=next(iter(bad))):
        traded().update(**bad)


def bowl(top):
    return lambda params: 10 - 0.3 * abs(complex(params["x"] - top, params["y"])) ** 2


@pytest.mark.parametrize("strategy", ["survival", "paper"])
def test_a_review_ends_before_the_next_change_with_a_long_budget_in_seconds(strategy):
    problem = traded(strategy, switch_cost=1, budget={"seconds": 600})
    assert sides(story(problem, (6, 10), (6, 10)))[-1] == "R"


@each_search
@pytest.mark.parametrize("terms", [{"window": 1}, {"switch_cost": 0}])
def test_a_trifle_is_not_worth_a_switch(strategy, terms):
    problem = traded(strategy, start={"x": 2.01, "y": 0}, **terms)
    for _ in range(3):
        assert live_through(problem, bowl(2)).solution.id == 1
        problem.change()


def test_an_offer_is_withdrawn_once_the_solution_is_as_good():
    problem = traded(switch_cost=1, approval=True)
    assert live_through(problem, cones(6, 10)).proposal
    assert problem.reading(6.5).proposal
    assert not problem.reading(9.5).proposal


def test_the_end_of_a_window_is_shown_and_follows_an_update():
    problem = traded(window=5)
    story(problem, (10, 6))
    assert problem.reading(3).kept_until == 5
    problem.update(window=9)
    assert problem.deploy().kept_until == 9
    assert problem.deploy().solution.reason.endswith("through environment 9.")
    problem.update(window=1)
    assert problem.deploy().kept_until is None


def test_a_late_switch_states_its_trade():
    problem = traded(switch_cost=1)
    problem.reading(3)
    assert problem.decide().status == "degraded"
    problem.observe([(RIGHT, 9)])
    assert re.search("after the deadline.* should average 9 ", problem.deploy().solution.reason)


def test_a_huge_cost_is_refused_with_a_short_figure():
    with pytest.raises(InvalidInputError, match=r"switch_cost: .* 1e\+100\.$"):
        traded(switch_cost=1e308)
