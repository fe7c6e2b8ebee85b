"""Undoes a lag: a measure that is taken before the plant has settled holds some of the last one.

So each value is carried further from the one before it, by a *lag* times the rise between the two.
The lag is fitted with the model, and is 0 on a plant that settles in time.
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.gp import Process
from perdure.engine.strategies.cautious.memory import Entry
from perdure.engine.strategies.cautious.scales import Scale

LONGEST_GAP = 1.5  # in paces; after it, nothing of the last measure is left
MOST_LAG = 1.0  # at which half of a measure is the last one
# Tuned. The prior's deviation, and its slope at 0, which keeps noise from passing for a lag.
LAG_DEVIATION, LAG_PRICE = 0.3, 10.0


def link(last: Entry, entry: Entry, pace: float) -> None:
    """The entry keeps its own copy, since the memory may forget the last one."""
    if entry.time - last.time < LONGEST_GAP * pace:
        entry.before = last.outcomes | {"": last.score}


def rises(entries: list[Entry], name: str | None, scale: Scale) -> Array:
    values = np.array([[e.value(name), e.before.get(name or "", e.value(name))] for e in entries])
    return np.array(scale.warp(values) @ [1, -1])


def fitted(lag: float, process: Process, rises: Array) -> float:
    """One step of Newton's method. The count's term is for the stretching of the values."""
    (slope, bend), count = process.along(rises), np.count_nonzero(rises)
    slope += LAG_PRICE + lag / LAG_DEVIATION**2 - count / (1 + lag)
    return min(max(lag - slope / (bend + count + 1 / LAG_DEVIATION**2), 0.0), MOST_LAG)
