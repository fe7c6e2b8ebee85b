"""Scales for a model with a tolerance, which gives the score its unit."""

from statistics import median

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.base import MAX_SCORE
from perdure.engine.strategies.cautious import scales
from perdure.engine.strategies.cautious.scales import Scale
from perdure.engine.strategies.modelled import Plant

# Tuned.
SCORE_UNIT = 25.0  # in tolerances
LEAST_OUTCOME_UNIT = 0.02  # of its limit, along which the plant may run for long
BEND = 0.25  # of its limit
FINEST = 1e-12  # of the score: the least tolerance that rounding leaves a meaning


def score_scale(scores: Array, plant: Plant) -> Scale:
    """The level may move by many units, so the knee lies beyond where it usually is."""
    assert plant.tolerance
    middle = median(scores.tolist())
    spread = float(np.sort(abs(scores - middle))[int(scales.UNIT_QUANTILE * len(scores))])
    size = max(abs(middle), spread)
    unit = SCORE_UNIT * max(plant.tolerance.at(size), FINEST * size, 1 / MAX_SCORE)
    return Scale(middle, unit, scales.SCORE_KNEE * max(spread / unit, 1.0))


def outcome_scale(name: str, values: Array, plant: Plant) -> Scale:
    """The scatter of an amount grows with it, so that is taken by its logarithm.

    Else the scatter of a bad season would make the limit seem near all year.
    """
    bounds = scales.bounds_of(name, plant)
    limit = float(abs(bounds).min())
    is_amount = plant.deviation(name) is None and min(bounds.min(), values.min()) > 1 / MAX_SCORE
    scale = scales.outcome_scale(name, values, plant, BEND * limit * is_amount)
    return scale._replace(unit=max(scale.unit, LEAST_OUTCOME_UNIT * (1.0 if is_amount else limit)))
