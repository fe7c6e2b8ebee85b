"""Expeditions."""

from dataclasses import dataclass, field
from math import log

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.memory import Entry, Memory

DEEPEST = 2.5
NEAR = 0.25
INSET = 0.12
STRIDES = (1.0, 0.6)
LIMIT_Z = 1.5
MIRROR = 0.7
FIRST_WAIT, WAIT_GROWTH = 2, 2
SAFE_WALKS, FORGIVEN, AT_ONCE = 4, 0.2, 2


@dataclass(slots=True)
class Walk:
    target: list[float]
    path: list[list[float]]  # from the old top on
    is_bold: bool


@dataclass(slots=True)
class Crossing:
    walk: Walk | None = None
    setbacks: float = 0.0
    misses: int = 0
    bold_walks: int = 0
    walks_now: int = 0
    safe_targets: list[list[float]] = field(default_factory=list)
    bold_targets: list[list[float]] = field(default_factory=list)


def next_point(state: Crossing, memory: Memory, judge, random):
    model = judge.model
    if not state.walk and (point := _revisit(memory, judge)) is not None:
        return point
    floor = model.scales[None].unwarp(model.floor)
    while True:
        if not state.walk:
            is_harmed = max(e.score for e in memory.current) < floor
            is_bold = state.misses + is_harmed >= FIRST_WAIT * WAIT_GROWTH**state.bold_walks
            mirror = _target(state.bold_targets, judge, random)
            if (
                not state.bold_walks
                and not state.bold_targets
                and np.allclose(
                    mirror,
                    model.plant.geometry.snap(
                        np.where(
                            np.array(model.plant.geometry.choice_counts) > 0,
                            judge.best,
                            1 - judge.best,
                        )[None]
                    )[0],
                )
            ):
                is_bold = True
            is_bold &= (
                any(e.score >= model.plant.threshold for e in memory.entries) or state.misses > 0
            )
            if not is_bold and (state.setbacks >= SAFE_WALKS or state.walks_now >= AT_ONCE):
                return None
            tried = state.bold_targets if is_bold else state.safe_targets + state.bold_targets
            state.walk = Walk(
                _target(tried, judge, random).tolist(), [judge.best.tolist()], is_bold
            )
        walk = state.walk
        if (point := _step(walk, memory, judge)) is not None:
            return point
        entries = [memory.near(np.array(p)) for p in walk.path[1:]]
        state.walks_now += 1
        if walk.is_bold:
            state.bold_targets.append(walk.target)
            if any(e.score < floor for e in entries if e) or state.walks_now > 2 * AT_ONCE:
                state.bold_walks, state.misses = state.bold_walks + 1, 0
            else:
                state.setbacks += 1
                if state.setbacks > 2 * SAFE_WALKS:
                    state.bold_walks, state.misses, state.setbacks = (
                        state.bold_walks + 1,
                        0,
                        SAFE_WALKS,
                    )
        else:
            state.setbacks += 1
            state.safe_targets = [*state.safe_targets[-15:], walk.target]
        state.walk = None


def _is_within_limits(o):
    return (o.mean[1:, 0] > LIMIT_Z * np.sqrt(o.variance[1:, 0])).all(axis=0)


def _revisit(memory, judge):
    model = judge.model
    plant = model.plant
    good = [
        e.point
        for e in memory.entries
        if e.time < memory.time
        and e.score >= plant.threshold
        and all(l.outcome in e.outcomes and l.margin(e.outcomes) >= 0 for l in plant.limits)
    ]
    if not good:
        return None
    points = np.array(good)
    seen = np.concatenate([judge.known, judge.avoid])
    apart = np.linalg.norm(model.features(points)[:, None] - model.features(seen), axis=2).min(
        axis=1
    )
    points = points[apart > NEAR * max(1, points.shape[1] / 3) ** 0.5]
    if not len(points):
        return None
    o = model.outlook(points)
    worth = np.where(_is_within_limits(o), judge.gain(o), -np.inf)
    return points[worth.argmax()] if worth.max() > -np.inf else None


def _target(tried, judge, random):
    model = judge.model
    geometry = model.plant.geometry
    d = len(judge.best)
    targets = random.uniform(INSET, 1 - INSET, (200, d))
    targets[0] = 1 - judge.best
    targets = geometry.snap(np.where(np.array(geometry.choice_counts) > 0, judge.best, targets))
    seen = np.concatenate([model.points, np.reshape(tried, (-1, d))])
    apart = np.linalg.norm(targets[:, None] - seen, axis=2).min(axis=1)
    if apart[0] > MIRROR * apart.max():
        return targets[0]
    return targets[apart.argmax()]


def _step(walk, memory, judge):
    model = judge.model
    geometry = model.plant.geometry
    entries = [memory.near(np.array(p)) for p in walk.path]
    if not all(entries):
        return None
    top, here, target = np.array(walk.path[0]), np.array(entries[-1].point), np.array(walk.target)
    way = target - here
    if np.abs(way).max() < 0.05:
        return None
    low, high = (each[0] for each in geometry.step_box(here[None]))
    reach = np.where(way > 0, high, low) - here
    share = (
        np.divide(reach, way, out=np.ones_like(way), where=np.abs(way) > np.abs(reach)).min()
        * 0.999
    )
    points = geometry.snap(here + way * share * np.array(STRIDES)[:, None])
    o = model.outlook(points)
    scale = model.scales[None]
    floor = scale.unwarp(model.floor)
    lowest = entries[0].score - DEEPEST * (model.plant.threshold - floor) if walk.is_bold else floor
    drops = [entries[0].score - e.score for e in entries]
    far = [float(np.linalg.norm(np.array(e.point) - top)) for e in entries]
    for point, is_within, mean, variance in zip(
        points, _is_within_limits(o), o.mean[0, 0], o.variance[0, 0]
    ):
        distance = float(np.linalg.norm(point - top))
        if (
            not is_within
            or (point < low).any()
            or (point > high).any()
            or distance <= far[-1] + 1e-6
        ):
            continue
        if len(entries) == 1:
            expected = scale.unwarp(mean - (0 if walk.is_bold else variance**0.5))
        elif drops[-1] <= max(drops[-2], 0):
            expected = entries[-1].score
        else:
            power = 2.0
            if drops[-2] > 0:
                power = min(log(drops[-1] / drops[-2]) / log(far[-1] / far[-2]), 4)
            expected = entries[0].score - drops[-1] * (distance / far[-1]) ** power
        if expected >= lowest:
            return point
    return None
