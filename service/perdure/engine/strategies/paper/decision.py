"""Which region's best position to deploy: the paper's rule, and those it is compared with."""

from collections.abc import Collection

from perdure.engine.strategies.base import FAILED, Choice, bounded
from perdure.engine.strategies.paper.subpopulation import Subpopulation

REASONS = {
    "robustness": "It is the fittest point among the regions with the highest robustness.",
    "fitness": "It is the fittest point that was found.",
    "worst_case": "Its region has the best fitness after taking off its usual fluctuation.",
    "stability": "Its region moves least among those expected to stay acceptable.",
}


def rank(subpopulations: Collection[Subpopulation], rule: str, threshold: float) -> list[Choice]:
    fittest = sorted(
        (each for each in subpopulations if each.score > FAILED), key=lambda each: -each.score
    )
    if rule == "robustness":  # Algorithm 4, lines 24 and 25
        preferred = sorted(fittest, key=lambda each: -each.robustness)
    elif rule == "fitness":
        preferred = []
    else:
        reliable = [  # eq. 5
            each for each in fittest if each.fluctuation.count and _worst_case(each) >= threshold
        ]
        if rule == "worst_case":  # eq. 6
            preferred = sorted(reliable, key=lambda each: -_worst_case(each))
        else:
            preferred = _by_stability([each for each in reliable if each.shift.count])
    taken = {each.id for each in preferred}
    return [_choice(each, rule) for each in preferred] + [
        _choice(each, "fitness") for each in fittest if each.id not in taken
    ]


def _choice(subpopulation: Subpopulation, rule: str) -> Choice:
    return Choice(subpopulation.best, subpopulation.score, REASONS[rule], subpopulation.robustness)


def _worst_case(subpopulation: Subpopulation) -> float:
    return bounded(subpopulation.score) - subpopulation.fluctuation.mean


def _by_stability(reliable: list[Subpopulation]) -> list[Subpopulation]:
    """Eq. 7."""
    shift = max((each.shift.mean for each in reliable), default=0.0) or 1.0
    height = max((each.height_change.mean for each in reliable), default=0.0) or 1.0
    return sorted(
        reliable, key=lambda each: each.shift.mean / shift + each.height_change.mean / height
    )
