"""A Gaussian process for one quantity, over the variables, time and context.

The kernel is a sum of products, each of an amplitude, a *shape* over the variables and a
*behaviour* over moments. With z for a point's offset from the middle of the data, in lengths:

    bumps   Matérn 5/2 in z: any smooth detail
    waves   a few cosines of each variable alone, since variables often act apart
    tilt    z · z', a slope. A slope that moves is how a drifting optimum looks from nearby.
    level   1

`behaviours.py` has the behaviours. A score's mean is a bowl turned over, -bowl · |z|², so
unknown ground is expected to be worse.

Shapes of arrays: n entries, p points to predict, m moments, and f features. A feature is an axis
of the cube, or one choice of an unordered axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.behaviours import Apart, Behaviours, matern
from perdure.engine.strategies.cautious.priors import Prior
from perdure.engine.strategies.cautious.timeline import Moments

# Tuned. The cosines have a period a little over the range, and the spectrum of a Matérn kernel.
FREQUENCIES = np.arange(2, 6) * np.pi / 1.5
WAVE_PHASE, WAVE_LENGTH = 0.25, 0.3
_SPECTRUM = (5 + (FREQUENCIES * WAVE_LENGTH) ** 2) ** -1.5
WAVE_HEIGHTS = _SPECTRUM / np.linalg.norm(_SPECTRUM) * WAVE_LENGTH * 2**0.5
# Relative to the greatest variance; it keeps the kernel's matrix positive definite.
JITTER = 1e-9
LEAST_VARIANCE = 1e-12


class Data(NamedTuple):
    features: Array  # [n, f]
    axes: Array  # [f, axis]: 1 where the feature belongs to the axis
    moments: Moments
    when: NDArray[np.intp] | None  # [n]: each entry's moment; None if each has its own
    values: Array  # [n]
    counts: Array  # [n]: how many measures each is the mean of
    noise: float  # the variance of one measure, as far as it is known
    is_score: bool
    least: Array | None = None  # [parameter]: added to each, whatever the fit says
    errors: Array | None = None  # [n, n]: the covariance of errors beside the noise


class Prediction(NamedTuple):
    """Each has the shape [..., moment, p]. The first moment is the current one."""

    mean: Array
    variance: Array
    covariance: Array  # with the same point at the first moment


class Joint(NamedTuple):
    """Of several points at once."""

    mean: Array  # [moment, p]
    variance: Array  # [moment, p]
    covariance: Array  # [moment, p, p]: of a point at that moment with one at the first

    def news(self, noise: float) -> Array:
        """[p measured, p]: the deviation of what a measure now would teach of the last moment."""
        return np.array((self.covariance[-1] / np.sqrt(self.variance[0] + noise)).T)


class _Terms(NamedTuple):
    """Points, as the shapes need them. Each has a row for each point."""

    z: Array
    waves: Array


def _squares(rows: Array) -> Array:
    squares: Array = np.einsum("ij,ij->i", rows, rows)
    return squares


def _shapes(one: _Terms, other: _Terms) -> tuple[list[Array], Array]:
    """Each shape but the level, and the slope of the bumps."""
    tilt, waves = (mine @ theirs.T for mine, theirs in zip(one, other, strict=True))
    squared = _squares(one.z)[:, None] + _squares(other.z) - 2 * tilt
    bumps, slope = matern(squared.clip(0.0))
    return [bumps, waves, tilt], slope


def _cholesky(kernel: Array) -> Array:
    """Where rounding has left the matrix indefinite, it adds noise until it is not."""
    from scipy.linalg import lapack

    added = JITTER * kernel.diagonal().max()
    while True:
        factor: Array
        factor, fault = lapack.dpotrf(kernel, lower=1)
        if not fault:
            return factor
        if (added := 100 * added) > kernel.diagonal().max() or not added > 0:
            return np.eye(len(kernel))  # the entries are taken to be unrelated
        kernel = kernel + added * np.eye(len(kernel))


class Process:
    """Conditioned on the data, with given parameters."""

    def __init__(self, data: Data, prior: Prior, whitened: Array) -> None:
        from scipy.linalg import lapack

        self._data, self._prior = data, prior
        self._fitted = parameters = prior.parameters(whitened)
        self._parameters = parameters = (
            parameters if data.least is None else parameters + data.least
        )
        self.nugget = float(parameters[prior.nugget])
        self._per_length = data.axes @ (1 / parameters[prior.lengths])
        # The bowl has no say between choices, which have no middle.
        is_ordered = data.axes @ (data.axes.sum(axis=0) == 1)
        self._bowl = parameters[prior.bowl] * data.is_score * is_ordered
        self._middle = data.features.mean(axis=0)
        self._terms = self._terms_of(data.features)
        self._shapes, self._bumps_slope = _shapes(self._terms, self._terms)
        self._behaviours = self._between(data.moments, data.moments)
        self._mixed = self._behaviours.mixed
        if data.when is not None:
            self._mixed = self._mixed.take(data.when, 1).take(data.when, 2)
        kernel = _combined(self._mixed, self._shapes)
        noise = (self.nugget + data.noise) / data.counts + JITTER * kernel.diagonal().max()
        kernel.flat[:: len(kernel) + 1] += noise
        factor = _cholesky(kernel if data.errors is None else kernel + data.errors)
        self._log_root_determinant = np.log(factor.diagonal()).sum()
        self._whitener: Array = lapack.dtrtri(factor, lower=1)[0]
        self._residuals = data.values - self._mean(self._terms)
        self._weights = self._whitener.T @ (self._whitener @ self._residuals)

    def _terms_of(self, features: Array) -> _Terms:
        offsets = features - self._middle
        waves = np.cos((features[:, :, None] + WAVE_PHASE) * FREQUENCIES) * WAVE_HEIGHTS
        waves = (waves * self._per_length[:, None]).reshape(len(features), -1)
        return _Terms(offsets * self._per_length, waves)

    def _between(self, one: Moments, other: Moments) -> Behaviours:
        return Behaviours(self._parameters, self._prior, Apart.of(one, other))

    def _mean(self, terms: _Terms) -> Array:
        mean: Array = -(terms.z**2) @ self._bowl
        return mean

    def _to_data(self, terms: _Terms, moments: Moments) -> Array:
        """The kernel: [m, p, n]."""
        mixed, when = self._between(moments, self._data.moments).mixed, self._data.when
        mixed = mixed if when is None else mixed.take(when, 2)
        return _combined(mixed[:, :, None], _shapes(terms, self._terms)[0])

    def _explained(self, kernel: Array) -> Array:
        return (kernel.reshape(-1, kernel.shape[2]) @ self._whitener.T).reshape(kernel.shape)

    def predict(self, features: Array, moments: Moments) -> Prediction:
        terms = self._terms_of(features)
        explained = self._explained(kernel := self._to_data(terms, moments))
        own = [np.ones(len(features)), _squares(terms.waves), _squares(terms.z)]
        before = _combined(self._between(moments, moments).mixed[:, 0, :, None], own)
        return Prediction(
            self._mean(terms) + kernel @ self._weights,
            (before[0] - np.einsum("mpn,mpn->mp", explained, explained)).clip(LEAST_VARIANCE),
            before - np.einsum("mpn,pn->mp", explained, explained[0]),
        )

    def predict_jointly(self, features: Array, moments: Moments) -> Joint:
        terms = self._terms_of(features)
        explained = self._explained(kernel := self._to_data(terms, moments))
        mixed = self._between(moments, moments).mixed[:, 0, :, None, None]
        before = _combined(mixed, _shapes(terms, terms)[0])
        variance = before[0].diagonal() - np.einsum("mpn,mpn->mp", explained, explained)
        return Joint(
            self._mean(terms) + kernel @ self._weights,
            variance.clip(LEAST_VARIANCE),
            before - explained @ explained[0].T,
        )

    def left_out(self) -> tuple[Array, Array]:
        """[n]: how far each entry is above what the others predict, and the variance of that."""
        variances = 1 / _squares(self._whitener.T)
        return self._weights * variances, variances

    def surprises(self) -> Array:
        """The same, in deviations."""
        surprises: Array = self._weights / np.sqrt(_squares(self._whitener.T))
        return surprises

    def along(self, change: Array) -> tuple[float, float]:
        """The loss's first and second derivatives, as this much is added to the values."""
        return float(self._weights @ change), float(((self._whitener @ change) ** 2).sum())

    def loss(self) -> tuple[float, Array]:
        """The negative log likelihood, and its gradient by the parameters' logarithms."""
        data, prior, weights, (z, waves) = self._data, self._prior, self._weights, self._terms
        by_kernel = (self._whitener.T @ self._whitener - np.outer(weights, weights)) / 2
        gradient = np.zeros(prior.size)
        by_mix = [*(by_kernel * shape for shape in self._shapes), by_kernel]
        if data.when is not None:
            membership = np.eye(len(data.moments.time))[data.when]
            by_mix = [membership.T @ each @ membership for each in by_mix]
        self._behaviours.add_gradient(gradient, np.array(by_mix))
        gradient[prior.nugget] = by_kernel.diagonal() @ (self.nugget / data.counts)
        gradient[prior.bowl] = -weights @ self._mean(self._terms)
        by_bumps, by_waves, by_tilt = by_kernel * self._mixed[:3]
        by_bumps *= self._bumps_slope
        by_feature = (
            by_bumps.sum(axis=1) @ z**2
            - (z * ((by_bumps + by_tilt) @ z)).sum(axis=0)
            - (waves * (by_waves @ waves)).sum(axis=0).reshape(-1, len(FREQUENCIES)).sum(axis=1)
            - self._bowl * (weights @ z**2)
        )
        gradient[prior.lengths] = 2 * by_feature @ data.axes
        gradient *= self._fitted / self._parameters
        return float(self._residuals @ weights / 2 + self._log_root_determinant), gradient


def _combined(mixed: Array, shapes: list[Array]) -> Array:
    total: Array = mixed[0] * shapes[0] + mixed[-1]
    for factor, shape in zip(mixed[1:-1], shapes[1:], strict=True):
        total += factor * shape
    return total


def fit(data: Data, prior: Prior, start: Array, evaluations: int) -> Array:
    """A few steps toward the most probable whitened parameters. Later fits go on from there."""
    from scipy.optimize import minimize

    def loss(whitened: Array) -> tuple[float, Array]:
        value, gradient = Process(data, prior, whitened).loss()
        return value + float(whitened @ whitened) / 2, prior.whitened_gradient(gradient) + whitened

    options = {"maxfun": evaluations, "maxls": 4, "ftol": 1e-4}
    found = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return np.array(found.x, dtype=float)
