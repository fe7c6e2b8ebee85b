"""Finds values that are plainly false, with no model: one such value would ruin any scale.

A *stray* value lies far from the bulk of its series, while those before and after it do not. The
session holds back what the model cannot believe, so these come from a log, or from the first
measures, which nothing could be held against.
"""

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.memory import Memory
from perdure.engine.strategies.modelled import Plant

FEWEST = 3
BULK = 0.6  # of the values
FAR = 12.0  # times the distance from the median that the bulk is within
# A condition that has hardly moved is taken to have a bulk of this share of its size.
LEAST_OF_CONDITION = 0.06


def strays(values: Array, least_bulk: float) -> NDArray[np.bool_]:
    if len(values) < FEWEST:
        return np.zeros(len(values), dtype=bool)
    distances = abs(values - np.sort(values)[len(values) // 2])
    bulk = np.sort(distances)[int(BULK * len(values))]
    is_far = distances > FAR * max(bulk, least_bulk)
    # Two in a row bear each other out, unless the second is the same to the last digit: a code.
    is_backed = is_far[1:] & is_far[:-1] & ((values[1:] != values[:-1]) | (bulk == 0))
    return np.array(is_far & ~np.append(is_backed, False) & ~np.append(False, is_backed))


def stray_conditions(values: Array) -> NDArray[np.bool_]:
    return strays(values, LEAST_OF_CONDITION * abs(float(np.sort(values)[len(values) // 2])))


def weed(memory: Memory, plant: Plant, unit: float, spared: int) -> bool:
    """Drops them, but for the latest `spared` entries. Returns whether there were any.

    `unit` is a difference of scores that matters. A dropped fall may have been real, so it stays on
    record as a trial that failed.
    """
    entries, count = memory.entries, len(memory.entries) - spared
    scores, has_dropped = np.array([each.score for each in entries]), False
    for name, _, bound in plant.limits:
        rows = [row for row, each in enumerate(entries) if name in each.outcomes]
        values = np.array([entries[row].outcomes[name] for row in rows])
        least = max(abs(bound), abs(float(np.median(values)) - bound) if rows else 0.0)
        for row in np.compress(strays(values, least) & (least > 0), rows).tolist():
            if row < count:
                del entries[row].outcomes[name]
                has_dropped = True
    for row in np.flatnonzero(strays(scores, unit)[:count])[::-1].tolist():
        stray, has_dropped = entries.pop(row), True
        if stray.score < np.median(scores):
            memory.add_failure(np.array(stray.point), stray.time, stray.origin)
    return has_dropped
