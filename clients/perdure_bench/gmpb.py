"""The generalized moving peaks benchmark (Yazdani et al., doi:10.1109/TCYB.2020.3011828).

f(x) = max_k [ h_k − sqrt( Σ_i ( w_ki · T_k(y_i) )² ) ],   y = R_k (x − c_k)
"""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LOW, HIGH = -50.0, 50.0
HEIGHTS, WIDTHS, ANGLES, TAUS, ETAS = (30, 70), (1, 12), (-np.pi, np.pi), (0, 0.4), (10, 25)


@dataclass(slots=True)
class Peaks:
    """One environment. Each array's first axis is the peak."""

    centers: Array
    heights: Array
    widths: Array
    rotations: Array
    tau: Array
    eta: Array

    def each(self, points: Array) -> Array:
        """Every peak's own value at every point."""
        y = (points - self.centers[:, None]) @ self.rotations.transpose(0, 2, 1)
        loss: Array = np.linalg.norm(self.widths[:, None] * bend(y, self.tau, self.eta), axis=2)
        return self.heights[:, None] - loss

    def fitness(self, points: Array) -> Array:
        fitness: Array = self.each(points).max(axis=0)
        return fitness


def bend(y: Array, tau: Array, eta: Array) -> Array:
    """The irregularity T, for y[peak, point, axis]."""
    log = np.log(np.abs(y), where=y != 0, out=np.zeros_like(y))
    eta = eta.T[:, :, None, None]
    a, b = np.where(y > 0, eta[0], eta[2]), np.where(y > 0, eta[1], eta[3])
    bent: Array = y * np.exp(tau[:, None, None] * (np.sin(a * log) + np.sin(b * log)))
    return bent


def directions(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    drawn = random.standard_normal(shape)
    unit: Array = drawn / np.linalg.norm(drawn, axis=-1, keepdims=True)
    return unit


@cache
def _compiled() -> Any:
    if not find_spec("numba"):
        return None
    from perdure_bench.gmpb_kernel import fitness

    return fitness


def reflect(values: Array, low: float, high: float) -> Array:
    span = high - low
    return high - np.abs((values - low) % (2 * span) - span)


class Gmpb:
    """A landscape that changes. Its random stream is its own, so every method meets the same."""

    def __init__(self, dimension: int, peaks: int, max_shift: float, seed: list[int]) -> None:
        self._random = random = np.random.default_rng(seed)
        self.shifts = random.uniform(1, max_shift, (peaks, 1))
        self.height_severities = random.uniform(1, 15, peaks)
        self.width_severities = random.uniform(0.1, 1.5, (peaks, 1))
        self._angles = random.uniform(*ANGLES, peaks)
        self._bases = np.linalg.qr(random.random((peaks, dimension, dimension)))[0]
        self.peaks = Peaks(
            centers=random.uniform(LOW, HIGH, (peaks, dimension)),
            heights=random.uniform(*HEIGHTS, peaks),
            widths=random.uniform(*WIDTHS, (peaks, dimension)),
            rotations=self._bases.copy(),
            tau=random.uniform(*TAUS, peaks),
            eta=random.uniform(*ETAS, (peaks, 4)),
        )

    def fitness(self, points: Array) -> Array:
        peaks, kernel = self.peaks, _compiled()
        if kernel is None:
            return peaks.fitness(points)
        fitness: Array = kernel(
            points,
            peaks.centers,
            peaks.heights,
            peaks.widths,
            peaks.rotations,
            peaks.tau,
            peaks.eta,
        )
        return fitness

    def change(self) -> None:
        peaks = self.peaks
        steps = self.shifts * directions(self._random, peaks.centers.shape)
        self._angles = self._wander(self._angles, np.pi / 9, ANGLES)
        self.peaks = Peaks(
            centers=reflect(peaks.centers + steps, LOW, HIGH),
            heights=self._wander(peaks.heights, self.height_severities, HEIGHTS),
            widths=self._wander(peaks.widths, self.width_severities, WIDTHS),
            rotations=self._rotations(),
            tau=self._wander(peaks.tau, 0.05, TAUS),
            eta=self._wander(peaks.eta, 2, ETAS),
        )

    def _wander(self, values: Array, severity: Array | float, ends: tuple[float, float]) -> Array:
        return reflect(values + self._random.standard_normal(values.shape) * severity, *ends)

    def _rotations(self) -> Array:
        """Each base times the Givens rotations of every plane, in a fresh random order."""
        rotations = self._bases.copy()
        count, dimension, _ = rotations.shape
        planes = np.array(list(combinations(range(dimension), 2)))
        cos, sin = np.cos(self._angles)[:, None], np.sin(self._angles)[:, None]
        peak = np.arange(count)
        for turn in self._random.random((len(planes), count)).argsort(axis=0):
            i, j = planes[turn].T
            first, second = rotations[peak, :, i], rotations[peak, :, j]
            rotations[peak, :, i] = cos * first - sin * second
            rotations[peak, :, j] = sin * first + cos * second
        return rotations
