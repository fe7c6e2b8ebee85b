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


def weigh(model: ClockModel, course: Course) -> bool:
    """Returns whether the latest entry is now seen otherwise, so that the model is out of date."""
    return sum(_weigh(model, name, course) for name in model.quantities) > 0


def _weigh(model: ClockModel, name: str | None, course: Course) -> bool:
    entries, key = model.entries[name], name or ""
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
    is_new = last in belied and not before[last]
    if is_new and before[last - 1] and misses[last] * misses[last - 1] > 0:
        entries[last - 1].distrust.pop(key, None)
        visits = [row for row in range(last - 1) if _is_same(entries[row], entries[last])]
        if len(visits) > 1 and _is_same(*entries[-2:]):
            if not name:  # the best may have moved too, as after a notice
                for each in entries[last - 1 :]:
                    each.time += JUMP * course.clock.pace
                course.note_change(abs(misses[last]) / model.tolerance)
            for row in sorted({visits[-1] + 1, last - 1}):  # it came at one end of the time away
                course.note_jump(key, entries[row].time)
        return True
    worst = last if is_new else max(belied, key=lambda row: misses[row] ** 2 / variances[row])
    entries[worst].distrust[key] = float(needed[worst])
    return is_new


def _is_same(one: Entry, other: Entry) -> bool:
    return is_same_setting(one.point, other.point)


def _has_witness(entries: list[Entry], row: int) -> bool:
    """A log is full of rows that mean nothing, so the others are witnesses enough for history."""
    entry, beside = entries[row], [*entries[:row][-1:], *entries[row + 1 : row + 2]]
    return entry.is_history or any(_is_same(entry, each) for each in beside)
