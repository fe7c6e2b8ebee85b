"""Knows whether the plant is being harmed, also where no verdict can be given.

Harm ends with a measure that is free of it, and not with a switch that is hoped to mend it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from perdure.engine.records import Measure
from perdure.engine.state.view import View

MEASURES = 2  # in a row, outside trials


@dataclass
class Harm:
    counts: dict[str, int]  # by quantity
    view: View

    @property
    def quantities(self) -> list[str]:
        shown = [name for name, count in self.counts.items() if count >= MEASURES]
        return [*dict.fromkeys([*self.view.solution_harms, *shown])]

    def note(self, measure: Measure, valid: Mapping[str, float]) -> None:
        """Of a plant that is not on a trial. `valid` are those of its values that count."""
        harms, plain_harms = self.view.criterion.harms(measure), self.view.harms(measure)
        for name in valid:
            if name not in harms:
                self.counts.pop(name, None)
            elif name in plain_harms and self.view.knows_scatter(name):
                self.counts[name] = min(self.counts.get(name, 0) + 1, MEASURES)

    def follow(self, is_vouched_for: bool) -> None:
        """`is_vouched_for` says that a new solution has been measured, and is acceptable."""
        if is_vouched_for:
            self.counts.clear()
        self.counts |= dict.fromkeys(self.view.solution_harms, MEASURES)
