"""Keeps a variable near where it was until it is shown to matter. Arrays are by [axis].

Nothing holds back a variable that has no effect, so it would wander, and a person answers for it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.gp import LEAST_VARIANCE
from perdure.engine.strategies.cautious.model import Model

# All the figures here were tuned.
LENGTH = 0.09  # of a range
# A variable goes free once its effects, in deviations beyond chance, have added up to so many.
# A model by the clock keeps more doubt than its fit calls for, so less is put down to chance.
CHANCE, CHANCE_BY_CLOCK, PROOF = 2.2, 0.9, 4.0
FADING = 0.25  # of that sum, at a plan that shows no effect
MISFIT = 0.15  # of the greatest effect: what may be put down to the wrong variable
FLAT_LOOKS = 8  # for each variable. If none is free by then, all may look further.


@dataclass(slots=True)
class Leash:
    stake: list[float]
    evidence: list[float]

    @classmethod
    def at(cls, point: Array) -> "Leash":
        return cls(point.tolist(), [0.0] * len(point))

    def box(self, model: Model, best: Array) -> tuple[Array, Array]:
        """Where a trial may go, by what the model now knows about the best point."""
        geometry, evidence = model.plant.geometry, np.array(self.evidence)
        is_smooth = (geometry.grid < LENGTH / 2) & (np.array(geometry.choice_counts) == 0)
        chance = CHANCE_BY_CLOCK if model.plant.tolerance else CHANCE
        if is_smooth.sum() > 1 and (evidence[is_smooth] < PROOF).any():
            news = _effects(model, best, np.flatnonzero(is_smooth)) - chance
            old = evidence[is_smooth]
            is_fading = (news < 0) & (old < PROOF)
            evidence[is_smooth] = (old * (1 - FADING * is_fading) + news.clip(0.0)).clip(max=PROOF)
            self.evidence = evidence.tolist()
        looks = len(np.unique(model.points.round(2), axis=0))
        is_flat = evidence.max() < PROOF and looks > FLAT_LOOKS * len(best)
        is_held = is_smooth & (evidence < PROOF) & (is_smooth.sum() > 1) & (not is_flat)
        # The plant may have been put further out than the leash reaches.
        length = np.where(is_held, LENGTH, np.inf)
        return np.minimum(self.stake - length, best), np.maximum(self.stake + length, best)


def _effects(model: Model, centre: Array, axes: NDArray[np.intp]) -> Array:
    """How sure it is that a move to either side alters any quantity, in deviations."""
    moves = LENGTH * np.eye(len(centre))[axes]
    found = np.zeros(2 * len(axes))
    points = centre + np.concatenate([0 * centre[None], moves, -moves])
    for mean, variance, covariance in model.jointly(points).values():
        apart = variance[0, 1:] + variance[0, 0] - 2 * covariance[0, 0, 1:]
        sizes = abs(mean[0, 1:] - mean[0, 0])
        deviations = np.sqrt(apart.clip(LEAST_VARIANCE) + (MISFIT * sizes.max()) ** 2)
        found = np.maximum(found, sizes / deviations)
    return np.array(found.reshape(2, -1).max(axis=0))
