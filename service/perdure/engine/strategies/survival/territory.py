"""Keeps one region to a summit, and limits the number of summits.

A climber that is heading for a tracked summit is ended, and two tracked summits that have met are
merged. The catchment is the distance within which a climber counts as heading for a summit.
Positions are plain lists here, since `math.dist` is quicker than NumPy for so few.
"""

from itertools import repeat
from math import dist, inf, sqrt

from perdure.engine.strategies.geometry import Geometry
from perdure.engine.strategies.survival.summit import Summit, tracked_summits

# Tuned.
MAX_SUMMITS = 80
CATCHMENT_SHARE = 0.2  # of the diagonal of a cell, if the summits split the cube into equal cubes
MIN_CELLS = 2
MERGE_DISTANCE = 2  # in search scales


def catchment(summits: int, dimension: int) -> float:
    return float(CATCHMENT_SHARE * sqrt(dimension) / max(summits, MIN_CELLS) ** (1 / dimension))


def remove_redundant(
    regions: dict[int, Summit], searched: list[Summit], threshold: float, geometry: Geometry
) -> list[int]:
    """Compare each region that was just searched with the tracked summit nearest to it.

    Returns the ids of those that it may have altered by merging.
    """
    tracked, merged = tracked_summits(regions), list[int]()
    if not tracked:
        return merged
    centres = [geometry.spaced(each.centre).tolist() for each in tracked]
    near = catchment(len(tracked), len(centres[0]))
    for one in searched:
        distances = list(map(dist, repeat(geometry.spaced(one.centre).tolist()), centres))
        if one.is_tracked:
            distances[[each.id for each in tracked].index(one.id)] = inf
        distance = min(distances)
        other = tracked[distances.index(distance)]
        if one.id not in regions or other.id not in regions:
            continue
        if not one.is_tracked:
            if distance < near and one.score < other.cone.height:
                del regions[one.id]
        elif distance < max(MERGE_DISTANCE * other.search_scale, min(other.reach(threshold), near)):
            _merge(regions, one, other)
            merged.append(other.id)
    if len(tracked := [each for each in tracked if each.id in regions]) > MAX_SUMMITS:
        _remove_worst(regions, tracked)
    return merged


def _merge(regions: dict[int, Summit], one: Summit, other: Summit) -> None:
    """Keep the one with the longer history, and give it the other's position if that is fitter."""
    elder, younger = (one, other) if one.moves > other.moves else (other, one)
    if younger.moves and not elder.stencils:
        return  # the elder has not yet followed the change, and may turn out to be elsewhere
    if not elder.task and younger.stencils and younger.score > max(elder.score, elder.cone.height):
        elder.best, elder.score, elder.centre = younger.best, younger.score, younger.centre
        elder.cone, elder.last_sighting = younger.cone, None
    del regions[younger.id]


def _remove_worst(regions: dict[int, Summit], tracked: list[Summit]) -> None:
    """Summits that were not yet seen to move are spared, unless there are no others."""
    seen_moving = [each for each in tracked if each.moves] or tracked
    del regions[min(seen_moving, key=lambda each: each.optimistic_next_age_sum).id]
