"""A ceiling: it knows each GMPB peak's summit, shape and severities, but not the future."""

import numpy as np

from perdure_bench.cell import Cell
from perdure_bench.driver import Contender, Deployed
from perdure_bench.families import Landscape
from perdure_bench.gmpb import HEIGHTS, WIDTHS, Array, Gmpb, bend, directions, reflect

FUTURES = 200
HORIZON = 100


class Oracle(Contender):
    def __init__(self, cell: Cell, landscape: Landscape, seed: int) -> None:
        if not isinstance(landscape, Gmpb):
            raise ValueError(f"the oracle knows GMPB alone, not the family {cell.family!r}")
        self._landscape, self._threshold = landscape, cell.threshold
        self._random = np.random.default_rng(seed)
        self._solution: Deployed | None = None

    def ask(self, count: int) -> Array:
        return np.empty(0)

    def tell(self, fitness: Array) -> None:
        """It asks for nothing."""

    def change(self) -> None:
        """It reads the landscape itself."""

    def deployed(self) -> Deployed | None:
        held, peaks = self._solution, self._landscape.peaks
        if not held or self._landscape.fitness(held.point[None])[0] < self._threshold:
            best = np.lexsort((peaks.heights, self._expected_ages()))[-1]
            self._solution = Deployed(held.id + 1 if held else 1, peaks.centers[best])
        return self._solution

    def _expected_ages(self) -> Array:
        """Of each summit, n(n + 1)/2 for n changes survived, over simulated futures.

        A future keeps the peak's τ and η, and turns it to a fresh random side at each change.
        """
        landscape, peaks, random = self._landscape, self._landscape.peaks, self._random
        owners = np.repeat(np.flatnonzero(peaks.heights >= self._threshold), FUTURES)
        heights, widths = peaks.heights[owners], peaks.widths[owners]
        offsets, totals = np.zeros_like(widths), np.zeros(len(peaks.heights))
        for age in range(1, HORIZON + 1):
            offsets += landscape.shifts[owners] * directions(random, offsets.shape)
            rises = random.standard_normal(heights.shape) * landscape.height_severities[owners]
            widenings = random.standard_normal(widths.shape) * landscape.width_severities[owners]
            heights = reflect(heights + rises, *HEIGHTS)
            widths = reflect(widths + widenings, *WIDTHS)
            y = np.linalg.norm(offsets, axis=1, keepdims=True) * directions(random, offsets.shape)
            bent = bend(y[:, None], peaks.tau[owners], peaks.eta[owners])[:, 0]
            holds = heights - np.linalg.norm(widths * bent, axis=1) >= self._threshold
            owners, heights, widths, offsets = (
                each[holds] for each in (owners, heights, widths, offsets)
            )
            totals += age * np.bincount(owners, minlength=len(totals))
            if not holds.any():
                break
        return totals / FUTURES
