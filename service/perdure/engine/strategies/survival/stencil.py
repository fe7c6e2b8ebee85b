"""Local search by stencils: a centre, and mirrored pairs of points along orthogonal directions.

One stencil gives a gradient, from the pairs' differences, and a curvature, from how far their mean
lies below the centre. Together they make a Newton step on the landscape as smoothed at the
stencil's radius, which roughness below that radius does not trap. The same mean is the score to
expect once the summit has moved by one radius, so the search also measures what the forecast needs.
"""

from collections.abc import Sequence
from math import hypot
from typing import NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.estimates import TINY, Cone
from perdure.engine.strategies.survival.summit import Summit

MAX_DIRECTIONS = 24
MAX_RADIUS = 0.5
MIN_RADIUS = 1e-9
MAX_STEP = 2.0  # in radii
MOMENTUM = 0.6


class Survey(NamedTuple):
    """What one stencil found."""

    centre_score: float
    ring_score: float
    rise: float  # along the gradient, over one radius
    drop: float  # from the centre to the ring
    uphill: Array  # of length 1, or 0 where it is flat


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
    uphill = (rises[:, :, None] * arms).sum(axis=1)
    uphill /= np.sqrt((uphill * uphill).sum(axis=1, keepdims=True)) + TINY
    rise = np.sqrt((rises * rises).sum(axis=1))
    columns = (centre[:, 0].tolist(), scores[:, 1:].mean(axis=1).tolist(), rise.tolist())
    return list(map(Survey, *columns, drop.tolist(), uphill))


def climb(summit: Summit, centre: Array, found: Survey, min_radius: float) -> float:
    """Step uphill and set the next radius. Returns how far off the summit the centre seemed."""
    radius = summit.size
    newton = radius * min(found.rise / (2 * max(found.drop, TINY)), MAX_STEP)
    previous = hypot(*summit.last_step.tolist())
    agreement = float(found.uphill @ summit.last_step) / previous if previous else 0.0
    # Steps that turn back are noise or overshoot. Steps that agree are crawling along a ridge.
    summit.gain = min(summit.gain * (1 + 0.5 * agreement), 1.0)
    step = found.uphill * (newton * summit.gain)
    if previous and agreement > -0.2:
        step += summit.last_step * (
            MOMENTUM * min(agreement + 0.5, 1.0) * min(2 * newton / previous, 1.0)
        )
    summit.centre = np.minimum(np.maximum(centre + step, 0.0), 1.0)
    summit.last_step = summit.centre - centre
    length = hypot(*summit.last_step.tolist())
    summit.error = 0.5 * length + 0.1 * radius
    wanted = min(max(1.2 * length, 0.5 * radius), 1.5 * radius)
    summit.size = min(max(wanted, min_radius, MIN_RADIUS), MAX_RADIUS)
    return 1.3 * newton


def fit_cone(summit: Summit, found: Survey, radius: float, offset: float, reach: float) -> None:
    cone = summit.cone
    if not summit.is_settled or cone.slope * radius < 0.1 * found.drop:
        slope = (found.rise + max(found.drop, 0.0)) / radius
        height = found.centre_score + slope * offset / 2
        summit.cone = Cone(height, slope, (slope * radius / 2) ** 2, (slope / 3) ** 2)
        return
    distance = hypot(radius, offset)
    # The slope that matters is the one out to where scores stop being acceptable.
    misfit = 0.05 * distance + 0.2 * offset + 0.05 * abs(reach - distance)
    cone.take(found.ring_score, distance, (cone.slope * misfit) ** 2)
    misfit = 0.5 * offset + 0.05 * radius
    cone.take(found.centre_score, offset, (cone.slope * misfit) ** 2)
