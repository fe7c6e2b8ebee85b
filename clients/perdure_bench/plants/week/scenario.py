"""A plant and a seed: the week that every method meets, and how a way through it is judged."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants import search
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.truth import cached
from perdure_bench.plants.variables import Mask
from perdure_bench.plants.week.hindsight import TICKS_A_CHANGE, best_fixed, measures_at_best

TICK_SECONDS, TICKS_A_DAY = 900, 96
TICKS = 7 * TICKS_A_DAY


class Week(NamedTuple):
    plant: Plant
    conditions: Array  # a row for each tick
    best: Array  # the measures at each tick's attainable best
    start: Array
    unit: float  # the mean loss of the best fixed setting, in the fitness's unit

    def left_alone(self) -> Array:
        starts = np.tile(self.start, (len(self.conditions), 1))
        return self.plant.simulate(starts, self.conditions)

    def is_keepable(self) -> Mask:
        """Whether, at each tick, any setting is within the limits."""
        is_keepable: Mask = self.plant.excess(self.best) == 0
        return is_keepable

    def losses(self, measures: Array) -> Array:
        """Each tick's shortfall from the best, in units. Past a limit it is at least 1."""
        shortfalls = self.plant.sign * (self.best[:, 0] - measures[:, 0]) / self.unit
        losses: Array = np.maximum(shortfalls, self.plant.excess(measures) > 0)
        return losses


@lru_cache(maxsize=64)
def drifting(plant: Plant, seed: int) -> Week:
    """The plant's changes, each spread over its ticks. It starts at the best fixed setting."""
    random = np.random.default_rng([seed, *plant.name.encode()])
    changes = plant.drift(random, TICKS // TICKS_A_CHANGE + 1)
    places = np.arange(TICKS) / TICKS_A_CHANGE
    conditions = np.column_stack([np.interp(places, range(len(each)), each) for each in changes.T])
    best, start = (cached(find, plant, conditions) for find in (measures_at_best, best_fixed))
    week = Week(plant, conditions, best, start, unit=1.0)
    measures = week.left_alone()
    # A tick past a limit counts in units itself, so the unit is a fixed point.
    for _ in range(50):
        week = week._replace(unit=week.unit * float(week.losses(measures).mean()))
    return week


def _best_at_first(plant: Plant, conditions: Array) -> Array:
    return search.best_settings(plant, conditions[:1].repeat(8, axis=0))


def still(plant: Plant, seed: int) -> Week:
    """Two weeks in the first tick's conditions, from their best setting."""
    week = drifting(plant, seed)
    found, first = cached(_best_at_first, plant, week.conditions), week.conditions[:1]
    start = found[search.merits_of(plant, plant.box.points(found)[None], first).argmax()]
    conditions, best = (
        each.repeat(2 * TICKS, axis=0) for each in (first, plant.simulate(start[None], first))
    )
    return Week(plant, conditions, best, start, week.unit)
