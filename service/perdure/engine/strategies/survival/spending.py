"""Counts evaluations, and says how many may go to archives, to tracking, and out at once.

Nobody tells the strategy how many evaluations an environment will have, so it expects about as many
as earlier ones had. A round is the points that are out for evaluation at the same time.
"""

from dataclasses import dataclass

from perdure.engine.strategies.base import Situation

# Tuned. Local search is sequential, so evaluations are handed out in at least this many rounds.
ROUNDS_PER_BUDGET = 22
ROUNDS_PER_ENVIRONMENT = 20  # while no budget is running
# Tuned. The most that may be spent, as shares.
ARCHIVE_SHARE = 0.08  # of an environment's evaluations
ARCHIVE_SHARE_OF_BUDGET = 0.24  # of a running budget
TRACKING_SHARE = 0.62  # of an environment's evaluations
LOW_SUMMIT_SHARE = 0.15  # likewise, on the highest summit when even that is too low
# Tuned. Stencils are cut down to let an environment have this many, but keep this many pairs.
FEWEST_STENCILS, FEWEST_PAIRS = 7, 3
BUDGETS_PER_ENVIRONMENT = 2  # a guess, until one has ended
# Tuned. The weights in `mean_per_environment`.
EARLIER_WEIGHT, LATEST_WEIGHT = 0.7, 0.3


@dataclass(slots=True)
class Spending:
    """All fields count evaluations, and all but the first are of this environment."""

    mean_per_environment: float | None = None  # None until one with evaluations has ended
    budget: int | None = None  # the most that was seen to be left before a deadline
    spent: int = 0
    on_archives: int = 0
    on_tracking: int = 0

    @property
    def expected_total(self) -> float:
        return max(self.mean_per_environment or 0.0, self.spent)

    @property
    def may_track(self) -> bool:
        return self.on_tracking <= TRACKING_SHARE * self.expected_total

    def may_polish(self, spent: int) -> bool:
        """Whether a summit that is too low, and has had this many evaluations, may have more."""
        return self.mean_per_environment is None or spent < LOW_SUMMIT_SHARE * self.expected_total

    def archive_checks_left(self, situation: Situation) -> int:
        allowance = ARCHIVE_SHARE * self.expected_total
        if situation.evaluations_left is not None and self.budget:
            allowance = min(allowance, ARCHIVE_SHARE_OF_BUDGET * self.budget)
        return int(allowance) - self.on_archives

    def pairs(self, full: int, situation: Situation) -> int:
        """How many of a full stencil's pairs an environment can afford."""
        evaluations = self.mean_per_environment
        if evaluations is None:
            if not (budget := max(self.budget or 0, situation.evaluations_left or 0)):
                return full
            evaluations = max(BUDGETS_PER_ENVIRONMENT * budget, self.spent)
        return min(max(int(evaluations / FEWEST_STENCILS - 1) // 2, FEWEST_PAIRS), full)

    def round_size(self, situation: Situation) -> float | None:
        """The most points in a round, or None for no limit. It also notes a running budget."""
        left = situation.evaluations_left
        if left is not None:
            self.budget = max(self.budget or 0, left)
            return self.budget / ROUNDS_PER_BUDGET
        if self.mean_per_environment is None:
            return None
        return self.expected_total / ROUNDS_PER_ENVIRONMENT

    def change(self) -> None:
        if self.spent:
            earlier = self.mean_per_environment or self.spent
            self.mean_per_environment = EARLIER_WEIGHT * earlier + LATEST_WEIGHT * self.spent
        self.budget, self.spent, self.on_archives, self.on_tracking = None, 0, 0, 0
