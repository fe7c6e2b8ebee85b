"""An optimizer run at each failure, on the rest of the budget. It trusts every measure."""

from abc import abstractmethod
from contextlib import suppress

from perdure_bench.driver import Deployed
from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.protocol import BUDGET, Measure, Method


class BudgetSpentError(Exception):
    """Ends an optimizer that has its own loop."""


class Visit:
    """What has been measured in one environment."""

    def __init__(self, plant: Plant, measure: Measure) -> None:
        self._plant, self._measure = plant, measure
        self.measured: list[tuple[Array, Array]] = []

    def measure(self, setting: Array) -> Array:
        """A setting that was measured already costs nothing."""
        for known, measures in self.measured:
            if self._plant.box.is_same(setting, known):
                return measures
        if len(self.measured) == BUDGET:
            raise BudgetSpentError
        self.measured.append((setting, self._measure(setting)))
        return self.measured[-1][1]

    def best(self) -> Array:
        """The fittest setting within the limits, or else the nearest to them."""
        plant = self._plant
        ranks = [(float(plant.excess(m)), -float(plant.margin(m))) for _, m in self.measured]
        return self.measured[ranks.index(min(ranks))][0]


class Restarting(Method):
    def __init__(self, plant: Plant) -> None:
        self._plant, self._deployed = plant, Deployed(0, plant.start_setting)

    @abstractmethod
    def search(self, visit: Visit) -> None:
        """Look for a replacement. The visit has the measure that failed the deployed solution."""

    def remember(self, visit: Visit) -> None:
        """Called as each environment ends."""

    def improve(self, visit: Visit) -> Array:
        """Search from the deployed point, and deploy the best that was measured."""
        visit.measure(self._deployed.point)
        with suppress(BudgetSpentError):
            self.search(visit)
        if (best := visit.best()) is not self._deployed.point:
            self._deployed = Deployed(self._deployed.id + 1, best)
        return best

    def meet(self, context: dict[str, float] | None, measure: Measure) -> Deployed:
        visit = Visit(self._plant, measure)
        if not self._plant.accepts(visit.measure(self._deployed.point)):
            self.improve(visit)
        self.remember(visit)
        return self._deployed
