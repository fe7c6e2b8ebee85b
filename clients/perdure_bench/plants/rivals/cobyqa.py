"""SciPy's COBYQA (Ragonneau and Zhang), a trust-region method on quadratic models."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.protocol import BUDGET
from perdure_bench.plants.rivals.restarting import Restarting, Visit

# The search ends early when its radius has shrunk to this share of the first.
FINAL_RADIUS = 0.01
# Rounding can turn a step into a repeat, which is free. This only keeps such steps finite.
MOST_STEPS = 5 * BUDGET


class Cobyqa(Restarting):
    """Tries each other choice at the deployed point, and then searches the rest from the best.

    `radius` is the first step, as a share of each range. COBYQA nears a limit from either side,
    so it aims `back_off` spreads inside each, and more of its trials can be deployed.
    """

    def __init__(
        self, plant: Plant, seed: int, *, radius: float = 0.1, back_off: float = 0.3
    ) -> None:
        super().__init__(plant)
        if not 0 < radius <= 0.5:
            raise ValueError("cobyqa's radius must be above 0, and at most 0.5")
        self._radius, self._back_off = radius, back_off
        self._is_searched = np.array([not each.choices for each in plant.variables])
        # An integer's axis is shortened if need be, so that the first step reaches the next value.
        self._lengths = np.array(
            [
                min(1, radius * (each.high - each.low)) if each.is_integer else 1
                for each in plant.variables
                if not each.choices
            ]
        )

    def search(self, visit: Visit) -> None:
        plant, origin = self._plant, self._deployed.point

        def merit(setting: Array) -> float:
            """A small overrun does not rule a choice out, since the climb can mend it."""
            measures = visit.measure(setting)
            return float(plant.margin(measures) - plant.excess(measures))

        for index, variable in enumerate(plant.variables):
            if variable.choices:
                settings = np.tile(origin, (len(variable.choices), 1))
                settings[:, index] = range(len(variable.choices))
                origin = max(settings, key=merit)
        self._climb(visit, plant.box.points(origin))

    def _supply_constraints(self) -> list[LinearConstraint]:
        box, supply = self._plant.box, self._plant.supply
        if not supply:
            return []
        weights = ((box.high - box.low) * box.is_supplied)[self._is_searched] / self._lengths
        return [LinearConstraint(weights, ub=supply.at_most - box.low @ box.is_supplied)]

    def _climb(self, visit: Visit, origin: Array) -> None:
        plant = self._plant

        def measures(place: Array) -> Array:
            # COBYQA may step outside a linear constraint. The plant then rations the supply.
            point = origin.copy()
            point[self._is_searched] = place / self._lengths
            return visit.measure(plant.box.settings(point))

        limits = NonlinearConstraint(
            lambda x: plant.overruns(measures(x)), -np.inf, -self._back_off
        )
        minimize(
            lambda place: -plant.margin(measures(place)),
            origin[self._is_searched] * self._lengths,
            method="COBYQA",
            bounds=Bounds(0, self._lengths),
            constraints=self._supply_constraints() + ([limits] if plant.limits else []),
            options={
                "initial_tr_radius": self._radius,
                "final_tr_radius": FINAL_RADIUS * self._radius,
                "maxfev": MOST_STEPS,
            },
        )
