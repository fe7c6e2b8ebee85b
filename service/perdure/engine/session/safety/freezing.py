"""Notices a sensor that shows exactly the same value, where it should not."""

from dataclasses import dataclass

from perdure.engine.records import Measure
from perdure.engine.state.safety import Alike, FreezingState
from perdure.engine.state.view import View

# So many settings in a row must measure alike. A plant may really be flat, or its sensor coarse, so
# each alarm that a further trial disproves adds one.
SETTINGS, MOST_SETTINGS = 4, 8
SAME_SETTING = 0.005  # as a share of a range
# A noisy sensor is lively after so many values that differ. It then never repeats so often.
LIVELY, REPEATS = 10, 10


@dataclass
class Freezing:
    state: FreezingState
    view: View

    @property
    def frozen(self) -> dict[str, Alike]:
        """By quantity."""
        return {name: run for name, run in self.state.runs.items() if self._is_frozen(name, run)}

    def _is_frozen(self, name: str, run: Alike) -> bool:
        if run.count < SETTINGS:
            return False
        is_exact = self.view.is_exact(name or None)
        is_lively = run.changes >= LIVELY and not is_exact
        if is_lively and run.count >= REPEATS:
            return True
        # Exact trials may have moved only variables that have no effect.
        varied = sum(len(set(each)) > 1 for each in zip(*run.settings, strict=True))
        free = sum(not (e.is_fixed or e.name in self.view.pins) for e in self.view.spec.variables)
        needed = (
            MOST_SETTINGS if is_exact and varied <= free / 2 else SETTINGS + self.state.plateaus
        )
        return (is_lively or not name) and len(run.settings) >= min(needed, MOST_SETTINGS)

    def note(self, measure: Measure, is_trial: bool) -> None:
        view, runs, frozen = self.view, self.state.runs, self.frozen
        for name, value in measure.quantities.items():
            run = runs.get(name)
            if not run or run.value != value or self._may_rest(name, measure, run):
                changes = min(run.changes + 1, LIVELY) if run and run.count == 1 else 0
                runs[name] = Alike(value, measure.id or 0, [measure.values], 1, changes)
                self.state.plateaus += is_trial and name in frozen
                continue
            run.count = min(run.count + 1, REPEATS)
            if len(run.settings) < MOST_SETTINGS and not any(
                view.space.is_near(measure.values, each, SAME_SETTING) for each in run.settings
            ):
                run.settings.append(measure.values)

    def _may_rest(self, name: str, measure: Measure, run: Alike) -> bool:
        """An outcome may rest at 0, or at the end of its gauge. A poor setting may give nothing."""
        if name:
            return not run.value or name in self.view.criterion.harms(measure)
        return not run.value and run.settings[0] != self.view.deployed_values

    def reset(self) -> None:
        self.state.runs = {}
