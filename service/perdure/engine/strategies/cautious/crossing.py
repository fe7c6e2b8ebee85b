"""Looks for another basin, once the search has found the top of its own to be unacceptable.

It first revisits far points that were acceptable before, and tries choices that it hardly knows.
Then it *walks*: in a straight line, one step at a time, toward the ground that it knows least.

A *safe* walk turns back where its own
measures predict harm. But the way to another basin may lie through a valley that is below the
floor, and nothing tells a valley from a slope that falls for ever until one is in it. So a *bold*
walk goes below the floor, and goes on for as long as the slope eases. It is rationed: each one that
does harm in vain doubles the number of missed recoveries before the next. No walk goes where an
outcome may pass its limit.
"""

from dataclasses import dataclass, field
from math import dist, log

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.appraisal import OUT_OF_THE_QUESTION, Appraisal
from perdure.engine.strategies.cautious.gp import Prediction
from perdure.engine.strategies.cautious.memory import Entry, Memory
from perdure.engine.strategies.cautious.reach import Reach

# All the figures here were tuned.
FAR = 0.25  # from every point measured in this environment; it grows past 3 variables
# No walk begins until there have been d + 1 trials in d variables, or this many.
MOST_LOOKS = 6
LIMIT_DEVIATIONS, SAFE_DEVIATIONS = 1.5, 2.0
# A variable is coarse if a step is this share of its range. Each value gets so many trials.
COARSE, WELL_KNOWN, SIDES = 0.125, 3, np.array([-1.0, 1.0])
MOST_RISK = 8.0
TARGETS, INSET = 200, 0.12  # random targets keep this far from the bounds
# A basin to one side of the box leaves room for another at its mirror image. That is the target if
# it is at least this share as unknown as the least known, and then the first walk is bold.
MIRROR_SHARE = 0.7
ARRIVED = 0.05
STRIDES = np.array([1.0, 0.6])  # as shares of the longest step
LONGEST_STRIDE = 0.2
# The furthest that a bold walk may expect to fall, in depths from the threshold to the floor.
BOLD_FALL = 5.0
# The fall from the top is taken to grow as a power of the distance: this one, until it is measured.
USUAL_POWER, MAX_POWER = 2.0, 4.0
BOWL_POWER = 1.85  # a fall that grows faster shows no sign of a valley
FIRST_WAIT = 2  # missed recoveries
# Safe walks stop at so many setbacks in all, or so many in one environment; bold ones at double.
MOST_SETBACKS, MOST_WALKS = 4, 2
FORGIVEN = 0.2  # setbacks, at each change
REMEMBERED_WALKS = 16


@dataclass(slots=True)
class Walk:
    target: list[float]
    is_bold: bool
    path: list[list[float]]  # from the top on


@dataclass(slots=True)
class Crossing:
    walk: Walk | None = None
    past_walks: list[Walk] = field(default_factory=list)
    walks: int = 0  # ended in this environment
    setbacks: float = 0.0  # walks that found nothing
    gambles: int = 0  # bold ones among them that did harm
    misses: int = 0  # recoveries that found nothing, since the last gamble

    def succeed(self) -> None:
        if self.walk:
            self.walk, self.setbacks = None, 0.0

    def end_walk(self, memory: Memory, floor: float) -> None:
        assert self.walk
        scores = [each.score for each in _measured(self.walk, memory)[1:]]
        if self.walk.is_bold and min(scores, default=floor) < floor:
            self.gambles, self.misses = self.gambles + 1, 0
        ended = Walk(self.walk.target, self.walk.is_bold, [])
        self.past_walks = [*self.past_walks[1 - REMEMBERED_WALKS :], ended]
        self.walk, self.walks, self.setbacks = None, self.walks + 1, self.setbacks + 1

    def change(self, memory: Memory, floor: float, has_missed: bool) -> None:
        """A walk that the deadline cut short is held against it only if it was still falling."""
        scores = [each.score for each in _measured(self.walk, memory)] if self.walk else []
        if len(scores) > 1 and scores[-1] <= scores[-2]:
            self.end_walk(memory, floor)
        self.walk, self.walks = None, 0
        self.setbacks = max(self.setbacks - FORGIVEN, 0.0)
        self.misses += has_missed


def _measured(walk: Walk, memory: Memory) -> list[Entry]:
    return [entry for point in walk.path if (entry := memory.find(point))]


def next_point(
    state: Crossing,
    appraisal: Appraisal,
    reach: Reach,
    may_be_bold: bool,
    random: np.random.Generator,
) -> Array | None:
    model = appraisal.model
    if not state.walk and (point := _revisit(appraisal, reach)) is not None:
        return point
    if len(appraisal.entries) <= min(model.plant.dimension + 1, MOST_LOOKS):
        return None
    if not state.walk and (point := _switch(appraisal, reach)) is not None:
        return point
    while True:
        state.walk = state.walk or _begin_walk(state, appraisal, may_be_bold, random)
        if not state.walk:
            return None
        if (point := _step(state.walk, appraisal, reach)) is not None:
            return point
        state.end_walk(model.memory, model.scale.unwarp(model.floor))


def _is_within_limits(margins: Prediction) -> NDArray[np.bool_]:
    clear = margins.mean[1:, 0] > LIMIT_DEVIATIONS * np.sqrt(margins.variance[1:, 0])
    return np.array(clear.all(axis=0))


def _distances(points: Array, others: Array) -> Array:
    """From each point to the nearest of the others."""
    nearest: Array = np.linalg.norm(points[:, None] - others, axis=2).min(axis=1)
    return nearest


