"""Tells a stray measure from a jump of the plant. Either would mislead a model that is smooth.

An entry that all the others belie is *distrusted*: it is given as much further noise as makes it
likely again. Two in a row that agree are believed. If their setting was well known, the plant has
jumped. The model then lets go of the level, and doubts the fitness's slopes.

A lone trial has no such witness, and what it shows may be true of its setting, so it is believed.
"""

import numpy as np

from perdure.engine.strategies.cautious.memory import Entry
from perdure.engine.strategies.cautious.tracking.course import JUMP, Course
from perdure.engine.strategies.cautious.tracking.keeping import is_same_setting
from perdure.engine.strategies.cautious.tracking.model import ClockModel

# Tuned, in deviations. The tail of an outcome's scatter is what passes its limit, so more is kept.
SCORE_BELIED, OUTCOME_BELIED = 4.5, 7.0
# A value is past belief by so many deviations, if that is so many tolerances, or for an outcome so
# much of its scale. With this many entries, it takes twice as much.
OUTVOTED = 1e4  # a variance, on any scale
PAST_BELIEF, LEAST_MISS, LEAST_OUTCOME_MISS, EARLY_ENTRIES = 6.0, 4.0, 1.0, 2


def weigh(model: ClockModel, course: Course) -> bool:
    """Returns whether the latest entry is now seen otherwise, so that the model is out of date."""
    return sum(_weigh(model, name, course) for name in model.quantities) > 0


def _weigh(model: ClockModel, name: str | None, course: Course) -> bool:
    entries, key = model.entries[name], name or ""
    if _is_flag(name, entries):
        return False
    misses, variances = model.quantities[name].process.left_out()
    before = np.array([each.distrust.get(key, 0.0) for each in entries])
    needed = (misses / (OUTCOME_BELIED if name else SCORE_BELIED)) ** 2 - (variances - before)
    for row in np.flatnonzero(needed < before).tolist():
        if entries[row].distrust.pop(key, 0.0) and needed[row] > 0:
            entries[row].distrust[key] = float(needed[row])
    belied = [row for row in np.flatnonzero(needed > before).tolist() if _has_witness(entries, row)]
    if not belied:
        return False
    # A stray entry makes its neighbours look stray too, so they are taken one at a time.
    last = len(entries) - 1
    sizes = misses**2 / variances
    is_new = last in belied and not before[last] and sizes[last] > sizes[belied].max() / 2
    if is_new and before[last - 1] and misses[last] * misses[last - 1] > 0:
        entries[last - 1].distrust.pop(key, None)
        if _is_same(*entries[-2:]):
            note_jump(entries, last - 1, key, abs(misses[last]) / model.tolerance, course)
        return True
    worst = last if is_new else max(belied, key=sizes.__getitem__)
    entries[worst].distrust[key] = float(needed[worst])
    return is_new


def note_jump(entries: list[Entry], first: int, quantity: str, size: float, course: Course) -> None:
    """The entry `first` has been borne out. Unless its setting was well known, it is only that."""
    visits = [row for row in range(first) if _is_same(entries[row], entries[first])]
    if len(visits) < 2:
        for row in visits:  # it is outvoted
            entries[row].distrust[quantity] = OUTVOTED
        return
    if not quantity:  # the best may have moved too, as after a notice
        for each in entries[first:]:
            each.time += JUMP * course.clock.pace
        course.note_change(size)
    for row in sorted({visits[-1] + 1, first}):  # it came at one end of the time away
        course.note_jump(quantity, entries[row].time)


def doubts(model: ClockModel, entry: Entry) -> dict[str, float]:
    """The values of a measure that has just come that are past belief, and what was expected."""
    found, early = {}, 1 + EARLY_ENTRIES / len(model.points)
    for name, each in model.jointly(np.array([entry.point])).items():
        is_told = name is None or name in entry.outcomes
        if is_told and not _is_flag(name, [*model.entries[name], entry]):
            scale, mean = model.quantities[name].scale, each.mean[0, 0]
            deviation = (each.variance[0, 0] + model.noise_variance(name)) ** 0.5
            least = LEAST_OUTCOME_MISS if name else LEAST_MISS * model.tolerance
            room = max(PAST_BELIEF * deviation, least)
            # A good score decides more than a bad one, and costs less to measure again.
            low, high = mean - room * early, mean + room * (early if name else 1.0)
            # Far out the scale is compressed, and the model's word is worse than the last measure.
            last = model.entries[name][-1]
            is_as_before = _is_same(last, entry) and (
                abs(last.value(name) - entry.value(name)) < least * scale.unit
            )
            is_likely = scale.unwarp(low) <= entry.value(name) <= scale.unwarp(high)
            if not (is_likely or is_as_before):
                found[name or ""] = scale.unwarp(mean)
    return found


def _is_flag(name: str | None, entries: list[Entry]) -> bool:
    """Every change of a flag is a leap, and only where it was clear shows the way back."""
    return name is not None and all(each.outcomes[name] in (0, 1) for each in entries)


def _is_same(one: Entry, other: Entry) -> bool:
    return is_same_setting(one.point, other.point)


def _has_witness(entries: list[Entry], row: int) -> bool:
    """A log is full of rows that mean nothing, so the others are witnesses enough for history."""
    entry, beside = entries[row], [*entries[:row][-1:], *entries[row + 1 : row + 2]]
    is_first = row == 0 and len(entries) > 3  # nothing could be held against it when it came
    return entry.is_history or is_first or any(_is_same(entry, each) for each in beside)
