"""Keeps the model's parameters fitted, at one gradient a plan.

The data change a little at every measure, so there is no sense in converging. Each parameter takes
a step against its gradient's sign, longer while that stays the same (Riedmiller and Braun's Rprop).
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.model import Quantity

# Tuned. In the prior's deviations.
FIRST_STRIDE, LEAST_STRIDE, MOST_STRIDE = 0.1, 0.02, 0.3
LONGER, SHORTER = 1.25, 0.5


def step(quantity: Quantity, strides: Array | None) -> tuple[Array, Array]:
    """The next whitened parameters, and the step that led to them."""
    whitened = quantity.whitened
    downhill = -np.sign(quantity.prior.whitened_gradient(quantity.process.loss()[1]) + whitened)
    if strides is None or len(strides) != len(whitened):
        lengths = np.full(len(whitened), FIRST_STRIDE)
    else:
        lengths = abs(strides) * np.where(strides * downhill > 0, LONGER, SHORTER)
    strides = np.nan_to_num(downhill) * lengths.clip(LEAST_STRIDE, MOST_STRIDE)
    return whitened + strides, strides
