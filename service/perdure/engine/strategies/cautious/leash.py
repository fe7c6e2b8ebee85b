"""Keeps a variable near where it was until it is shown to matter. Arrays are by [axis].

Nothing holds back a variable that has no effect, so it would wander, and a person answers for it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.gp import LEAST_VARIANCE
from perdure.engine.strategies.cautious.model import Model, Quantity

Mask = NDArray[np.bool_]

# All the figures here were tuned.
LENGTH = 0.09  # of a range
# A variable goes free once its effects, in deviations beyond chance, have added up to so many.
# A model by the clock keeps more doubt than its fit calls for, so less is put down to chance.
CHANCE, CHANCE_BY_CLOCK, PROOF = 2.2, 1.0, 4.0
FADING = 0.25  # of that sum, at a plan that shows no effect
MISFIT = 0.15  # of the greatest effect: what may be put down to the wrong variable
IDLE = 1.7  # times the shortest of a model's lengths: along such a one, no effect is believed
LOOKS = 4  # for each variable. After so many, a model by the clock is believed about its lengths.


@dataclass(slots=True)
class Leash:
    stake: list[float]
    evidence: list[float]

    @classmethod
    def at(cls, point: Array) -> "Leash":
        return cls(point.tolist(), [0.0] * len(point))

    def box(self, model: Model, best: Array) -> tuple[Array, Array]:
        """Where a trial may go, by what the model now knows about the best point."""
        geometry, is_by_clock = model.plant.geometry, bool(model.plant.tolerance)
        is_smooth = (geometry.grid < LENGTH / 2) & (np.array(geometry.choice_counts) == 0)
        is_held = is_smooth & (is_smooth.sum() > 1) & (np.array(self.evidence) < PROOF)
        if is_held.any():
            is_active = {name: _is_active(e, is_smooth) for name, e in model.quantities.items()}
            effects = _effects(model, best, is_active, is_smooth)
            self._weigh(effects - (CHANCE_BY_CLOCK if is_by_clock else CHANCE))
            is_held &= np.array(self.evidence) < PROOF
            if is_by_clock and len(np.unique(model.points.round(2), axis=0)) > LOOKS * len(best):
                is_held &= ~np.any([*is_active.values()], axis=0)
        length = np.where(is_held, LENGTH, np.inf)
        # The plant may have been put further out than the leash reaches.
        return np.minimum(self.stake - length, best), np.maximum(self.stake + length, best)

    def _weigh(self, news: Array) -> None:
        old = np.array(self.evidence)
        is_fading = (news < 0) & (old < PROOF)
        self.evidence = (old * (1 - FADING * is_fading) + news.clip(0.0)).clip(max=PROOF).tolist()


def _is_active(quantity: Quantity, is_smooth: Mask) -> Mask:
    lengths = quantity.prior.parameters(quantity.whitened)[quantity.prior.lengths]
    return np.array(lengths < IDLE * lengths[is_smooth].min())


def _effects(
    model: Model, centre: Array, is_active: dict[str | None, Mask], is_smooth: Mask
) -> Array:
    """How sure it is that a move to either side alters any quantity, in deviations."""
    moves, found = LENGTH * np.diag(is_smooth), np.zeros(len(centre))
    points = centre + np.concatenate([0 * centre[None], moves, -moves])
    for name, (mean, variance, covariance) in model.jointly(points).items():
        apart = variance[0, 1:] + variance[0, 0] - 2 * covariance[0, 0, 1:]
        sizes = abs(mean[0, 1:] - mean[0, 0])
        deviations = np.sqrt(apart.clip(LEAST_VARIANCE) + (MISFIT * sizes.max()) ** 2)
        found = np.maximum(found, (sizes / deviations).reshape(2, -1).max(axis=0) * is_active[name])
    return found
