"""Lays the Gaussian process's parameters out in one vector, and gives their prior.

The parameters' logarithms are jointly normal. They are fitted and stored in *whitened* form, in
which that prior is a standard normal, so a vector of zeros is the prior's best guess. `gp.py` says
what each one means. All the figures here were tuned, on scales that have no units.
"""

from functools import cache
from math import log
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array

SHAPES, BEHAVIOURS = 4, 3
LEVEL = SHAPES - 1
# The median, and the standard deviation of the logarithm.
Guess = tuple[float, float]


class Pacing(NamedTuple):
    """How fast some shapes change, in the model's unit of time and in deviations of a condition."""

    memory: Guess
    smooth_memory: Guess
    smooth_odds: Guess
    context_length: Guess


class Figures(NamedTuple):
    # Logarithms, by shape (bumps, waves, tilt, level) and behaviour (still, wandering, by context).
    amplitudes: tuple[tuple[float, ...], ...]
    pacing: Pacing
    level_pacing: Pacing | None = None  # if the level has its own
    nugget: Guess = (3e-4, 2.0)
    unknown_noise: Guess = (0.05, 2.0)
    bowl: Guess = (1.5, 1.0)
    length: Guess = (0.3, 0.5)  # for one variable; it grows as the fourth root of their number
    # Standard deviations: of one amplitude alone, of a shape's, of a behaviour's, and of them all.
    spreads: tuple[float, float, float, float] = (1.0, 1.0, 1.5, 2.0)


def _sums(
    shapes: tuple[float, ...], behaviours: tuple[float, ...]
) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(shape + each for each in behaviours) for shape in shapes)


# Where time is counted in changes. An outcome is mostly a steady slope, on a level that moves.
BY_CHANGES = Pacing((12.0, 0.8), (5.0, 0.8), (1.0, 1.5), (3.0, 0.7))
SCORE = Figures(_sums((-0.5, -0.5, -0.5, 0.5), (0.0, -0.7, -1.2)), BY_CHANGES)
OUTCOME = Figures((*_sums((-2.0, -2.0, 1.0), (0.0, -3.0, -3.0)), (0.5, -1.0, -1.0)), BY_CHANGES)
COMMON_LENGTH_SD = 0.4
# Keeps every product of parameters finite.
MAX_LOG = 25.0


class Places(NamedTuple):
    """Of a `Pacing` in the vector, and the shapes that it is for."""

    shapes: slice
    memory: int
    smooth_memory: int
    smooth_odds: int
    context_lengths: slice


class Prior:
    """Its attributes are places in the vector. Conditions come last, since their number grows."""

    amplitudes = slice(SHAPES * BEHAVIOURS)
    nugget, bowl, _first_length = range(amplitudes.stop + 3, amplitudes.stop + 6)

    def __init__(self, figures: Figures, axes: int, conditions: int, is_noise_known: bool) -> None:
        pacing, level = figures.pacing, figures.level_pacing
        self.lengths = slice(self._first_length, self._first_length + axes)
        guesses = [
            *pacing[:3],
            figures.nugget if is_noise_known else figures.unknown_noise,
            figures.bowl,
            *[(figures.length[0] * axes**0.25, figures.length[1])] * axes,
            *(level[:3] if level else ()),
            *[each.context_length for each in (pacing, level) if each] * conditions,
        ]
        first, own = self.amplitudes.stop, self.lengths.stop
        self.size = size = first + len(guesses)
        self.pacings = [Places(slice(SHAPES), first, first + 1, first + 2, slice(own, size))]
        if level:
            self.pacings = [
                Places(slice(LEVEL), first, first + 1, first + 2, slice(own + 3, size, 2)),
                Places(slice(LEVEL, SHAPES), own, own + 1, own + 2, slice(own + 4, size, 2)),
            ]
        self._mean = np.append(figures.amplitudes, [log(median) for median, _ in guesses])
        alone = np.array([figures.spreads[0]] * first + [sd for _, sd in guesses])
        shared = self._shared_covariance(*figures.spreads[1:])
        self._root = np.linalg.cholesky(np.diag(alone**2) + shared)

    def _shared_covariance(self, shape_sd: float, behaviour_sd: float, overall_sd: float) -> Array:
        places = np.arange(self.amplitudes.stop).reshape(SHAPES, BEHAVIOURS)
        overall = np.zeros(self.size)
        # The bowl is in the score's unit, and the amplitudes in its square.
        overall[self.amplitudes], overall[self.bowl] = overall_sd, overall_sd / 2
        covariance = np.outer(overall, overall)
        covariance[self.lengths, self.lengths] += COMMON_LENGTH_SD**2
        for groups, sd in ((places, shape_sd), (places.T[1:], behaviour_sd)):
            for group in groups:
                covariance[np.ix_(group, group)] += sd**2
        return covariance

    def parameters(self, whitened: Array) -> Array:
        logarithms: Array = (self._mean + self._root @ whitened).clip(-MAX_LOG, MAX_LOG)
        return np.exp(logarithms)

    def rescaled(self, whitened: Array, factor: float, is_noise_alone: bool) -> Array:
        """The same parameters, for values that are so many times as great."""
        powers = np.zeros(self.size)
        if not is_noise_alone:
            powers[self.amplitudes], powers[self.bowl] = 2, 1
        powers[self.nugget] = 2
        return np.array(whitened + np.linalg.solve(self._root, powers * log(factor)))

    def whitened_gradient(self, by_logarithm: Array) -> Array:
        return self._root.T @ by_logarithm


prior_for = cache(Prior)
