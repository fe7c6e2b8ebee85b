"""The attainable best of each environment, by a search that owes nothing to the methods.

It is differential evolution (Storn and Price, 1997) with a population for each environment. All
advance together, since the simulators are far quicker on many rows at once than on one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Plant

CROSSOVER = 0.9
LEAST_WEIGHT, MOST_WEIGHT = 0.4, 0.9
# Ranks any point within the limits above any point outside them.
PAST_A_LIMIT = -1e9


def merits_of(plant: Plant, points: Array, conditions: Array) -> Array:
    """`points` has the shape (environments, members, variables)."""
    settings = plant.box.settings(points.reshape(-1, points.shape[-1]))
    measures = plant.simulate(settings, conditions.repeat(points.shape[1], axis=0))
    excess = plant.excess(measures)
    merits = np.where(excess > 0, PAST_A_LIMIT * (1 + excess), plant.sign * measures[:, 0])
    return merits.reshape(points.shape[:2])


def _offspring(random: np.random.Generator, points: Array, leaders: Array, pull: float) -> Array:
    base, one, other = (points[:, random.permutation(points.shape[1])] for _ in range(3))
    weights = random.uniform(LEAST_WEIGHT, MOST_WEIGHT, (*points.shape[:2], 1))
    mutants = base + pull * (leaders[:, None] - base) + weights * (one - other)
    return np.where(random.random(points.shape) < CROSSOVER, mutants, points).clip(0, 1)


def evolve(
    merit: Callable[[Array], Array], points: Array, generations: int, random: np.random.Generator
) -> Array:
    """The best member of each population, after so many generations."""
    every, merits = np.arange(len(points)), merit(points)
    for progress in np.linspace(0, 1, generations):
        # The pull to the leader grows, so that the search is wide at first and exact at last.
        leaders = points[every, merits.argmax(axis=1)]
        offspring = _offspring(random, points, leaders, progress)
        # A basin that one environment has found is offered to another.
        offspring[:, 0] = random.permutation(leaders)
        gained = merit(offspring)
        is_better = gained > merits
        points[is_better], merits[is_better] = offspring[is_better], gained[is_better]
    return np.array(points[every, merits.argmax(axis=1)])


def best_settings(plant: Plant, conditions: Array) -> Array:
    """For each row of conditions, the fittest setting within the limits, or the nearest to them."""
    random = np.random.default_rng(0)
    points = random.random((len(conditions), plant.population, len(plant.variables)))
    points[:, 0] = plant.box.points(plant.start_setting)
    merit = partial(merits_of, plant, conditions=conditions)
    return plant.box.settings(evolve(merit, points, plant.generations, random))
