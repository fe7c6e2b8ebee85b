"""Notices that the fitness or an outcome has long been absent or invalid."""

from collections.abc import Collection
from dataclasses import dataclass

from perdure.engine.state.safety import Absence
from perdure.engine.state.view import View

FITNESS_MEASURES, OUTCOME_MEASURES = 5, 10
# Fewer measures will do if they span this long.
FEWEST_MEASURES, LONG_SECONDS = 3, 86_400
# An outcome may come from a laboratory, once a day. It is missed after so many of its usual gaps.
USUAL_GAPS = 4


@dataclass
class Absences:
    state: dict[str, Absence]  # by quantity
    view: View

    @property
    def missing(self) -> list[str]:
        return [name for name, each in self.state.items() if each.is_long]

    def note(self, expected: Collection[str], present: Collection[str]) -> None:
        now = self.view.now
        for name in expected:
            if name not in present:
                absence = self.state.setdefault(name, Absence(now))
                absence.since = absence.since if absence.measures else now
                absence.measures += 1
                absence.is_long |= self._is_long(name, absence)
            elif (gap := self.state.pop(name, None)) and name and gap.measures:
                # It is kept only while the outcome comes singly. Any other was out, and is back.
                self.state[name] = Absence(now, 0, gap.measures, now - gap.since)

    def _is_long(self, name: str, absence: Absence) -> bool:
        needed = max(
            OUTCOME_MEASURES if name else FITNESS_MEASURES, USUAL_GAPS * absence.usual_measures
        )
        seconds = max(LONG_SECONDS, USUAL_GAPS * absence.usual_seconds)
        is_old = self.view.now - absence.since >= seconds
        return absence.measures >= (FEWEST_MEASURES if is_old else needed)
