"""Landscapes unlike GMPB, in its box, so that a strategy cannot be fitted to one kind."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from perdure_bench.gmpb import HEIGHTS, HIGH, LOW, WIDTHS, Array, Gmpb, directions, reflect


class Landscape(Protocol):
    def fitness(self, points: Array) -> Array: ...
    def change(self) -> None: ...


class Cones:
    """Plain moving peaks: round cones that all move, rise and widen alike."""

    def __init__(self, dimension: int, peaks: int, max_shift: float, seed: list[int]) -> None:
        self._random = random = np.random.default_rng(seed)
        self._centers = random.uniform(LOW, HIGH, (peaks, dimension))
        self._heights = random.uniform(*HEIGHTS, peaks)
        self._widths = random.uniform(*WIDTHS, peaks)
        self._shifts = np.full(peaks, max_shift / 2)
        self._height_severities = np.full(peaks, 7.0)

    def _cones(self, points: Array) -> Array:
        offsets = points[:, None] - self._centers
        distances: Array = np.sqrt(np.einsum("pkd,pkd->pk", offsets, offsets))
        return self._heights - self._widths * distances

    def fitness(self, points: Array) -> Array:
        fitness: Array = self._cones(points).max(axis=1)
        return fitness

    def _move(self) -> None:
        steps = self._shifts[:, None] * directions(self._random, self._centers.shape)
        self._centers = reflect(self._centers + steps, LOW, HIGH)

    def change(self) -> None:
        self._move()
        rises, widenings = self._random.standard_normal((2, len(self._heights)))
        self._heights = reflect(self._heights + self._height_severities * rises, *HEIGHTS)
        self._widths = reflect(self._widths + widenings, *WIDTHS)


class Regimes(Cones):
    """Half of the cones are calm and half are wild. After 50 changes they trade places."""

    def __init__(self, dimension: int, peaks: int, max_shift: float, seed: list[int]) -> None:
        super().__init__(dimension, peaks, max_shift, seed)
        self._changes = 0

    def change(self) -> None:
        is_calm = np.arange(len(self._heights)) % 2 == (self._changes >= 50)
        self._shifts = np.where(is_calm, 0.6, 3.0)
        self._height_severities = np.where(is_calm, 2.0, 12.0)
        self._changes += 1
        super().change()


class Plateau(Cones):
    """A flat top at 50 with a radius of 8, and 30 away a spike up to 90. Both wander."""

    def __init__(self, dimension: int, peaks: int, max_shift: float, seed: list[int]) -> None:
        super().__init__(dimension, 2, max_shift, seed)
        middle = self._random.uniform(LOW / 2, HIGH / 2, dimension)
        self._centers = middle + np.outer([15, -15], directions(self._random, (dimension,)))
        self._heights, self._widths = np.array([50 + 8 * 4.0, 90]), np.array([4.0, 12])
        self._shifts = np.full(2, 2 * max_shift / 3)

    def fitness(self, points: Array) -> Array:
        plateau, spike = self._cones(points).T
        fitness: Array = np.maximum(np.minimum(plateau, 50), spike)
        return fitness

    def change(self) -> None:
        self._move()


class Linear:
    """One smooth optimum at 60, turned and with curvatures 16 times apart, on a straight path."""

    def __init__(self, dimension: int, peaks: int, max_shift: float, seed: list[int]) -> None:
        self._random = random = np.random.default_rng(seed)
        turn = np.linalg.qr(random.standard_normal((dimension, dimension)))[0]
        self._shape = turn * np.geomspace(0.4, 1.6, dimension)
        self._middle = random.uniform(LOW / 5, HIGH / 5, dimension)
        self._heading = directions(random, (dimension,))
        self._speed = max_shift / 4
        self._changes = 0

    def _travelled(self) -> float:
        return self._speed * (self._changes - 50)

    def fitness(self, points: Array) -> Array:
        center = reflect(self._middle + self._travelled() * self._heading, LOW, HIGH)
        fitness: Array = 60 - (((points - center) @ self._shape) ** 2).sum(axis=1)
        return fitness

    def change(self) -> None:
        self._changes += 1


class Seasonal(Linear):
    """The same optimum, swinging to and fro with a period of 16 to 32 changes."""

    def __init__(self, dimension: int, peaks: int, max_shift: float, seed: list[int]) -> None:
        super().__init__(dimension, peaks, max_shift, seed)
        self._turning = 2 * np.pi / self._random.uniform(16, 32)

    def _travelled(self) -> float:
        return float(3 * self._speed * np.sin(self._turning * self._changes) / self._turning)


FAMILIES: dict[str, Callable[[int, int, float, list[int]], Landscape]] = {
    "gmpb": Gmpb,
    "cones": Cones,
    "linear": Linear,
    "seasonal": Seasonal,
    "plateau": Plateau,
    "regimes": Regimes,
}
