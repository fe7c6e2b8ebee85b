"""What a measure of a known point means: the deployed solution's verdict, or a change."""

from collections.abc import Callable

from perdure.engine import noise
from perdure.engine.detection import PROBE_EVERY, Sentinel
from perdure.engine.keeper import Keeper
from perdure.engine.records import Cause

FEWEST_MEASURES, USUAL_MEASURES, MOST_MEASURES = 3, 16, 64
# The shares of the budget that confirming a failure may take.
OF_EVALUATIONS, OF_SECONDS = 1 / 8, 1 / 4


class Monitor:
    def __init__(self, keeper: Keeper, begin_environment: Callable[[Cause], None]) -> None:
        self._keeper = keeper
        self._begin_environment = begin_environment

    @property
    def _most(self) -> int:
        budget = self._keeper.spec.budget.evaluations
        most = int(OF_EVALUATIONS * budget) if budget else USUAL_MEASURES
        return min(max(most, FEWEST_MEASURES), MOST_MEASURES)

    @property
    def _has_failed(self) -> bool:
        keeper, score = self._keeper, self._keeper.deployed_score
        return keeper.state.status != "checking" and score is not None and score < keeper.threshold

    def checks_wanted(self) -> int:
        """How many measures of the deployed solution to have under way."""
        state = self._keeper.state
        if state.doubt and not self._has_failed:  # the budget is for replacing one that has
            return noise.next_round(len(state.doubt.scores), self._most)
        return int(bool(state.solution) and self._keeper.deployed_score is None)

    def next_probe(self) -> list[float] | None:
        """A known point that is due to be measured again, to detect a change."""
        state = self._keeper.state
        environment, deadline = state.environment, state.deadline
        # A change restarts the budget's count, so endless detections would mean no decision.
        if deadline and environment.cause == "detected" and environment.number > deadline.began_in:
            return None
        if restless := [each for each in state.sentinels if each.is_restless]:
            return restless[0].values
        if not state.sentinels or state.offered < state.probed_at + PROBE_EVERY:
            return None
        state.probed_at = state.offered
        state.sentinels.append(state.sentinels.pop(0))
        return state.sentinels[-1].values

    def enlist(self, values: list[float], score: float) -> None:
        """A change may leave the deployed solution alone, so one more point is watched."""
        state = self._keeper.state
        deployed = state.solution and state.solution.record.values
        if values != deployed and all(each.values == deployed for each in state.sentinels):
            state.sentinels.append(Sentinel(values, score, score))

    def take_known(self, values: list[float], score: float) -> None:
        """Compare a measure with this environment's earlier ones, if the point is watched."""
        keeper, state = self._keeper, self._keeper.state
        if not (sentinel := self._sentinel(values)):
            return
        if keeper.spec.noise is None:
            has_changed = sentinel.differs(score)
        else:
            previous = sentinel.last
            has_changed = sentinel.has_shifted(score, keeper.noise)
            state.noise.add(score, previous)
        if has_changed and keeper.spec.detect_changes:
            self._begin_environment("detected")

    def take_deployed(self, fitness: float) -> None:
        keeper, state = self._keeper, self._keeper.state
        assert state.solution
        values, score = state.solution.record.values, keeper.sign * fitness
        self.take_known(values, score)
        if keeper.spec.noise is not None:
            self._weigh(score)
        else:
            if state.status == "holding" and score < keeper.threshold:
                # It was acceptable in this environment, so all else measured there is out of date.
                self._begin_environment("reading")
            keeper.measure(fitness)
        is_watched = keeper.spec.detect_changes or keeper.spec.noise == "auto"
        if is_watched and not self._sentinel(values):
            state.sentinels.append(Sentinel(values, score, score))

    def _sentinel(self, values: list[float]) -> Sentinel | None:
        return next((each for each in self._keeper.state.sentinels if each.values == values), None)

    def _weigh(self, score: float) -> None:
        """A noisy measure that goes against the verdict only raises a doubt."""
        keeper, state, threshold = self._keeper, self._keeper.state, self._keeper.threshold
        known = keeper.deployed_score
        if not state.doubt and known is not None and (known >= threshold) == (score >= threshold):
            keeper.measure(keeper.sign * score)
            return
        doubt = state.doubt or keeper.raise_doubt(is_news=state.status == "holding")
        doubt.scores.append(score)
        count, seconds = len(doubt.scores), keeper.spec.budget.seconds
        is_late = seconds is not None and keeper.now >= doubt.since + OF_SECONDS * seconds
        is_spent = count >= self._most or (is_late and count >= FEWEST_MEASURES)
        is_settled = noise.is_settled(doubt.scores, threshold, keeper.noise, self._has_failed)
        if not (is_settled or is_spent):
            return
        state.doubt, estimate = None, noise.estimate(doubt.scores)
        if not is_settled and (doubt.is_news or self._has_failed):
            # A verdict stands until it is disproved, or a marginal solution would flap.
            keeper.judge()
            return
        if doubt.is_news and estimate < threshold:
            self._begin_environment("reading")
        keeper.measure(keeper.sign * estimate, doubt)
