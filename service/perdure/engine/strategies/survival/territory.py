"""Keeps one region to a summit: ends climbs that head for a known one, and merges doubles."""

from itertools import repeat
from math import dist, inf, sqrt

from perdure.engine.strategies.survival.summit import Summit

MAX_SUMMITS = 80
# As a share of the spacing that so many summits would have.
CATCHMENT = 0.12


def catchment(summits: int, dimension: int) -> float:
    """A climber this close to a higher summit is taken to be heading for it."""
    return float(CATCHMENT * sqrt(dimension) / max(summits, 2) ** (1 / dimension))


def exclude(regions: dict[int, Summit], moved: list[Summit], threshold: float) -> None:
    settled = [each for each in regions.values() if each.is_settled]
    if not settled:
        return
    centres = [each.centre.tolist() for each in settled]
    radius = catchment(len(settled), len(centres[0]))
    for one in moved:
        distances = list(map(dist, repeat(one.centre.tolist()), centres))
        if one.is_settled:
            distances[[each.id for each in settled].index(one.id)] = inf
        distance = min(distances)
        other = settled[distances.index(distance)]
        if one.id not in regions or other.id not in regions:
            continue
        if not one.is_settled:
            if distance < radius and one.score < other.cone.height:
                del regions[one.id]
        elif distance < max(2 * other.stride, min(other.reach(threshold), radius)):
            _merge(regions, one, other)
    if len(settled := [each for each in settled if each.id in regions]) > MAX_SUMMITS:
        known = [each for each in settled if each.moves] or settled
        del regions[min(known, key=lambda each: each.promise).id]


def _merge(regions: dict[int, Summit], one: Summit, other: Summit) -> None:
    """Keep the longer history. Where it has not yet followed the change, keep both for now."""
    elder, younger = (one, other) if one.moves > other.moves else (other, one)
    if elder.steps or not younger.moves:
        if not elder.task and younger.steps and younger.score > max(elder.score, elder.cone.height):
            elder.best, elder.score, elder.centre = younger.best, younger.score, younger.centre
            elder.cone, elder.fix = younger.cone, None
        del regions[younger.id]
