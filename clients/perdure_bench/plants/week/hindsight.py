"""What hindsight knows of a week: the best at every tick, and the best setting to leave alone."""

from functools import partial

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.search import PAST_A_LIMIT, best_settings, evolve, merits_of

TICKS_A_CHANGE = 12
# The search at each tick starts this near the bests before and after it, with this share of the
# plant's usual generations.
SCATTER, REFINING = 0.02, 0.4
# The fixed setting is judged at every so many ticks. This share of them may be past a limit.
SAMPLED, MOST_OVERRUNS = 4, 0.05


def measures_at_best(plant: Plant, conditions: Array) -> Array:
    """A full search at every change, and a short one from those at each tick between."""
    random, ticks = np.random.default_rng(0), np.arange(len(conditions))
    knots = np.append(ticks[::TICKS_A_CHANGE], ticks[-1])
    found = plant.box.points(best_settings(plant, conditions[knots]))
    before, after = (found[ticks // TICKS_A_CHANGE + each, None] for each in (0, 1))
    shares = random.random((len(ticks), plant.population, 1))
    points = before + shares * (after - before)
    points = (points + random.normal(0, SCATTER, points.shape)).clip(0, 1)
    points[:, 1:2], points[:, 2:3] = before, after
    merit = partial(merits_of, plant, conditions=conditions)
    best = evolve(merit, points, round(REFINING * plant.generations), random)
    return plant.simulate(plant.box.settings(best), conditions)


def best_fixed(plant: Plant, conditions: Array) -> Array:
    """The fittest on average, of the settings that seldom pass a limit."""
    random, sampled = np.random.default_rng(0), conditions[::SAMPLED]

    def merit(points: Array) -> Array:
        settings = plant.box.settings(points[0]).repeat(len(sampled), axis=0)
        measures = plant.simulate(settings, np.tile(sampled, (points.shape[1], 1)))
        measures = measures.reshape(points.shape[1], len(sampled), -1)
        excess = np.quantile(plant.excess(measures), 1 - MOST_OVERRUNS, axis=1, method="higher")
        fitness = plant.sign * measures[..., 0].mean(axis=1)
        return np.where(excess > 0, PAST_A_LIMIT * (1 + excess), fitness)[None]

    points = random.random((1, 2 * plant.population, len(plant.variables)))
    points[0, 1] = plant.box.points(plant.start_setting)
    return plant.box.settings(evolve(merit, points, 2 * plant.generations, random)[0])
