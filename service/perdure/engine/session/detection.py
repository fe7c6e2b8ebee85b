"""Sentinels: known points that are measured again, to notice a change that nobody announced."""

from dataclasses import dataclass

from perdure.engine.records import Measure
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.environments import Environments
from perdure.engine.session.evidence.base import Evidence
from perdure.engine.state.shape import DetectionState, Sentinel
from perdure.engine.state.view import View

# One candidate in this many measures a known point again.
PROBE_EVERY = 20
# A sentinel whose cumulative sum is above this, a quarter of the alarm's, is measured at once.
RESTLESS = 1.625
APART = 0.1  # as a share of a range


@dataclass
class Detection:
    state: DetectionState
    view: View
    countdown: Countdown
    environments: Environments
    evidence: Evidence

    def after_change(self) -> None:
        self.state.sentinels, self.state.probed_at = [], 0

    def _find(self, values: list[float]) -> Sentinel | None:
        return next((each for each in self.state.sentinels if each.values == values), None)

    def look_for_change(self, measure: Measure, is_exact: bool) -> None:
        """With no noise to allow for, a measure beside the point would always look like one."""
        is_comparable = is_exact or not self.view.is_exact(None)
        if is_comparable and (known := self._find(measure.values)):
            sentinel, has_changed = self.evidence.compare(known, measure.score)
            self.state.sentinels[self.state.sentinels.index(known)] = sentinel
            if has_changed and self.view.spec.detect_changes:
                self.environments.begin("detected")

    def forget(self, *points: list[float] | None) -> None:
        self.state.sentinels = [s for s in self.state.sentinels if s.values not in points]

    def drop_excluded(self) -> None:
        self.forget(
            *(s.values for s in self.state.sentinels if not self.view.space.allows(s.values))
        )

    def note_deployed(self, measure: Measure) -> None:
        """Its repeated measures also serve to estimate the noise."""
        spec = self.view.spec
        if (spec.detect_changes or spec.noise == "auto") and not self._find(measure.values):
            self._watch(measure)

    def note_switch(self, measure: Measure) -> None:
        if self.view.spec.detect_changes:
            self._watch(measure)

    def note_other(self, measure: Measure, is_best: bool) -> None:
        """A change may leave the deployed solution alone, so one more point is watched."""
        if not self.view.spec.detect_changes:
            return
        deployed, sentinels = self.view.deployed_values, self.state.sentinels
        if measure.values == deployed or any(each.values != deployed for each in sentinels):
            return
        if is_best or (deployed and not self.view.space.is_near(measure.values, deployed, APART)):
            self._watch(measure)

    def next_probe(self) -> list[float] | None:
        """The known point that is due to be measured again, if any."""
        state, view = self.state, self.view
        # A change restarts the budget's count, so endless detections would mean no decision.
        is_restarted = view.environment.cause == "detected" and self.countdown.has_seen_change
        if not view.spec.detect_changes or is_restarted:
            return None
        for each in state.sentinels:
            if max(each.rising, each.falling) > RESTLESS:
                return each.values
        if not state.sentinels or view.offered < state.probed_at + PROBE_EVERY:
            return None
        state.probed_at = view.offered
        state.sentinels.append(state.sentinels.pop(0))
        return state.sentinels[-1].values

    def _watch(self, measure: Measure) -> None:
        if self.view.space.allows(measure.values):
            self.state.sentinels.append(Sentinel(measure.values, measure.score, measure.score))
