"""Keeps the model's parameters fitted, at one gradient a plan.

The data change a little at every measure, so there is no sense in converging. Each parameter takes
a step against its gradient's sign, longer while that stays the same (Riedmiller and Braun's Rprop).
"""

from functools import partial

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious import strays
from perdure.engine.strategies.cautious.model import Quantity
from perdure.engine.strategies.cautious.state import CautiousState
from perdure.engine.strategies.cautious.tracking import lag, surprises
from perdure.engine.strategies.cautious.tracking.model import ClockModel
from perdure.engine.strategies.modelled import Plant

# All the figures here were tuned.
FIRST_STRIDE, LEAST_STRIDE, MOST_STRIDE = 0.1, 0.02, 0.3  # in the prior's deviations
LONGER, SHORTER = 1.25, 0.5
EARLY_ENTRIES, EARLY_FITS = 30, 3  # with fewer entries, a plan takes so many more steps
MOST_FITS = 10  # at one plan, after history
STRAY_UNIT = 3.0  # tolerances
NEW_UNIT = 1.25  # the least factor; the score's unit changes by so much only with its tolerance


def current_model(core: CautiousState, plant: Plant) -> ClockModel:
    """With more steps of the fit where there is much to catch up on, and any surprise weighed."""
    course = core.by_clock()
    build = partial(ClockModel, core.memory, plant, core.parameters, course)
    model, fits = build(), min(core.unfitted, MOST_FITS)
    core.unfitted -= fits
    if strays.weed(core.memory, plant, STRAY_UNIT * model.allowed, spared=1):
        core.parameters.clear()
        model, fits = build(), MOST_FITS
    if sum(_follow_unit(core, name, each) for name, each in model.quantities.items()):
        model = build()
    if surprises.weigh(model, course):
        model = build()
    for _ in range(max(fits, EARLY_FITS * (len(core.memory.entries) < EARLY_ENTRIES))):
        for name in model.quantities:
            _refit(core, model, name)
        model = build()
    return model


def _follow_unit(core: CautiousState, name: str | None, quantity: Quantity) -> bool:
    """What was learned in a scale's old unit is kept in its new one. Returns whether it changed.

    An outcome's unit follows its spread, and so do its slopes. Only its noise does not.
    """
    units, key, unit = core.by_clock().units, name or "", quantity.scale.unit
    factor = units.get(key, unit) / unit
    is_early = bool(name) and len(core.memory.entries) <= EARLY_ENTRIES
    is_new = not (is_early or 1 / NEW_UNIT < factor < NEW_UNIT)
    if is_new:
        core.parameters[key] = quantity.prior.rescaled(quantity.whitened, factor, bool(name))
    if is_new or is_early or not name or key not in units:
        units[key] = unit
    return is_new


def refit_next(core: CautiousState, model: ClockModel) -> None:
    """The quantities take turns."""
    course, names = core.by_clock(), list(model.quantities)
    _refit(core, model, names[course.fits % len(names)])
    course.fits += 1


def _refit(core: CautiousState, model: ClockModel, name: str | None) -> None:
    course, quantity, key = core.by_clock(), model.quantities[name], name or ""
    core.parameters[key], course.strides[key] = _step(quantity, course.strides.get(key))
    course.lags[key] = lag.fitted(course.lags.get(key, 0.0), quantity.process, model.rises[name])


def _step(quantity: Quantity, strides: Array | None) -> tuple[Array, Array]:
    """The next whitened parameters, and the step that led to them."""
    whitened = quantity.whitened
    downhill = -np.sign(quantity.prior.whitened_gradient(quantity.process.loss()[1]) + whitened)
    if strides is None or len(strides) != len(whitened):
        lengths = np.full(len(whitened), FIRST_STRIDE)
    else:
        lengths = abs(strides) * np.where(strides * downhill > 0, LONGER, SHORTER)
    strides = np.nan_to_num(downhill) * lengths.clip(LEAST_STRIDE, MOST_STRIDE)
    return whitened + strides, strides
