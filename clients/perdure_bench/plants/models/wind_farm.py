"""Wake steering in a row of five turbines, on NREL's FLORIS with its default models and turbine.

Yawing a turbine costs it power, and turns its wake away from those behind. The wake can go to
either side, so there are two basins, and the better one changes as the wind crosses the row's axis.
Fitness is the farm's power.
"""

from functools import cached_property
from typing import Any

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.variables import Variable

TURBINES = 5
SPACING = 5 * 126  # m: five diameters
AXIS = 270  # °: a wind from here blows along the row
WIND_SPEED = 8.0  # m/s


class WindFarm(Plant):
    name = "wind_farm"
    variables = tuple(Variable(f"yaw_{n}", -30, 30, "°") for n in range(1, TURBINES))
    context = ("direction",)
    start = (27, 26, 22, 14)
    is_relative = True
    threshold, room = 97, 3
    packages = ("floris",)
    population, generations = 16, 24

    _wind_set: Array | None = None

    def drift(self, random: np.random.Generator, count: int) -> Array:
        direction = AXIS + wander(random, count, 1, memory=0.93)
        vane_error = wander(random, count, 0.2, memory=0.8)
        turbulence = 0.06 * np.exp(wander(random, count, 0.05))
        return np.column_stack([direction + vane_error, direction, turbulence])

    @cached_property
    def _farm(self) -> Any:
        from floris import FlorisModel

        farm = FlorisModel("defaults")
        farm.set(layout_x=SPACING * np.arange(TURBINES), layout_y=np.zeros(TURBINES))
        return farm

    def simulate(self, settings: Array, conditions: Array) -> Array:
        yaws = np.column_stack([settings, np.zeros(len(settings))])
        # Setting the wind builds the whole model again, which takes longer than running it.
        if self._wind_set is not None and np.array_equal(conditions, self._wind_set):
            self._farm.set_operation(yaw_angles=yaws)
        else:
            _, direction, turbulence = conditions.T.copy()
            self._farm.set(
                wind_directions=direction,
                wind_speeds=np.full(len(yaws), WIND_SPEED),
                turbulence_intensities=turbulence,
                yaw_angles=yaws,
            )
            self._wind_set = conditions.copy()
        self._farm.run()
        return np.column_stack([self._farm.get_farm_power() / 1e6])
