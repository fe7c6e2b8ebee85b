"""Lays out stencils, and reads a gradient, a curvature and a step from their scores.

A stencil is a centre and a ring. The ring is n mirrored pairs of points, one radius from the centre
along n random orthogonal directions, where n is the dimension or `MAX_DIRECTIONS` if that is less.
A *partial* stencil has fewer pairs, where evaluations are scarce. `metric.py` shapes a full ring to
its summit, and `walls.py` chooses the directions where there are constraints or choices.

A pair's rise is half the difference of its scores, which is the gradient along it · radius. Its
drop is how far its mean score lies below the centre's, which is the curvature · radius² / 2. Both
describe the landscape as smoothed at the radius, so finer roughness does not trap the search. The
ring's mean score is also the score to expect once the summit has moved by one radius.

Stencils are handled in batches. Points have the shape [stencil, point, axis] and scores the shape
[stencil, point], in the order: the centre, the n forward points, the n backward points. Rises and
drops have the shape [stencil, pair].
"""

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.geometry import Geometry
from perdure.engine.strategies.survival import metric, walls
from perdure.engine.strategies.survival.scores import TINY
from perdure.engine.strategies.survival.summit import Summit

MIN_RADIUS = 1e-9  # well above the rounding error of a position
MAX_RADIUS = 0.5  # half the side of the cube

# Tuned.
MAX_DIRECTIONS = 24
DROP_WEIGHTS = 0.9, 0.1  # a pair's drop is blended with the stencil's mean
PARTIAL_DROP_WEIGHTS = 1.0, 0.45  # the same, where few pairs give a rougher gradient
# The step along a pair, in diameters, per unit of rise / drop. Newton's step on a quadratic is
# 0.25, and 0.5 lands on the tip of a nearby cone in one dimension.
STEP_LENGTH = 0.55
LEAST_STEPS = 0.6  # along each axis
FOLDED = 0.1  # as a share of the longest arm


class Survey(NamedTuple):
    """What one stencil found."""

    centre_score: float
    ring_score: float  # the mean over the ring
    rise: float  # along the gradient, over one radius
    drop: float  # the mean over the pairs
    step_in_arms: float  # the length of a full stencil's step, where each arm counts as 1
    success: float  # the share of the ring that beat the centre
    step: Array  # uphill from the centre
    drops: Array  # of each pair
    coverage: float  # its share of a full stencil's pairs


def full_pairs(geometry: Geometry) -> int:
    return min(max(int(geometry.basis.shape[1]), 1), MAX_DIRECTIONS)


def least_radius(geometry: Geometry) -> float:
    """Where every variable has steps, a narrower ring would be rounded onto its centre."""
    if not (geometry.grid.any() and (steps := geometry.grid[geometry.basis.any(axis=1)]).all()):
        return MIN_RADIUS
    return min(LEAST_STEPS * float(np.linalg.norm(steps)), MAX_RADIUS)


def lay_out_within(
    geometry: Geometry, summits: Sequence[Summit], pairs: int, random: np.random.Generator
) -> Array:
    """One stencil for each summit, around its centre."""
    if geometry.is_plain:
        return lay_out(summits, random, pairs)
    centres = geometry.settle(np.array([each.centre for each in summits]))
    return np.array(
        [
            [centre, *walls.ring(centre, each.size, pairs, geometry, random)]
            for centre, each in zip(centres, summits, strict=True)
        ]
    )


def lay_out(
    summits: Sequence[Summit], random: np.random.Generator, pairs: int = MAX_DIRECTIONS
) -> Array:
    """The same in a plain cube, to which they are clipped."""
    centres = np.array([each.centre for each in summits])[:, None]
    count, _, dimension = centres.shape
    pairs = min(dimension, pairs)
    if pairs < min(dimension, MAX_DIRECTIONS):
        directions = np.array([_next_axes(each, pairs, random) for each in summits])
    else:
        directions = metric.shaped(_frames(count, dimension, pairs, random), summits)
    # At a wall, only the axes keep the slope into the wall apart from the others.
    for index in ((centres == 0) | (centres == 1)).any(axis=(1, 2)).nonzero()[0]:
        directions[index] = np.eye(dimension)[random.permutation(dimension)[:pairs]]
    arms = directions * np.array([each.size for each in summits])[:, None, None]
    points = np.concatenate([centres, centres + arms, centres - arms], axis=1)
    return np.ascontiguousarray(points.clip(0.0, 1.0))


def _frames(count: int, dimension: int, axes: int, random: np.random.Generator) -> Array:
    """Random orthonormal axes, of shape [frame, axis of the frame, axis of the cube]."""
    frames: Array = np.linalg.qr(random.standard_normal((count, dimension, axes)))[0]
    return frames.transpose(0, 2, 1)


def _next_axes(summit: Summit, count: int, random: np.random.Generator) -> Array:
    """Partial stencils go through a whole frame before they start on another."""
    dimension = len(summit.centre)
    unused = np.empty((0, dimension)) if summit.unused_axes is None else summit.unused_axes
    if len(unused) < count:
        fresh = random.standard_normal((dimension, min(dimension, MAX_DIRECTIONS)))
        fresh[:, : len(unused)] = unused.T
        unused = np.linalg.qr(fresh)[0].T
    summit.unused_axes = np.ascontiguousarray(unused[count:])
    return unused[:count]


def survey(points: Array, scores: Array, full_pairs: int | None = None) -> list[Survey]:
    pairs = points.shape[1] // 2
    coverage = min(pairs / (full_pairs or pairs), 1.0)
    centre, forward, backward = scores[:, :1], scores[:, 1 : pairs + 1], scores[:, pairs + 1 :]
    rises = (forward - backward) / 2
    drops = centre - (forward + backward) / 2

    # A wall may have folded one point of a pair onto the centre. Such a pair shows no curvature,
    # and its rise counts only if it leads away from the wall.
    arms = np.abs(points[:, 1:] - points[:, :1]).max(axis=2)
    is_off_centre = arms > FOLDED * arms.max(axis=1, keepdims=True)
    is_whole = is_off_centre[:, :pairs] & is_off_centre[:, pairs:]
    rises = np.where(is_whole | (np.maximum(forward, backward) > centre), rises, 0.0)
    drop = (drops * is_whole).sum(axis=1) / np.maximum(is_whole.sum(axis=1), 1)
    rise = np.sqrt((rises * rises).sum(axis=1) / coverage)

    # Far from a sharp summit the ring shows too little curvature, so the rise damps the step.
    own_weight, mean_weight = DROP_WEIGHTS if coverage == 1 else PARTIAL_DROP_WEIGHTS
    damping = mean_weight * np.maximum(drop, 0) + rise + TINY
    damped_drops = own_weight * np.maximum(drops, 0) + damping[:, None]
    diameters = points[:, 1 : pairs + 1] - points[:, pairs + 1 :]
    shares = STEP_LENGTH * rises / damped_drops
    steps = (shares[:, :, None] * diameters).sum(axis=1)
    in_arms = 2 * np.sqrt((shares * shares).sum(axis=1) / coverage)

    successes = (scores[:, 1:] > centre).mean(axis=1)
    figures = np.array([centre[:, 0], scores[:, 1:].mean(axis=1), rise, drop, in_arms, successes])
    return list(map(Survey, *figures.tolist(), steps, drops, repeat(coverage)))
