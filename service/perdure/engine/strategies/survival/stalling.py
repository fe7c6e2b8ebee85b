"""Keeps climbers from settling on the bumps of a rough flank, far below any real summit.

A region's *shortfall* is how far it would have to go up its slope to come level with the highest
region, or with the threshold if that is lower. A ring that is wide in proportion to the shortfall
sees through the bumps. The highest region has none, so it always closes in on its top.
"""

from collections.abc import Collection
from math import sqrt

import numpy as np

from perdure.engine.strategies.base import FAILED
from perdure.engine.strategies.survival.scores import TINY
from perdure.engine.strategies.survival.stencil import MAX_RADIUS
from perdure.engine.strategies.survival.summit import Summit

# Tuned.
RADIUS_PER_SHORTFALL = 0.6
WIDEST_RADIUS = 0.08  # as a share of the cube's diagonal
FAR_SHORTFALL = 4.5  # in the usual shifts
RECLIMB_DECAY = 0.3  # of the chance of another, since a summit may really be that low


def level(regions: Collection[Summit], threshold: float) -> float:
    heights = (each.cone.height for each in regions if each.is_tracked or each.stencils)
    return min(max(heights, default=FAILED), threshold)


def _shortfall(summit: Summit, level: float) -> float:
    return (level - summit.cone.height) / (summit.cone.slope + TINY)


def is_far(summit: Summit, level: float, shift: float) -> bool:
    return _shortfall(summit, level) > FAR_SHORTFALL * shift


def widen(summit: Summit, level: float) -> None:
    widest = min(WIDEST_RADIUS * sqrt(len(summit.centre)), MAX_RADIUS)
    summit.size = max(summit.size, min(RADIUS_PER_SHORTFALL * _shortfall(summit, level), widest))


def reclimb(
    regions: Collection[Summit], threshold: float, shift: float, random: np.random.Generator
) -> None:
    """At a change, make climbers again of tracked summits that fall far short."""
    wanted = level(regions, threshold)
    for each in regions:
        is_stalled = each.is_tracked and is_far(each, wanted, shift)
        if is_stalled and random.random() < RECLIMB_DECAY**each.reclimbs:
            each.is_tracked, each.last_sighting = False, None
            each.reclimbs += 1
            widen(each, wanted)
