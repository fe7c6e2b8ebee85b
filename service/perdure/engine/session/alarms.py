"""All that calls for a person, as one list. An alarm stands for as long as its cause does.

A message has no figure that moves, since each new message is an event.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from perdure.engine.records import AlarmCode
from perdure.engine.session.live.watching import LiveWatch
from perdure.engine.session.safety.watch import Watch
from perdure.engine.state.shape import Alarm, SessionState
from perdure.engine.state.view import View

# Evaluations are failing if this share of the recent ones have, and at least so many.
FAILING_SHARE, FEWEST_FAILURES = 0.5, 3
RESTS = "The plant stays on the solution for a while, and trials then start again."
TRIPS = f"Three trials in a row did harm or gave no measure. {RESTS}"
FROZEN = f"The sensor of {{}} may be frozen, since it shows the same at every setting. {RESTS}"
STUCK = "The plant does not follow the setpoint of {}. Trials leave that alone for a while."
OFFSET = "The readback of {} keeps away from its setpoint. Trials wait until that is mended."
LOST = (
    "The solution gives no measure of the fitness. Trials seek a setting that does, between rests."
)
MISSING = "No valid measure of {} has come lately. Check the sensor."


def _named(quantities: Iterable[str]) -> str:
    *others, last = (each or "the fitness" for each in quantities)
    return " and ".join(filter(None, [", ".join(others), last]))


@dataclass
class Alarms:
    state: SessionState
    view: View
    watch: Watch

    def follow(self) -> None:
        causes, alarms = dict(self._causes()), self.state.alarms
        if causes or alarms:
            since = {each.code: each.since for each in alarms}
            alarms[:] = [
                Alarm(code, text, since.get(code, self.view.now)) for code, text in causes.items()
            ]

    def _causes(self) -> Iterator[tuple[AlarmCode, str]]:
        """The gravest first."""
        view, vitals, watch = self.view, self.state.vitals, self.watch
        if harmed := watch.harm.quantities:
            limits = [
                f"{name} is past its limit" if name else "the fitness is past worst_allowed"
                for name in harmed
            ]
            yield "harm", f"At the solution, {_named(limits)}."
        if isinstance(watch, LiveWatch):
            yield from self._of_plant(watch)
        if view.is_lost:
            yield "missing", LOST
        elif missing := watch.absences.missing:
            yield "missing", MISSING.format(_named(missing))
        if vitals.is_silent:
            yield "silent", f"Nothing has been told for {view.spec.silent_after_seconds:g} seconds."
        is_explained = view.is_lost or self.state.safety.guard.has_tripped
        is_mostly = (vitals.failure_share or 0) >= FAILING_SHARE
        if is_mostly and sum(vitals.recent_failures) >= FEWEST_FAILURES and not is_explained:
            yield "failing", "At least half of the recent evaluations gave no measure."

    @staticmethod
    def _of_plant(watch: LiveWatch) -> Iterator[tuple[AlarmCode, str]]:
        if watch.guard.state.has_tripped:
            yield "trips", TRIPS
        if frozen := watch.freezing.frozen:
            yield "frozen", FROZEN.format(_named(frozen))
        if stuck := watch.sticking.stuck:
            yield "stuck", STUCK.format(_named(stuck))
        elif offsets := watch.view.offsets:
            yield "stuck", OFFSET.format(_named(offsets))
