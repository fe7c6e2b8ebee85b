"""Waits that double each time. They count measures, since a plant has a pace of its own."""

from dataclasses import dataclass

from perdure.engine.state.safety import PaceState, Wait
from perdure.engine.state.view import View

MOST_DOUBLINGS = 6
CHANGE = 5  # counts as so many, since a plant that is left alone may be measured once after each
# A sensor may be far quicker than a trial, so a measure counts for at least this share of one.
LEAST_SHARE = 0.25
# Or no measures may come. The clock alone then ends a wait, at so many times its usual length.
PATIENCE, LEAST_PACE = 4, 60.0


@dataclass
class Pace:
    state: PaceState
    view: View

    def note_measure(self, moved_at: float | None) -> None:
        """`moved_at` is when the plant was sent to it, if it is of a trial."""
        state, now = self.state, self.view.now
        state.gap, state.measured_at = now - (state.measured_at or now), now
        if moved_at is not None:
            state.trial_seconds = now - moved_at

    @property
    def _count(self) -> int:
        return self.view.evaluations + CHANGE * self.view.environment.number

    def wait(self, measures: int, earlier_waits: int) -> Wait:
        state, view = self.state, self.view
        measures <<= min(earlier_waits, MOST_DOUBLINGS)
        slowest = max(state.trial_seconds, state.gap, LEAST_PACE)
        return Wait(
            self._count + measures,
            view.now + measures * LEAST_SHARE * state.trial_seconds,
            view.now + measures * PATIENCE * slowest,
        )

    def is_over(self, wait: Wait) -> bool:
        view = self.view
        is_counted = self._count >= wait.count
        return view.now >= (wait.earliest if is_counted else wait.latest)
