"""Every measure passes here before it may decide anything. A value outside `valid` is taken out."""

from dataclasses import dataclass

from perdure.engine.records import Measure
from perdure.engine.session.safety.absence import Absences
from perdure.engine.session.safety.harm import Harm
from perdure.engine.state.safety import SafetyState
from perdure.engine.state.view import View
from perdure.engine.strategies.base import FAILED


@dataclass
class Watch:
    state: SafetyState
    view: View

    def __post_init__(self) -> None:
        self.absences = Absences(self.state.absences, self.view)
        self.harm = Harm(self.state.harms, self.view)

    def admit(self, measure: Measure, is_trial: bool = False) -> Measure | None:
        """Of the system as it runs. None if it says nothing for or against its setting."""
        return self.screen(measure)

    def screen(self, measure: Measure) -> Measure | None:
        valid, names = self.view.criterion.valid_part(measure), self.view.criterion.outcome_names
        if not valid:
            self.absences.note([""], [])
        elif valid.score > FAILED:
            self.absences.note(["", *names], ["", *valid.outcomes])
        return valid

    def follow(self) -> None:
        """While no candidate is out."""

    def reset(self) -> None:
        """A person has seen to the plant."""
