"""How alike the plant is at two moments: the kernel's factors that know nothing of the variables.

    still       1
    wandering   falls with the gap in time: partly as a random walk, partly smoothly
    by context  falls with the distance between contexts, which may be uncertain

Each shape of `gp.py` has a mix of the three. Arrays end in [moment, other moment].
"""

from typing import NamedTuple, Self

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.priors import BEHAVIOURS, SHAPES, Places, Prior
from perdure.engine.strategies.cautious.timeline import Moments


def matern(squared: Array) -> tuple[Array, Array]:
    """Of a squared distance: the kernel, and -2 times its derivative."""
    distance = np.sqrt(5 * squared)
    decay = np.exp(-distance)
    slope = (1 + distance) * decay
    return slope + (5 / 3) * squared * decay, (5 / 3) * slope


class Apart(NamedTuple):
    gap: Array
    squares: Array  # for each condition, of the difference
    doubt: Array  # for each condition, the variance of the difference

    @classmethod
    def of(cls, one: Moments, other: Moments) -> Self:
        squares = (one.context.T[:, :, None] - other.context.T[:, None]) ** 2
        # Where every context was told, there is no need to compute with a matrix of zeros.
        mine, theirs = (e.T if e.any() else e.T[:, :1] for e in (one.variance, other.variance))
        return cls(abs(one.time[:, None] - other.time), squares, mine[:, :, None] + theirs[:, None])


class _Paced:
    """The behaviours of those shapes that change at one pace."""

    def __init__(self, parameters: Array, places: Places, apart: Apart) -> None:
        self._parameters, self._places, self._apart = parameters, places, apart
        odds = parameters[places.smooth_odds]
        self._smooth_share = share = odds / (1 + odds)
        self._rough = np.exp(-apart.gap / parameters[places.memory])
        self._squared_gap = (apart.gap / parameters[places.smooth_memory]) ** 2
        self._smooth, self._smooth_slope = matern(self._squared_gap)
        self.wandering = (1 - share) * self._rough + share * self._smooth
        # A squared-exponential kernel, averaged over the uncertainty of both contexts.
        squared_lengths = parameters[places.context_lengths, None, None] ** 2
        width = squared_lengths + apart.doubt
        self._sharpness, self._nearness = squared_lengths / width, 1 / width
        self.by_context = np.zeros_like(apart.gap)
        if len(width):
            alike = np.exp(np.einsum("c...,c...->...", apart.squares, self._nearness / -2))
            self.by_context = alike * np.sqrt(self._sharpness.prod(axis=0))
            # However unsure a moment's context is, it is the same as itself.
            self.by_context[apart.gap == 0] = 1.0

    def gradient(self, gradient: Array, amplitudes: Array, by_mix: Array) -> Array:
        """Fills in its own places, and returns the amplitudes' part."""
        places, parameters, share = self._places, self._parameters, self._smooth_share
        gap = self._apart.gap
        _, by_wandering, by_context = np.tensordot(amplitudes.T, by_mix, 1)
        rough = self._rough * gap * (1 - share) / parameters[places.memory]
        smooth = self._smooth_slope * self._squared_gap * share
        odds = (self._smooth - self._rough) * share * (1 - share)
        for place, change in zip(places[1:4], (rough, smooth, odds), strict=True):
            gradient[place] = (by_wandering * change).sum()
        by_log = by_context * self.by_context * (gap > 0)
        sharpness, squares = self._sharpness, self._apart.squares
        gradient[places.context_lengths] = np.einsum(
            "cij,ij->c", 1 - sharpness, by_log
        ) + np.einsum("cij,cij,ij->c", squares, self._nearness * sharpness, by_log)
        behaviours = np.array([np.ones_like(gap), self.wandering, self.by_context])
        by_amplitude: Array = amplitudes * np.einsum("sij,bij->sb", by_mix, behaviours)
        return by_amplitude


class Behaviours:
    def __init__(self, parameters: Array, prior: Prior, apart: Apart) -> None:
        self._prior = prior
        self._amplitudes = parameters[prior.amplitudes].reshape(SHAPES, BEHAVIOURS)
        self._paced = [(each.shapes, _Paced(parameters, each, apart)) for each in prior.pacings]
        self.mixed = np.empty((SHAPES, *apart.gap.shape))
        for shapes, each in self._paced:
            still, wandering, by_context = self._amplitudes[shapes].T[:, :, None, None]
            mixed = np.multiply(wandering, each.wandering, out=self.mixed[shapes])
            mixed += still
            mixed += by_context * each.by_context

    def add_gradient(self, gradient: Array, by_mix: Array) -> None:
        """`by_mix` is the loss's derivative by `mixed`. The gradient is by logarithms."""
        parts = [e.gradient(gradient, self._amplitudes[s], by_mix[s]) for s, e in self._paced]
        gradient[self._prior.amplitudes] = np.concatenate(parts).ravel()
