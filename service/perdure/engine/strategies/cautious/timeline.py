"""Describes environments, past and to come, by their time and their context.

Each condition is standardised. Where it was not told, and in the future, it is taken to relax from
its last value toward its mean, at the rate that its record shows, and it has a variance.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import bounded
from perdure.engine.strategies.cautious.strays import stray_conditions

# The model is asked about this environment, and about those so many changes ahead.
HORIZONS = np.array([0.0, 1.0, 3.0, 8.0])
# Tuned. A record this long has shown about half of a condition's variance.
HALF_SHOWN = 5
# Tuned. The squared step of a condition at one change is taken to be this, worth so many steps.
PRIOR_SQUARED_STEP, PRIOR_STEPS = 0.3, 2
MOST_KEPT = 0.99


class Moments(NamedTuple):
    time: Array  # [moment]
    context: Array  # [moment, condition]
    variance: Array  # of the context; 0 where it was told


def lay_out(times: Array, contexts: Sequence[Mapping[str, float]]) -> tuple[Moments, Moments]:
    """The given environments, of which the last is the current one, and the `HORIZONS`."""
    names = sorted({name for each in contexts for name in each})
    every = np.concatenate([times, times[-1] + HORIZONS])
    context, variance = np.zeros((2, len(every), len(names)))
    for column, name in enumerate(names):
        told = np.array([bounded(each[name]) for each in contexts if name in each])
        is_true = ~stray_conditions(told)
        told, told_at = told[is_true], times[[name in each for each in contexts]][is_true]
        shown = len(told) / (len(told) + HALF_SHOWN)
        told = (told - told.mean()) / (told.std() or 1.0) * shown**0.5
        steps = np.diff(told)[np.diff(told_at) == 1]
        squared_step = (steps @ steps + PRIOR_SQUARED_STEP * PRIOR_STEPS) / (
            len(steps) + PRIOR_STEPS
        )
        last = (np.searchsorted(told_at, every, side="right") - 1).clip(0)
        kept = np.clip(1 - squared_step / 2, 0.0, MOST_KEPT) ** np.abs(every - told_at[last])
        context[:, column], variance[:, column] = told[last] * kept, 1 - kept**2
    past, ahead = slice(len(times)), slice(len(times), None)
    return (
        Moments(every[past], context[past], variance[past]),
        Moments(every[ahead], context[ahead], variance[ahead]),
    )
