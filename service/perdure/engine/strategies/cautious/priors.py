"""Lays the Gaussian process's parameters out in one vector, and gives their prior.

The parameters' logarithms are jointly normal. They are fitted and stored in *whitened* form, in
which that prior is a standard normal, so a vector of zeros is the prior's best guess. `gp.py` says
what each one means. All the figures here were tuned, on scales that have no units.
"""

from functools import cache
from math import log

import numpy as np

from perdure.engine.codec import Array

# The logarithm of an amplitude is the sum of one figure for its shape and one for its behaviour.
# Shapes: bumps, waves, tilt, level. Behaviours: still, wandering, by context.
SCORE_SHAPES, SCORE_BEHAVIOURS = (-0.5, -0.5, -0.5, 0.5), (0.0, -0.7, -1.2)
# An outcome is mostly a steady slope, on a level that moves.
OUTCOME_SHAPES, OUTCOME_BEHAVIOURS = (-2.0, -2.0, 1.0, 0.5), (0.0, -3.0, -3.0)
OUTCOME_LEVEL_MOVES = 1.5
# Standard deviations: of one amplitude alone, of a shape's, of a behaviour's, and of them all.
AMPLITUDE_SD, SHAPE_SD, BEHAVIOUR_SD, OVERALL_SD = 1.0, 1.0, 1.5, 2.0

# The median, and the standard deviation of the logarithm.
MEMORY = (12.0, 0.8)  # in changes
SMOOTH_MEMORY = (5.0, 0.8)
SMOOTH_ODDS = (1.0, 1.5)
NUGGET = (3e-4, 2.0)
UNKNOWN_NOISE = (0.05, 2.0)
BOWL = (1.5, 1.0)
LENGTH = (0.3, 0.5)  # for one variable; it grows as the fourth root of their number
COMMON_LENGTH_SD = 0.4
CONTEXT_LENGTH = (3.0, 0.7)

SHAPES, BEHAVIOURS = len(SCORE_SHAPES), len(SCORE_BEHAVIOURS)
# Keeps every product of parameters finite.
MAX_LOG = 25.0


class Prior:
    """Its attributes are places in the vector."""

    amplitudes = slice(SHAPES * BEHAVIOURS)
    memory, smooth_memory, smooth_odds, nugget, bowl, _first_length = range(
        amplitudes.stop, amplitudes.stop + 6
    )

    def __init__(self, axes: int, conditions: int, is_score: bool, is_noise_known: bool) -> None:
        self.lengths = slice(self._first_length, self._first_length + axes)
        self.context_lengths = slice(self.lengths.stop, self.lengths.stop + conditions)
        self.size = self.context_lengths.stop
        amplitudes = np.add.outer(SCORE_SHAPES, SCORE_BEHAVIOURS)
        if not is_score:
            amplitudes = np.add.outer(OUTCOME_SHAPES, OUTCOME_BEHAVIOURS)
            amplitudes[-1, 1:] += OUTCOME_LEVEL_MOVES
        others = [
            *(
                MEMORY,
                SMOOTH_MEMORY,
                SMOOTH_ODDS,
                NUGGET if is_noise_known else UNKNOWN_NOISE,
                BOWL,
            ),
            *[(LENGTH[0] * axes**0.25, LENGTH[1])] * axes,
            *[CONTEXT_LENGTH] * conditions,
        ]
        self._mean = np.array([*amplitudes.ravel(), *(log(median) for median, _ in others)])
        alone = np.array([AMPLITUDE_SD] * amplitudes.size + [sd for _, sd in others])
        self._root = np.linalg.cholesky(np.diag(alone**2) + self._shared_covariance())

    def _shared_covariance(self) -> Array:
        places = np.arange(self.amplitudes.stop).reshape(SHAPES, BEHAVIOURS)
        overall = np.zeros(self.size)
        # The bowl is in the score's unit, and the amplitudes in its square.
        overall[self.amplitudes], overall[self.bowl] = OVERALL_SD, OVERALL_SD / 2
        covariance = np.outer(overall, overall)
        covariance[self.lengths, self.lengths] += COMMON_LENGTH_SD**2
        for groups, sd in ((places, SHAPE_SD), (places.T[1:], BEHAVIOUR_SD)):
            for group in groups:
                covariance[np.ix_(group, group)] += sd**2
        return covariance

    def parameters(self, whitened: Array) -> Array:
        logarithms: Array = (self._mean + self._root @ whitened).clip(-MAX_LOG, MAX_LOG)
        return np.exp(logarithms)

    def whitened_gradient(self, by_logarithm: Array) -> Array:
        return self._root.T @ by_logarithm


prior_for = cache(Prior)