def _revisit(appraisal: Appraisal, reach: Reach) -> Array | None:
    model, memory = appraisal.model, appraisal.model.memory
    points = model.points[[e.is_inside and e.is_acceptable(model.plant) for e in memory.entries]]
    seen = np.array([*appraisal.points, *appraisal.pending, *memory.current_failures])
    apart = _distances(model.features(points), model.features(seen))
    points = points[(apart > FAR * max(1, points.shape[1] / 3) ** 0.5) & reach.allows(points)]
    if not len(points):
        return None
    margins = model.margins(points)
    gains = np.where(_is_within_limits(margins), appraisal.log_gain(margins), -np.inf)
    return points[gains.argmax()] if gains.max() > -np.inf else None


def _switch(appraisal: Appraisal, reach: Reach) -> Array | None:
    """A safe trial of a little-known choice, or of the next step of a variable that has few."""
    model, top = appraisal.model, appraisal.best
    geometry = model.plant.geometry
    for axis in np.flatnonzero(geometry.grid >= COARSE).tolist():
        count = geometry.choice_counts[axis]
        starts = np.tile(top, (count or 2, 1))
        starts[:, axis] = (
            (np.arange(count) + 0.5) / count if count else top[axis] + geometry.grid[axis] * SIDES
        )
        for start in geometry.snap(starts):
            if np.isclose(model.points[:, axis], start[axis]).sum() >= WELL_KNOWN:
                continue

            def worth(points: Array, axis: int = axis, value: float = start[axis]) -> Array:
                return np.where(
                    np.isclose(points[:, axis], value), appraisal.worth(points), -np.inf
                )

            found = reach.maximise(worth, start)
            is_possible = found and found[1] > -OUT_OF_THE_QUESTION / 2
            if found and is_possible and appraisal.risk(model.margins(found[0][None])) < MOST_RISK:
                return found[0]
    return None


def _begin_walk(
    state: Crossing, appraisal: Appraisal, may_be_bold: bool, random: np.random.Generator
) -> Walk | None:
    model, top = appraisal.model, appraisal.best
    bold_targets = [each.target for each in state.past_walks if each.is_bold]
    target, is_mirror = _least_known(appraisal, bold_targets, random)
    has_sunk = any(each.is_acceptable(model.plant) for each in model.memory.entries)
    is_harmed = appraisal.margins.mean[0, 0].max() < model.floor
    is_bold = may_be_bold and (
        (is_mirror and has_sunk and not bold_targets)
        or state.misses >= (FIRST_WAIT << state.gambles) * (not is_harmed) + is_harmed
    )
    if state.setbacks >= MOST_SETBACKS << is_bold or state.walks >= MOST_WALKS << is_bold:
        return None
    if not is_bold:
        target, _ = _least_known(appraisal, [each.target for each in state.past_walks], random)
    return Walk(target.tolist(), is_bold, [top.tolist()])


def _least_known(
    appraisal: Appraisal, tried: list[list[float]], random: np.random.Generator
) -> tuple[Array, bool]:
    """A target, and whether it is the top's mirror image."""
    top, geometry = appraisal.best, appraisal.model.plant.geometry
    targets = np.vstack([1 - top, random.uniform(INSET, 1 - INSET, (TARGETS, len(top)))])
    targets = geometry.snap(np.where(np.array(geometry.choice_counts) > 0, top, targets))
    unknown = _distances(targets, np.array([*appraisal.model.points, *tried]))
    is_mirror = bool(unknown[0] > MIRROR_SHARE * unknown.max())
    return targets[0 if is_mirror else unknown.argmax()], is_mirror


def _step(walk: Walk, appraisal: Appraisal, reach: Reach) -> Array | None:
    model, geometry = appraisal.model, appraisal.model.plant.geometry
    path = _measured(walk, model.memory)
    if len(path) < len(walk.path):  # a step failed, or is still out
        return None
    here, top = np.array(path[-1].point), path[0]
    if np.abs(way := walk.target - here).max() < ARRIVED:
        return None
    low, high = geometry.step_box(here[None])
    longest = np.minimum(
        np.where(way > 0, high[0] - here, here - low[0]), np.maximum(geometry.grid, LONGEST_STRIDE)
    )
    share = np.divide(longest, abs(way), out=np.ones_like(way), where=abs(way) > longest).min()
    points = geometry.snap(here + way * share * (1 - 1e-6) * STRIDES[:, None])
    margins = model.margins(points)
    lowest = model.scale.unwarp(model.floor)
    if walk.is_bold:
        if len(path) > 2 and path[-1].score < lowest and _power(path) > BOWL_POWER:
            return None
        lowest = top.score - BOLD_FALL * (model.plant.threshold - lowest)
    for row in np.flatnonzero(_is_within_limits(margins) & reach.allows(points)):
        distance = dist(points[row], top.point)
        if distance <= dist(here, top.point):
            continue
        doubt = 0.0 if walk.is_bold else SAFE_DEVIATIONS * margins.variance[0, 0, row] ** 0.5
        expected = model.scale.unwarp(margins.mean[0, 0, row] - doubt)
        if (_extrapolated(path, distance) if len(path) > 1 else expected) >= lowest:
            return np.array(points[row])
    return None


def _power(path: list[Entry]) -> float:
    """By the walk's last two measures; 0 if it is no longer falling."""
    top = path[0]
    (near, near_fall), (far, fall) = (
        (dist(each.point, top.point), top.score - each.score) for each in path[-2:]
    )
    if fall <= max(near_fall, 0.0):
        return 0.0
    if near_fall <= 0 or not far > near > 0:
        return USUAL_POWER
    return min((log(fall) - log(near_fall)) / log(far / near), MAX_POWER)


def _extrapolated(path: list[Entry], distance: float) -> float:
    """The score to expect at that distance from the top."""
    top, last = path[0], path[-1]
    further = distance / dist(last.point, top.point)
    return float(top.score - (top.score - last.score) * further ** _power(path))
