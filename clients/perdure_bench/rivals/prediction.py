"""PbM_J and PbM_F: one swarm on an autoregressive forecast of each point's own fitness.

As in the paper, a point's fitness in past environments is read for free.
"""

from abc import abstractmethod
from collections import deque
from copy import copy

import numpy as np

from perdure_bench.cell import Cell
from perdure_bench.families import Landscape
from perdure_bench.gmpb import HIGH, LOW, Array
from perdure_bench.rivals.restarting import Restarting, Search

SWARM = 30
CHI, PULL = 0.729843788, 2.05
PAST, ORDER, HORIZON = 12, 4, 8
JIN_HORIZON = 2


def extrapolate(series: Array, steps: int) -> Array:
    """Each row's next values, by least squares. Too short a row stays at its last value."""
    if series.shape[1] <= 2 * ORDER:
        return np.repeat(series[:, -1:], steps, axis=1)
    mean = series.mean(axis=1, keepdims=True)
    windows = np.lib.stride_tricks.sliding_window_view(series - mean, ORDER + 1, axis=1)
    moments = windows.transpose(0, 2, 1) @ windows + 1e-9 * np.eye(ORDER + 1)
    weights = np.linalg.solve(moments[:, :-1, :-1], moments[:, :-1, -1:])[:, :, 0]
    values = np.concatenate([windows[:, -1, 1:], np.empty((len(series), steps))], axis=1)
    for step in range(steps):
        values[:, ORDER + step] = (weights * values[:, step : ORDER + step]).sum(axis=1)
    future: Array = values[:, ORDER:] + mean
    return future


class Predicting(Restarting):
    def __init__(self, cell: Cell, landscape: Landscape, seed: int) -> None:
        self._landscapes = deque([copy(landscape)], maxlen=PAST + 1)
        super().__init__(cell, landscape, seed)

    def change(self) -> None:
        self._landscapes.append(copy(self.landscape))
        super().change()

    @abstractmethod
    def worth(self, series: Array) -> Array: ...

    def merits(self, points: Array, fitness: Array) -> Array:
        past = [each.fitness(points) for each in list(self._landscapes)[:-1]]
        return self.worth(np.column_stack([*past, fitness]))

    def search(self) -> Search:
        positions = self.random.uniform(LOW, HIGH, (SWARM, self.cell.dimension))
        if self.solution:
            positions[0] = self.solution.point
        velocities, memories = np.zeros_like(positions), positions.copy()
        remembered = np.full(SWARM, -np.inf)
        while True:
            merits = yield positions
            better = merits > remembered
            memories[better], remembered[better] = positions[better], merits[better]
            own, social = PULL * self.random.random((2, *positions.shape))
            leader = memories[remembered.argmax()]
            velocities += own * (memories - positions) + social * (leader - positions)
            moved = positions + CHI * velocities
            positions = moved.clip(LOW, HIGH)
            velocities *= CHI * (positions == moved)


class Jin(Predicting):
    def worth(self, series: Array) -> Array:
        """The sum of the present and the forecast fitness."""
        total: Array = series[:, -1] + extrapolate(series, JIN_HORIZON).sum(axis=1)
        return total


class Fu(Predicting):
    def worth(self, series: Array) -> Array:
        """Eq. 3: the forecast survival time, and 0 for any point that is unacceptable now."""
        future = np.column_stack([series[:, -1], extrapolate(series, HORIZON)])
        survival: Array = (future >= self.cell.threshold).cumprod(axis=1).sum(axis=1, dtype=float)
        return survival
