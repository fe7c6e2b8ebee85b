"""Notices a sensor that shows exactly the same value, wherever the plant is."""

from dataclasses import dataclass

from perdure.engine.records import Measure
from perdure.engine.state.safety import Alike, FreezingState
from perdure.engine.state.view import View

# So many settings in a row must measure alike. A plant may really be flat, or its sensor coarse, so
# each alarm that a further trial disproves adds one.
SETTINGS, MOST_SETTINGS = 4, 8
SAME_SETTING = 0.005  # as a share of a range


@dataclass
class Freezing:
    state: FreezingState
    view: View

    @property
    def frozen(self) -> dict[str, Alike]:
        """By quantity."""
        needed = min(SETTINGS + self.state.plateaus, MOST_SETTINGS)
        return {name: e for name, e in self.state.runs.items() if len(e.settings) >= needed}

    def note(self, measure: Measure, is_trial: bool) -> None:
        """An exact outcome may be a flag, and any may rest at 0, so those are not followed.

        Nor is a fitness of 0 until the solution shows it too, as a poor setting may give none.
        """
        view, runs, frozen = self.view, self.state.runs, self.frozen
        noisy = {name: e for name, e in measure.outcomes.items() if not view.is_exact(name)}
        for name, value in (noisy | {"": measure.score}).items():
            run = runs.get(name)
            is_idle = not value and (name or (run and run.settings[0] != view.deployed_values))
            if not run or run.value != value or is_idle:
                runs[name] = Alike(value, measure.id or 0, [measure.values])
                self.state.plateaus += is_trial and name in frozen
            elif len(run.settings) < MOST_SETTINGS and not any(
                view.space.is_near(measure.values, each, SAME_SETTING) for each in run.settings
            ):
                run.settings.append(measure.values)

    def reset(self) -> None:
        self.state.runs = {}
