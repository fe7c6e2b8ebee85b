"""One iteration of the optimizer, for many subpopulations at once."""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.paper.options import PaperOptions
from perdure.engine.strategies.paper.subpopulation import Subpopulation

DE_WEIGHT = 0.5
DE_CROSSOVER = 0.9


def fly(swarms: list[Subpopulation], options: PaperOptions, random: np.random.Generator) -> Array:
    """Constriction PSO with a global star. A coordinate that hits a wall loses its velocity."""
    positions = np.array([each.positions for each in swarms])
    own, social = random.random((2, *positions.shape))
    own *= np.array([each.memories for each in swarms]) - positions
    social *= np.array([each.best for each in swarms])[:, None] - positions
    velocities = np.array([each.velocities for each in swarms])
    velocities = (velocities + own * options.c1 + social * options.c2) * options.chi
    moved = positions + velocities
    inside: Array = np.minimum(np.maximum(moved, 0.0), 1.0)
    velocities *= inside == moved
    for index, each in enumerate(swarms):
        each.velocities = velocities[index]
    return inside


def breed(populations: list[Subpopulation], random: np.random.Generator) -> Array:
    """DE/best/2/bin, with the differences of four distinct members."""
    members = np.array([each.memories for each in populations])
    count, size, _ = members.shape
    picks = random.random((size, count, size)).argsort(axis=0)[:4]
    a, b, c, d = members[np.arange(count)[:, None], picks]
    mutants = np.array([each.best for each in populations])[:, None] + DE_WEIGHT * (a - b + c - d)
    draws = random.random(members.shape)
    crossed = draws <= np.maximum(draws.min(axis=2, keepdims=True), DE_CROSSOVER)
    return np.minimum(np.maximum(np.where(crossed, mutants, members), 0.0), 1.0)
