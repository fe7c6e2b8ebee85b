"""Local search by stencils: a centre, and mirrored pairs of points along orthogonal directions.

One stencil gives a gradient, from the pairs' differences, and a curvature, from how far their mean
lies below the centre. Together they make a Newton step on the landscape as smoothed at the
stencil's radius, which roughness below that radius does not trap. The same mean is the score to
expect once the summit has moved by one radius, so the search also measures what the forecast needs.
"""

from collections.abc import Sequence
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.estimates import TINY, Cone
from perdure.engine.strategies.survival.summit import Summit

MAX_DIRECTIONS = 24
MAX_RADIUS = 0.5
MIN_RADIUS = 1e-9
MOMENTUM = 0.3
MAX_GAIN = 2.3
SHRINK = 0.8
PLAINLY = 0.25


class Survey(NamedTuple):
    """What one stencil found."""

    centre_score: float
    ring_score: float
    rise: float  # along the gradient, over one radius
    drop: float  # from the centre to the ring
    step: Array


def stencil_size(dimension: int) -> int:
    return 1 + 2 * min(dimension, MAX_DIRECTIONS)


def lay_out(summits: Sequence[Summit], random: np.random.Generator) -> Array:
    centres = np.array([each.centre for each in summits])[:, None]
    count, _, dimension = centres.shape
    directions = min(dimension, MAX_DIRECTIONS)
    frames = np.linalg.qr(random.standard_normal((count, dimension, directions)))[0]
    # At a wall, only the axes keep the slope into the wall apart from the others.
    for index in ((centres == 0) | (centres == 1)).any(axis=(1, 2)).nonzero()[0]:
        frames[index] = np.eye(dimension)[:, random.permutation(dimension)[:directions]]
    arms = frames.transpose(0, 2, 1) * np.array([each.size for each in summits])[:, None, None]
    points = np.concatenate([centres, centres + arms, centres - arms], axis=1)
    return np.ascontiguousarray(points.clip(0.0, 1.0))


def survey(points: Array, scores: Array) -> list[Survey]:
    half = points.shape[1] // 2
    centre, forward, back = scores[:, :1], scores[:, 1 : half + 1], scores[:, half + 1 :]
    arms = points[:, 1 : half + 1] - points[:, half + 1 :]
    rises = (forward - back) / 2
    # A pair that a wall has folded onto the centre shows a slope, not a curvature.
    is_whole = (points[:, 1:] != points[:, :1]).any(axis=2)
    is_whole = is_whole[:, :half] & is_whole[:, half:]
    drops = centre - (forward + back) / 2
    drop = (drops * is_whole).sum(axis=1) / np.maximum(is_whole.sum(axis=1), 1)
    rises = np.where(is_whole | (np.maximum(forward, back) > centre), rises, 0.0)
    rise = np.sqrt((rises * rises).sum(axis=1))
    # Far from a sharp summit the ring shows too little curvature, so the rise damps the step.
    curvature = 0.9 * np.maximum(drops, 0) + (0.1 * np.maximum(drop, 0) + rise + TINY)[:, None]
    steps = ((0.55 * rises / curvature)[:, :, None] * arms).sum(axis=1)
    columns = (centre[:, 0].tolist(), scores[:, 1:].mean(axis=1).tolist(), rise.tolist())
    return list(map(Survey, *columns, drop.tolist(), steps))


def climb(summit: Summit, centre: Array, found: Survey, min_radius: float) -> float:
    """Step uphill and set the next radius. Returns how far off the summit the centre seemed."""
    radius = summit.size
    lengths = hypot(*summit.last_step.tolist()) * hypot(*found.step.tolist())
    agreement = float(found.step @ summit.last_step) / lengths if lengths else 0.0
    # Steps that turn back are noise or overshoot. Steps that agree are crawling along a ridge.
    summit.gain = min(summit.gain * (1 + 0.27 * agreement), MAX_GAIN)
    carried = MOMENTUM * min(max(agreement + 0.7, 0.0), 1.0) if lengths else 0.0
    step = found.step * summit.gain + summit.last_step * carried
    summit.centre = np.minimum(np.maximum(centre + step, 0.0), 1.0)
    summit.last_step = summit.centre - centre
    offset = radius * sqrt(min(found.rise / (1.3 * max(found.drop, TINY)), 2.0))
    summit.error = 0.7 * offset + 0.05 * radius
    # Where the centre is plainly on the summit, there is no need to close in slowly.
    shrink = SHRINK if offset > PLAINLY * radius else SHRINK / 2
    wanted = min(max(hypot(*summit.last_step.tolist()), shrink * radius), 1.5 * radius)
    summit.size = min(max(wanted, min_radius, MIN_RADIUS), MAX_RADIUS)
    return offset


def fit_cone(
    summit: Summit, found: Survey, radius: float, offset: float, reach: float, noise: float
) -> None:
    cone = summit.cone
    if not summit.is_settled or cone.slope * radius < 0.1 * found.drop:
        slope = (found.rise + max(found.drop, 0.0)) / radius
        height = found.centre_score + slope * offset / 2
        summit.cone = Cone(height, slope, (slope * radius / 2) ** 2, (slope / 3) ** 2)
        return
    distance, ring_size = hypot(radius, offset), stencil_size(len(summit.centre)) - 1
    # The slope that matters is the one out to where scores stop being acceptable.
    misfit = 0.05 * distance + 0.2 * offset + 0.05 * abs(reach - distance)
    cone.take(found.ring_score, distance, (cone.slope * misfit) ** 2 + noise**2 / ring_size)
    misfit = 0.5 * offset + 0.05 * radius
    cone.take(found.centre_score, offset, (cone.slope * misfit) ** 2 + noise**2)
