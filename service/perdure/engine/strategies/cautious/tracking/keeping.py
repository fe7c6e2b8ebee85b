"""Decides which measures a memory by the clock keeps.

Nearly all measures are of a plant that stays put, and tell only of its level. Those beside a move
tell of a slope, so they are kept longest.
"""

import numpy as np

from perdure.engine.strategies.cautious.memory import Entry, Memory

# All the figures here were tuned.
CAPACITY = 140
RECENT = 4  # entries are never forgotten
SAME_SETTING = 0.004  # as a share of a range; a readback is never exact
TWIN, MOVE_WORTH, CONTEXT_WORTH = 0.15, 0.5, 0.03
AGE = 150.0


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
    # A move tells little of the slope if much time has passed with it.
    moves = np.linalg.norm(np.diff(points, axis=0), axis=1) / (1 + np.diff(times) / 8)
    beside = np.maximum(np.append(moves, 0.0), np.append(0.0, moves))
    ages = times[-1] - times + 1
    gaps = np.diff(times, append=times[-1])
    alone = np.minimum(gaps, np.append(np.inf, gaps[:-1])) / ages
    worth = (distances.min(axis=1) + MOVE_WORTH * beside) / (1 + ages / AGE) + TWIN * np.minimum(
        alone, 0.5
    )
    return int(worth[:-RECENT].argmin())
