"""Says which values of a measure are past belief, on a plant with a threshold.

A change may have come unannounced, so the model is asked about the next environment.
"""

import numpy as np

from perdure.engine.strategies.cautious.memory import SAME_POINT, Entry, Memory
from perdure.engine.strategies.cautious.model import Model
from perdure.engine.strategies.modelled import Plant

# All the figures here were tuned. A value must miss by so many deviations and so many units.
DEVIATIONS, UNITS = 6.0, 3.0
# A good score decides more than a bad one, and costs less to measure again.
GOOD_DEVIATIONS, GOOD_UNITS = 5.0, 2.0
FIRST_DEPTHS = 3.0  # from the threshold to the floor: how far from it a first score may be
USUAL_NOISE = 4.0  # deviations


def is_as_before(memory: Memory, entry: Entry, plant: Plant) -> bool:
    """Most readings are, and then no model need be built."""
    same = (e for e in reversed(memory.entries) if np.allclose(e.point, entry.point, 0, SAME_POINT))
    if not (last := next(same, None)) or last.outcomes.keys() < entry.outcomes.keys():
        return False
    marks = [(None, plant.threshold), *((e.outcome, e.bound) for e in plant.limits)]
    return all(
        abs(entry.value(name) - last.value(name))
        <= max(abs(last.value(name) - mark), USUAL_NOISE * (plant.deviation(name) or 0.0))
        for name, mark in marks
        if name is None or (name in entry.outcomes and name in last.outcomes)
    )


def doubts(model: Model | None, entry: Entry, plant: Plant) -> dict[str, float]:
    if not model:
        depth = np.inf if plant.floor is None else plant.threshold - plant.floor
        is_far = abs(entry.score - plant.threshold) > FIRST_DEPTHS * depth
        return {"": plant.threshold} if is_far else {}
    found = {}
    for name, each in model.predict(np.array([entry.point]), looks_ahead=True).items():
        if name is None or name in entry.outcomes:
            quantity = model.quantities[name]
            expected, unit = quantity.scale.unwarp(each.mean[0, 0]), quantity.scale.unit
            variance = each.variance[1, 0] + quantity.process.nugget + quantity.data.noise
            miss = (entry.value(name) - expected) / unit
            deviations, units = (
                (GOOD_DEVIATIONS, GOOD_UNITS) if name is None and miss > 0 else (DEVIATIONS, UNITS)
            )
            # Far out the scale is compressed, and the model knows little.
            stretch = 1 + abs(expected - quantity.scale.unwarp(0.0)) / unit / UNITS
            if abs(miss) > stretch * max(deviations * variance**0.5, units):
                found[name or ""] = expected
    return found
