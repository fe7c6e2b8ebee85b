"""Worked examples, with expected values derived by hand from the paper's text."""

from types import SimpleNamespace

import numpy as np
import pytest

from perdure.engine.strategies import robustness
from perdure.engine.strategies.paper import allocation, decision
from perdure.engine.strategies.paper.options import PaperOptions
from perdure.engine.strategies.paper.strategy import PaperStrategy
from perdure.engine.strategies.paper.subpopulation import Subpopulation, spatial_size

OPTIONS = PaperOptions(name="paper")
MU = 40


def subpopulation(number, size=0.02, gamma=0, score=50.0, archive=()):
    made = Subpopulation.scattered(number, np.full((5, 1), number / 10))
    made.size, made.robustness, made.score, made.age = size, gamma, score, 5
    made.memory_scores = [score] * 5
    made.archive = [np.array([float(entry)]) for entry in archive]
    return made


def ids(subpopulations):
    return sorted(each.id for each in subpopulations)


@pytest.mark.parametrize(
    ("fitness", "gamma", "evaluations"),
    [([55, 47, 39, 60], 2, 3), ([39, 60, 60, 60], 0, 1), ([41, 40, 40, 70], 4, 4)],
)
def test_algorithm_2_stops_at_the_first_unacceptable_entry(fitness, gamma, evaluations):
    region = subpopulation(0, archive=[1, 2, 3])
    robustness.archive_best(region, 9)
    asked = []
    while robustness.is_unchecked(region):
        asked.append(int(robustness.next_entries([region]).points.item()))
        robustness.take_entry(region, fitness[asked[-1]], MU)
    assert asked == list(range(evaluations))
    assert region.robustness == gamma
    assert [entry.item() for entry in region.archive] == list(range(gamma))


def test_algorithm_2_drops_the_oldest_of_a_full_archive():
    region = subpopulation(0, archive=range(1, 10))
    robustness.archive_best(region, 9)
    assert [entry.item() for entry in region.archive] == list(range(9))


def test_equation_9_is_the_farthest_pair():
    assert spatial_size(np.array([[0.0, 0], [3, 4], [1, 1], [3, 0]])) == 5


def test_equation_10():
    trackers = [subpopulation(n, gamma=gamma) for n, gamma in enumerate([4, 2, 1, 0])]
    assert allocation.probabilities(trackers) == [1, 0.5, 0.25, 0]
    assert allocation.probabilities(trackers[3:]) == [1]


# r_min is 0.0075 and r_cover 0.05.
EXAMPLE = [
    subpopulation(1, size=0.4, gamma=0),
    subpopulation(2, size=0.06, gamma=6),
    subpopulation(3, size=0.05, gamma=4),
    subpopulation(4, size=0.02, gamma=1),
    subpopulation(5, size=0.02, gamma=0),
    subpopulation(6, size=0.0075, gamma=6),
]


def test_algorithm_3_in_the_first_environment_runs_all_above_r_min():
    assert ids(allocation.round_robin(EXAMPLE, OPTIONS.r_min)) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(("draw", "chosen"), [(0.24, [1, 2, 3, 4]), (0.26, [1, 2, 3])])
def test_algorithm_3_in_normal_mode_draws_among_trackers_alone(draw, chosen):
    # The largest γ among the trackers 3, 4 and 5 is 4, not 6, so 4 runs with probability 1/4.
    assert ids(allocation.normal(EXAMPLE, OPTIONS, SimpleNamespace(random=lambda: draw))) == chosen


def test_algorithm_3_in_quick_recovery_runs_the_most_robust_until_they_collapse():
    assert ids(allocation.quick_recovery(EXAMPLE, OPTIONS.r_min)) == [2]
    assert allocation.quick_recovery(EXAMPLE[2:], OPTIONS.r_min) == []


@pytest.mark.parametrize(
    ("rule", "score"), [("fitness", 70), ("robustness", 52), ("worst_case", 60), ("stability", 48)]
)
def test_decisions(rule, score):
    regions = []
    for fitness, gamma, fluctuation, shift, height in [
        (70, 1, 31, 0.1, 0.1),  # unreliable by eq. 5
        (60, 2, 5, 3, 8),  # eq. 6 gives 55
        (52, 3, 4, 2, 2),  # eq. 7 gives 2/3 + 2/8
        (48, 3, 2, 1, 4),  # eq. 7 gives 1/3 + 4/8
    ]:
        regions.append(made := subpopulation(len(regions), gamma=gamma, score=fitness))
        made.fluctuation.add(fluctuation)
        made.shift.add(shift)
        made.height_change.add(height)
    assert decision.rank(regions, rule, MU)[0].score == score


def changed(*regions):
    situation = SimpleNamespace(dimension=1, threshold=MU, is_due=True)
    core = PaperStrategy.first_core(0, 1)
    strategy = PaperStrategy(OPTIONS, situation, core, {each.id: each for each in regions})
    strategy.change(5)
    return strategy


def test_archives_are_checked_side_by_side_and_one_entry_at_a_time():
    strategy = changed(subpopulation(1, archive=[0.1]), subpopulation(2, archive=[0.2, 0.2]))
    proposal = strategy.propose(100, idle=True)
    assert (proposal.purpose, proposal.owners, proposal.points.shape) == (
        "archive",
        [2, 1],
        (2, 1, 1),
    )
    assert strategy.propose(100, idle=False) is None


def test_a_small_budget_goes_to_the_region_that_can_win():
    others = [subpopulation(number) for number in range(1, 9)]
    strategy = changed(*others, subpopulation(9, archive=[0.9, 0.9]))
    served = []
    for _ in range(4):
        proposal = strategy.propose(1, idle=True)
        strategy.tell(proposal, np.full(proposal.points.shape[:2], 50.0))
        served.append((proposal.purpose, proposal.owners))
    assert served == [("archive", [9])] * 3 + [("search", [9])]


def test_exclusion_removes_the_less_fit():
    strategy = changed(subpopulation(1), subpopulation(2), subpopulation(9))
    strategy.situation.is_due = False
    for _ in range(2):
        proposal = strategy.propose(15, idle=True)
        scores = np.array([[30.0 + owner] * proposal.points.shape[1] for owner in proposal.owners])
        strategy.tell(proposal, scores)
    assert {2, 9} <= strategy.regions.keys()
    assert 1 not in strategy.regions
