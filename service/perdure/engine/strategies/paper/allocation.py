"""Which subpopulations run in an iteration (Algorithm 3)."""

from collections.abc import Collection

import numpy as np

from perdure.engine.strategies.paper.options import PaperOptions
from perdure.engine.strategies.paper.subpopulation import Subpopulation


def round_robin(subpopulations: Collection[Subpopulation], r_min: float) -> list[Subpopulation]:
    """Lines 2 to 4. One whose fitness is outdated runs whatever its size."""
    return [each for each in subpopulations if each.size > r_min or not each.memory_scores]


def quick_recovery(subpopulations: Collection[Subpopulation], r_min: float) -> list[Subpopulation]:
    """Lines 18 to 20. Empty when the mode is over."""
    most = max((each.robustness for each in subpopulations), default=0)
    return round_robin([each for each in subpopulations if each.robustness == most], r_min)


def probabilities(trackers: Collection[Subpopulation]) -> list[float]:
    """Eq. 10; 1 for all when none has any robustness."""
    most = max((each.robustness for each in trackers), default=0)
    return [each.robustness / most if most else 1.0 for each in trackers]


def normal(
    subpopulations: Collection[Subpopulation], options: PaperOptions, random: np.random.Generator
) -> list[Subpopulation]:
    """Lines 11 to 17."""
    trackers: list[Subpopulation] = []
    unfinished: list[Subpopulation] = []
    for each in round_robin(subpopulations, options.r_min):
        is_tracking = each.size <= options.r_cover and each.memory_scores
        (trackers if is_tracking else unfinished).append(each)
    chances = zip(trackers, probabilities(trackers), strict=True)
    return [
        each for each, chance in chances if chance == 1 or random.random() < chance
    ] + unfinished
