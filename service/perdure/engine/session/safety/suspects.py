"""Holds back a measure that the model finds past belief, until the next one speaks for it.

The plant stays where it is and is measured again. If that agrees, the plant has jumped. If not, the
first was false, and the sensor is known to give that value. A trial that seems to have done harm is
never repeated: it counts as one that gave no measure, so its ground is avoided, and its value can
do the model no damage.
"""

from dataclasses import dataclass

from perdure.engine.problem import ways
from perdure.engine.problem.ways import Values
from perdure.engine.records import Forgetting, Measure
from perdure.engine.session.evidence.base import Evidence
from perdure.engine.session.search import Search
from perdure.engine.state.safety import Spared, Suspect, SuspectsState
from perdure.engine.state.view import View
from perdure.engine.strategies.base import FAILED

MOST_HELD = 3  # in a row. The next is believed, since it is then the model that is wrong.
REMEMBERED_LIES = 8


@dataclass
class Suspects:
    state: SuspectsState
    view: View
    search: Search
    evidence: Evidence

    @property
    def to_repeat(self) -> Values | None:
        return held.measure.values if (held := self.state.held) and held.is_repeated else None

    def drop(self) -> None:
        self.state.held = None

    def sift(self, measure: Measure, is_trial: bool) -> Measure | None:
        """The measure, a failure in its place, or None while it is held."""
        awaited, held = self.to_repeat, self.state.held
        self.drop()
        if measure.score == FAILED:
            return measure
        expected = self.search.doubts(measure)
        is_known_lie = any((name, measure.value(name)) in self.state.lies for name in expected)
        if held and awaited and ways.is_at(self.view.space, measure.values, awaited):
            if _agrees(measure, held) and not (is_known_lie or self._is_code(measure, held)):
                self._confirm(held.measure)
                return measure
            if not expected:
                self._note_lies(held)
        count = held.count + 1 if held else 1
        if not expected or count > MOST_HELD:
            return measure
        is_spared = is_trial and self._seems_harmful(measure, expected)
        is_repeated = not is_spared or (is_known_lie and count == 1)
        if not is_repeated:
            spared = [Spared(measure.id or 0, name, measure.value(name)) for name in expected]
            self.state.spared = [*self.state.spared, *spared][-REMEMBERED_LIES:]
        self.state.held = Suspect(measure, expected, count, is_repeated)
        return (
            None if is_repeated else Measure(measure.values, FAILED, at=measure.at, id=measure.id)
        )

    def _is_code(self, measure: Measure, held: Suspect) -> bool:
        """A noisy sensor does not show the same twice, so that takes a third measure."""
        values = measure.quantities
        return held.count == 1 and all(
            values.get(name) == held.measure.value(name) and not self.view.is_exact(name or None)
            for name in held.expected
        )

    def _confirm(self, measure: Measure) -> None:
        """Under noise a verdict takes two measures, and this is the first of them."""
        view = self.view
        self.search.confirm(measure)
        if (
            view.spec.is_noisy
            and not view.spec.tolerance
            and measure.values == view.deployed_values
        ):
            self.evidence.weigh(measure)

    def _note_lies(self, held: Suspect) -> None:
        lies = [(name, held.measure.value(name)) for name in held.expected]
        self.state.lies = [*dict.fromkeys([*self.state.lies, *lies])][-REMEMBERED_LIES:]
        if ids := [each.id for each in self.state.spared if (each.quantity, each.value) in lies]:
            self.search.forget(Forgetting(ids, failures_only=True))
            self.state.spared = [each for each in self.state.spared if each.id not in ids]

    def _seems_harmful(self, measure: Measure, expected: dict[str, float]) -> bool:
        """With no `worst_allowed`, any such fall may be."""
        criterion = self.view.criterion
        has_fallen = criterion.floor is None and measure.score < expected.get("", FAILED)
        harmed = criterion.harms(measure)
        return has_fallen or any(
            name in harmed and (name or measure.score < expected[name]) for name in expected
        )


def _agrees(measure: Measure, held: Suspect) -> bool:
    values = measure.quantities
    return any(
        abs(values[name] - held.measure.value(name)) < abs(values[name] - expected)
        for name, expected in held.expected.items()
        if name in values
    )
