"""Lays the entries out as moments of the clock, and forecasts the context of those to come.

The unit of time is a pace. Each condition is in units of its own spread.
"""

from collections.abc import Sequence

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.memory import Entry
from perdure.engine.strategies.cautious.strays import stray_conditions
from perdure.engine.strategies.cautious.timeline import Moments
from perdure.engine.strategies.cautious.tracking.course import Course

# All the figures here were tuned.
AHEAD = (1, 6)  # the next measure, and a later one that stands for the stay
HALF_SHOWN = 40  # entries have shown about half of a condition's variance
# Before any is seen, a condition is believed to make so many steps of this size.
PRIOR_STEPS, PRIOR_SQUARED_STEP = 3, 0.003
RECENT_KEPT = 0.8  # of a condition's recent mean, at each entry
# Entries of history may share a time, and are moments of their own all the same.
INSTANT = 1e-6
FURTHEST = 100.0  # spreads: as good as any further


def lay_out(
    entries: list[Entry], course: Course, conditions: Sequence[str], coming: Entry | None
) -> tuple[Moments, Moments]:
    """The moments of the entries, and those of `AHEAD`, or of a measure that has just come."""
    times = np.array([each.time for each in entries])
    now = times[-1] if course.clock.now is None else max(course.clock.now, times[-1])
    times = (times - now) / course.clock.pace + INSTANT * np.arange(1 - len(times), 1)
    delay = max((coming.time - now) / course.clock.pace - 1, 0.0) if coming else 0.0
    names = [name for name in conditions if any(name in each.context for each in entries)]
    context, variance = np.zeros((2, len(times) + len(AHEAD), len(names)))
    past, ahead = slice(len(times)), slice(len(times), None)
    for column, name in enumerate(names):
        told = np.array([each.context.get(name, np.nan) for each in entries])
        is_told = ~np.isnan(told)
        is_told[is_told] = ~stray_conditions(told[is_told])
        mean, count = told[is_told].mean(), is_told.sum()
        unit = (told[is_told].std() or 1.0) * (1 + HALF_SHOWN / count) ** 0.5
        context[past, column] = np.where(is_told, (told - mean) / unit, 0.0)
        variance[past, column] = ~is_told
        record = np.array(course.contexts.get(name, [mean]))
        record = (record[~stray_conditions(record)] - mean) / unit
        context[ahead, column], variance[ahead, column] = _forecast(record)
        if coming and name in coming.context:
            context[ahead, column] = np.clip(
                (coming.context[name] - mean) / unit, -FURTHEST, FURTHEST
            )
    return (
        Moments(times, context[past], variance[past]),
        Moments(np.array(AHEAD, dtype=float) + delay, context[ahead], variance[ahead]),
    )


def _forecast(record: Array) -> tuple[Array, Array]:
    """For each of `AHEAD`, a condition's value and the variance of that.

    Its move is regressed on its last step, and on its distance from its recent mean.
    """
    from scipy.signal import lfilter

    offsets = record - record[0]
    recent = lfilter([1 - RECENT_KEPT], [1, -RECENT_KEPT], offsets)
    signs = np.column_stack([np.diff(record, prepend=record[0]), recent - offsets])
    prior, found = PRIOR_SQUARED_STEP * PRIOR_STEPS, []
    for steps in AHEAD:
        before, moves = signs[:-steps], record[steps:] - record[:-steps]
        weights = np.linalg.solve(before.T @ before + prior * np.eye(2), before.T @ moves)
        errors = moves - before @ weights
        variance = (errors @ errors + prior * steps) / (len(errors) + PRIOR_STEPS)
        found.append((record[-1] + signs[-1] @ weights, min(variance, 1.0)))
    values, variances = np.array(found).T
    return values, variances
