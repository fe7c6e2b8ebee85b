"""The ways in which conditions move."""

import numpy as np

from perdure_bench.gmpb import Array


def wander(random: np.random.Generator, count: int, step: float, memory: float = 0.95) -> Array:
    """A walk from 0 that keeps `memory` of its place at each change, so that it stays plausible."""
    places = np.zeros(count)
    for index, move in enumerate(random.normal(0, step, count - 1), start=1):
        places[index] = memory * places[index - 1] + move
    return places


def jump(random: np.random.Generator, count: int, size: float, mean_stay: float) -> Array:
    """Begins at 0, stays put, and now and then takes a new value of deviation `size`."""
    levels = np.append(0, random.normal(0, size, count - 1))
    jumps = np.append(0, random.random(count - 1) < 1 / mean_stay).cumsum()
    places: Array = levels[jumps]
    return places
