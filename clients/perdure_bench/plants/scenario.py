"""A plant and a seed: the environments that every method meets."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.truth import best_measures
from perdure_bench.plants.variables import Mask

ENVIRONMENTS = 60
# The shares of the environments in which the start, left alone, may be acceptable.
LEAST_HELD, MOST_HELD = 0.2, 0.8
MOST_DRAWS = 100


class Scenario(NamedTuple):
    plant: Plant
    conditions: Array
    best: Array  # the measures at each environment's attainable best, as simulated

    def _as_told(self, measures: Array, environments: slice) -> Array:
        if not self.plant.is_relative:
            return measures
        shares = 100 * measures[:, 0] / self.best[environments, 0]
        return np.column_stack([shares, measures[:, 1:]])

    def measures(self, setting: Array, environment: int) -> Array:
        """The true fitness and outcomes. Environments are counted from 0."""
        one = slice(environment, environment + 1)
        rows = self._as_told(self.plant.simulate(setting[None], self.conditions[one]), one)
        return rows.ravel()

    def left_alone(self) -> Array:
        """The start's measures in every environment."""
        starts = np.tile(self.plant.start_setting, (len(self.conditions), 1))
        return self._as_told(self.plant.simulate(starts, self.conditions), slice(None))

    def attainable(self) -> Mask:
        """Whether each environment has any acceptable setting."""
        return self.plant.accepts(self._as_told(self.best, slice(None)))

    def first(self, count: int) -> "Scenario":
        return Scenario(self.plant, self.conditions[:count], self.best[:count])


@lru_cache(maxsize=256)
def draw(plant: Plant, seed: int, environments: int = ENVIRONMENTS) -> Scenario:
    """The seed's first drift that accepts the start at first, and then neither always nor seldom.

    A shorter run is the beginning of the usual one.
    """
    random = np.random.default_rng([seed, *plant.name.encode()])
    for _ in range(MOST_DRAWS):
        conditions = plant.drift(random, max(environments, ENVIRONMENTS))
        scenario = Scenario(plant, conditions, best_measures(plant, conditions))
        is_held = plant.accepts(scenario.left_alone())
        if is_held[0] and LEAST_HELD <= is_held.mean() <= MOST_HELD:
            return scenario.first(environments)
    raise ValueError(f"{plant.name}: its threshold suits its start in none of {MOST_DRAWS} drifts")
