"""Decides which measures a memory by the clock keeps.

Nearly all measures are of a plant that stays put, and tell only of its level. Those beside a move
tell of a slope, so they are kept longest.
"""

import numpy as np

from perdure.engine.strategies.cautious.memory import SAME_SETTING, Entry, Memory

# All the figures here were tuned.
CAPACITY = 140
RECENT = 4  # entries are never forgotten
# An entry is worth its distance from any later one, plus these shares of the move beside it and of
# the part of its age that it alone covers. In distances, a condition's spread counts for this much.
MOVE_WORTH, ALONE_WORTH, CONTEXT_WORTH = 0.5, 0.15, 0.03
# In paces: the age that halves its worth, and the gap that halves a move's, as drift then blurs it.
HALVING_AGE, HALVING_GAP = 150.0, 8.0


def is_same_setting(one: list[float], other: list[float]) -> bool:
    return all(abs(a - b) < SAME_SETTING for a, b in zip(one, other, strict=True))


def absorb(entry: Entry, other: Entry) -> None:
    """The entry becomes the mean of both."""
    share = other.count / (entry.count + other.count)
    entry.score += share * (other.score - entry.score)
    entry.time += share * (other.time - entry.time)
    for mine, theirs in ((entry.outcomes, other.outcomes), (entry.context, other.context)):
        for name, value in theirs.items():
            mine[name] = mine.get(name, value) + share * (value - mine.get(name, value))
    entry.count += other.count
    if spans := entry.origin.spans + other.origin.spans:
        entry.origin.spans = [(spans[0][0], spans[-1][1])]


def add(memory: Memory, entry: Entry, pace: float) -> None:
    entries = memory.entries
    entries.append(entry)
    if undated := [each for each in entries if each.is_history and not each.is_dated]:
        _place(
            undated, [each.time for each in entries if each.is_dated or not each.is_history], pace
        )
    entries.sort(key=lambda each: each.time)
    while len(entries) > CAPACITY:
        del entries[_least_useful(entries, pace)]


def _place(undated: list[Entry], others: list[float], pace: float) -> None:
    """History with no time comes before all else. Its `at` counts paces, and keeps its order."""
    last = max(each.at or 0.0 for each in undated)
    if undated[-1].at is None:
        undated[-1].at = last = last + 1
    for each in undated:
        each.time = min(others, default=0.0) - pace * (1 + last - (each.at or 0.0))


def _least_useful(entries: list[Entry], pace: float) -> int:
    from scipy.spatial.distance import cdist

    points = np.array([each.point for each in entries])
    names = [*entries[-1].context]
    contexts = np.array([[each.context.get(name, 0.0) for name in names] for each in entries])
    spreads = contexts.std(axis=0)
    places = np.hstack([points, CONTEXT_WORTH * contexts / np.where(spreads > 0, spreads, 1.0)])
    distances = cdist(places, places)
    distances[np.tri(len(places), dtype=bool)] = np.inf
    times = np.array([each.time for each in entries]) / pace
    gaps, ages = np.diff(times), times[-1] - times + 1
    moves = np.linalg.norm(np.diff(points, axis=0), axis=1) / (1 + gaps / HALVING_GAP)
    beside = np.maximum(np.append(moves, 0.0), np.append(0.0, moves))
    alone = np.minimum(np.append(gaps, 0.0), np.append(np.inf, gaps)) / ages
    worth = (distances.min(axis=1) + MOVE_WORTH * beside) / (1 + ages / HALVING_AGE)
    worth += ALONE_WORTH * alone.clip(max=0.5)
    return int(worth[:-RECENT].argmin())
