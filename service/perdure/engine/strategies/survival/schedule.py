"""Where the next evaluations help most: on the decision that is due, on tracking, or exploring."""

from collections.abc import Collection
from dataclasses import dataclass

from perdure.engine.strategies import robustness
from perdure.engine.strategies.base import Situation
from perdure.engine.strategies.survival.summit import Summit

# Local search is sequential, so a budget is handed out in at least this many rounds.
MIN_ROUNDS = 10
# Shares of an environment's evaluations.
ARCHIVE_SHARE = 0.12
TRACKING_SHARE = 0.7
# A summit contends for deployment while its hope is this share of the best value.
CONTENTION = 0.8
CONTENDER_STEPS = 5
MAX_STEPS = 9
# A summit is located once its error is this share of its stride.
LOCATED = 0.4
PINPOINTED = 0.12


@dataclass(slots=True)
class Pace:
    """How many evaluations environments have had, and how this one's were spent."""

    usual: float | None = None
    budget: int | None = None
    spent: int = 0
    on_archives: int = 0
    on_tracking: int = 0

    @property
    def length(self) -> float:
        return max(self.usual or 0.0, self.spent)

    def round_size(self, situation: Situation) -> float | None:
        left = situation.evaluations_left
        if left is not None:
            self.budget = max(self.budget or 0, left)
            return self.budget / MIN_ROUNDS
        return None if self.usual is None else self.length / (2 * MIN_ROUNDS)

    def change(self) -> None:
        if self.spent:
            self.usual = 0.7 * (self.usual or self.spent) + 0.3 * self.spent
        self.budget, self.spent, self.on_archives, self.on_tracking = None, 0, 0, 0


def to_check(settled: Collection[Summit], pace: Pace, situation: Situation) -> list[Summit]:
    """One evaluation of the newest archive entry tells roughly what became of a summit's height."""
    allowance = ARCHIVE_SHARE * pace.length
    if situation.evaluations_left is not None and pace.budget:
        allowance = min(allowance, 2 * ARCHIVE_SHARE * pace.budget)
    count = int(allowance) - pace.on_archives
    if count <= 0:
        return []
    unchecked = [each for each in settled if not each.task and robustness.is_unchecked(each)]
    return sorted(unchecked, key=lambda each: (each.robustness > 0, -each.hope))[:count]


def contenders(settled: Collection[Summit], threshold: float) -> list[Summit]:
    """Those that may yet prove the best to deploy, and are not known well enough."""
    offered = [each.value for each in settled if each.steps and each.score >= threshold]
    bar = CONTENTION * max(offered, default=0.0)
    open_cases = [
        each
        for each in settled
        if each.hope >= bar
        and each.steps < MAX_STEPS
        and (each.steps < CONTENDER_STEPS or each.error > PINPOINTED * each.stride)
    ]
    return sorted(open_cases, key=lambda each: -each.hope * 0.75**each.steps)


def to_track(settled: Collection[Summit], pace: Pace) -> list[Summit]:
    if pace.on_tracking > TRACKING_SHARE * pace.length:
        return []
    top = max((each.promise for each in settled), default=0.0)
    adrift = [
        each
        for each in settled
        if not each.steps
        or (
            each.steps < CONTENDER_STEPS
            and each.error > LOCATED * each.stride * (1 if each.promise > 0.05 * top else 2)
        )
    ]
    return sorted(adrift, key=lambda each: -each.promise * 0.4**each.steps)
