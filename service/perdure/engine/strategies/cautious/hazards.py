"""How much each point leans toward the trials that gave no measure.

Nothing says where a trip begins, between the last good setting and the one that tripped. So a
point's *leaning* toward a failure runs from -1, on the nearest measured point, to 1 on the failure.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.memory import SAME_POINT, SAME_SETTING
from perdure.engine.strategies.cautious.model import Model

# Distances are shares of a range.
NEIGHBOURING = 0.2  # One failure may be the sensor's. Two that are this near are the plant's.
LONE_FADING = 20.0  # so one is forgotten this many times as fast
# The leaning from which one failure is a hazard, and from which several are.
LONE_EDGE, CONFIRMED_EDGE = -0.1, -0.6


class Hazards(NamedTuple):
    sizes: Array  # about 1 on each fresh failure
    is_clear: NDArray[np.bool_]  # it was measured itself, or no fresh failure is its neighbour


def hazards(model: Model, points: Array, ages: Array) -> Hazards:
    """`ages` are the failures', as shares of the time for which a trip is remembered."""
    from scipy.spatial.distance import cdist

    failures, entries = model.memory.failures, model.memory.entries
    if not failures:
        return Hazards(np.zeros(len(points)), np.ones(len(points), dtype=bool))
    failed = model.features(np.array([each.point for each in failures]))
    measured, places = model.features(model.points), model.features(points)
    # At one setting a later measure overrules a failure, and the other way round.
    is_same = cdist(failed, measured) < SAME_SETTING
    is_later = np.array([[each.time] for each in failures]) > [each.time for each in entries]
    freshness = np.exp(-ages) * ~(is_same & ~is_later).any(axis=1)
    good = measured[~(is_same & (freshness[:, None] > 0)).any(axis=0)]
    to_good = cdist(places, good, "sqeuclidean").min(axis=1, keepdims=True, initial=1.0)
    to_failed = cdist(places, failed, "sqeuclidean")
    leaning = (to_good - to_failed) / (to_good + to_failed + SAME_SETTING**2)
    others = (cdist(failed, failed) < NEIGHBOURING) @ freshness - freshness
    freshness *= np.exp(-LONE_FADING * ages * (1 - others.clip(max=1.0)))
    edges = LONE_EDGE + (CONFIRMED_EDGE - LONE_EDGE) * others.clip(max=1.0)
    is_near = (to_failed < NEIGHBOURING**2) & (freshness > 0.5) & (to_good > SAME_POINT**2)
    return Hazards((leaning - edges).clip(0.0) @ freshness, ~is_near.any(axis=1))
