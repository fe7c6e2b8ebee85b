"""GMPB's fitness in Numba. It skips, exactly, each peak that cannot be the highest at a point."""

from math import exp, log, sin, sqrt

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]


@njit(cache=True)
def fitness(
    points: Array,
    centers: Array,
    heights: Array,
    widths: Array,
    rotations: Array,
    tau: Array,
    eta: Array,
) -> Array:
    count, dimension = centers.shape
    # |T(y)| ≥ |y|·exp(−2τ) puts a ceiling on each peak.
    shrink = np.exp(-2 * tau)
    least_slopes = np.array([widths[k].min() for k in range(count)]) * shrink
    found, ceilings = np.empty(len(points)), np.empty(count)
    distances, y = np.empty(count), np.empty(dimension)
    for n in range(len(points)):
        for k in range(count):
            total = 0.0
            for j in range(dimension):
                total += (points[n, j] - centers[k, j]) ** 2
            distances[k] = sqrt(total)
            ceilings[k] = heights[k] - least_slopes[k] * distances[k]
        best, nearest = -np.inf, int(distances.argmin())
        for turn in range(count):
            k = (nearest + turn) % count
            if ceilings[k] <= best:
                continue
            total = 0.0
            for i in range(dimension):
                along = 0.0
                for j in range(dimension):
                    along += rotations[k, i, j] * (points[n, j] - centers[k, j])
                y[i] = along
                total += (widths[k, i] * along) ** 2
            if heights[k] - shrink[k] * sqrt(total) <= best:
                continue
            total = 0.0
            for i in range(dimension):
                if y[i] != 0:
                    side, scale = (0 if y[i] > 0 else 2), log(abs(y[i]))
                    bend = tau[k] * (sin(eta[k, side] * scale) + sin(eta[k, side + 1] * scale))
                    total += (widths[k, i] * y[i] * exp(bend)) ** 2
            best = max(best, heights[k] - sqrt(total))
        found[n] = best
    return found
