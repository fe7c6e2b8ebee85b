"""Under noise, a point is deployed only after it has been measured again."""

from perdure.engine import noise
from perdure.engine.keeper import Keeper
from perdure.engine.state import Finalist

# The share of the budget that is kept for finalists.
RESERVE = 0.2
FEWEST_RESERVED = 2
MOST_MEASURES = 16
REMEMBERED_FINALISTS = 32


class Finals:
    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper

    @property
    def _reserved(self) -> int:
        budget = self._keeper.spec.budget.evaluations
        wanted = max(round(RESERVE * budget), FEWEST_RESERVED) if budget else 4 * MOST_MEASURES
        return min(wanted, 4 * MOST_MEASURES)

    @property
    def _most(self) -> int:
        return min(max(self._reserved // 2, FEWEST_RESERVED), MOST_MEASURES)

    def search_room(self, pending: int) -> int | None:
        """How many more candidates may go out before the reserve, if evaluations are counted."""
        left = self._keeper.evaluations_left
        return None if left is None else left - pending - self._reserved

    def wanted(self, pending: int) -> tuple[list[float], int] | None:
        """The finalist to measure now, and how many measures of it to have under way."""
        keeper, state = self._keeper, self._keeper.state
        room = self.search_room(pending)
        is_time = state.in_finals or state.overdue or keeper.time_left <= RESERVE
        is_late = state.status == "degraded" and keeper.spec.late_switch
        if not (is_late or (keeper.is_due and (is_time or (room is not None and room <= 0)))):
            return None
        finalist = next((each for each in state.finalists if not each.is_out), None) or self._call()
        if not finalist:
            return None
        return finalist.pick.values, noise.next_round(len(finalist.scores), self._most)

    def take(self, values: list[float], score: float) -> None:
        keeper, state = self._keeper, self._keeper.state
        finalist = next((each for each in state.finalists if each.pick.values == values), None)
        if not finalist or finalist.is_out:
            return
        if finalist.scores:
            state.noise.add(score, finalist.scores[-1])
        # The measure that made it a finalist was picked for being high, so it does not count.
        finalist.scores.append(score)
        finalist.pick.score = noise.estimate(finalist.scores)
        is_settled = noise.is_settled(finalist.scores, keeper.threshold, keeper.noise)
        finalist.is_out = is_settled or len(finalist.scores) >= self._most
        if not finalist.is_out:
            return
        if finalist.pick.score < keeper.threshold:
            if state.best and state.best.values == values:
                state.best = None
        # While the budget lasts, a marginal finalist waits for a clearer one.
        elif is_settled if keeper.is_due else keeper.spec.late_switch:
            keeper.decide()

    def withdraw(self, values: list[float]) -> None:
        """Its evaluation failed, and may fail again."""
        for each in self._keeper.state.finalists:
            each.is_out |= each.pick.values == values

    def _call(self) -> Finalist | None:
        keeper, finalists = self._keeper, self._keeper.state.finalists
        tried = [each.pick.values for each in finalists]
        if keeper.state.solution:
            tried.append(keeper.state.solution.record.values)
        # Even an unacceptable point needs a second measure, to be deployed for want of better.
        needs_any = keeper.is_due and not any(each.scores for each in finalists)
        for pick in keeper.picks():
            if pick.values not in tried and (needs_any or pick.score >= keeper.threshold):
                finalists.append(Finalist(pick))
                del finalists[:-REMEMBERED_FINALISTS]
                return finalists[-1]
        return None
