"""Learns each summit's shape from its stencils' curvatures, and lays its rings out to match.

A *metric* is a matrix whose rows are arms, in radii, along which the score falls about equally.
After a stencil, each arm whose drop was above the mean is shortened and the others are lengthened,
as in the Hessian estimation evolution strategy of Glasmachers and Krause (arXiv 2003.13256). The
next ring mixes those arms at random. So steps along a ridge become as easy as steps across it.

Arrays have the shape [stencil, arm, axis], and drops the shape [stencil, arm].
"""

from collections.abc import Sequence

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.survival.summit import Summit

# Tuned.
LEARNING_RATE = 0.35
MOST_DROP_RATIO = 2.0  # to the mean drop, either way
MOST_STRETCH = 8.0  # the root mean square length of the arms
NOISE_DEVIATIONS = 4.0  # a smaller mean drop teaches nothing


def shaped(directions: Array, summits: Sequence[Summit]) -> Array:
    """Orthonormal directions, as arms in each summit's metric."""
    if rows := [index for index, each in enumerate(summits) if each.metric is not None]:
        directions[rows] = directions[rows] @ np.array([summits[row].metric for row in rows])
    return directions


def learned(points: Array, drops: Array, noise: float) -> list[Array | None]:
    """For each stencil its next metric, or None if it shows nothing of that."""
    count, pairs, dimension = *drops.shape, points.shape[2]
    metrics: list[Array | None] = [None] * count
    if pairs != dimension or dimension == 1:
        return metrics
    mean = drops.mean(axis=1, keepdims=True)
    is_inside = ((points > 0) & (points < 1)).all(axis=(1, 2))
    is_clear = (mean[:, 0] > NOISE_DEVIATIONS * noise) & is_inside
    if not len(rows := np.flatnonzero(is_clear)):
        return metrics
    ratios = (drops[rows] / mean[rows]).clip(1 / MOST_DROP_RATIO, MOST_DROP_RATIO)
    diameters = points[rows, 1 : pairs + 1] - points[rows, pairs + 1 :]
    arms = diameters * ratios[:, :, None] ** -LEARNING_RATE
    try:
        inverse = np.linalg.inv(arms)
    except np.linalg.LinAlgError:  # the points were not measured where they were asked for
        return metrics
    # So scaled, the ring's mean score still shows the slope in a random direction.
    arms *= np.sqrt((inverse * inverse).sum(axis=(1, 2), keepdims=True) / dimension)
    is_usable = (arms * arms).sum(axis=(1, 2)) < dimension * MOST_STRETCH**2
    for row, each, is_so in zip(rows.tolist(), arms, is_usable.tolist(), strict=True):
        metrics[row] = each if is_so else None
    return metrics
