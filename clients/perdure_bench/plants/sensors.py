"""What `--setting` may name: what a method is told of a plant."""

from typing import NamedTuple

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Plant


class Sensors(NamedTuple):
    has_context: bool = False
    noise: float = 0  # a measure's deviation, in rooms for fitness and in spreads for an outcome

    def deviations(self, plant: Plant) -> Array:
        return self.noise * np.array([plant.room, *(each.spread for each in plant.limits)])


SETTINGS = {"exact": Sensors(), "context": Sensors(has_context=True), "noise": Sensors(noise=0.15)}
