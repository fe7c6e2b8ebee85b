"""Places that a strategy was told of, from which it has yet to search.

They are the deployed solution, and the best of the points that were logged or told unasked. Only
the best of several that lie close together is kept, so a log of any length leaves a few.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from math import inf, sqrt

from perdure.engine.codec import Array
from perdure.engine.strategies.base import FAILED, Move, Region, Situation

MOST_SEEDS = 8
# As shares of the cube's diagonal: where two points are one seed, and where they are one setting.
NICHE, SAME_SETTING = 0.06, 0.002


@dataclass(slots=True)
class Seed:
    point: Array
    score: float | None  # as last measured, in any environment; None for a deployed solution
    at: float | None = None  # when, if it is history with a time

    @property
    def rank(self) -> float:
        return inf if self.score is None else self.score

    @property
    def time(self) -> float:
        return inf if self.at is None else self.at

    def promise(self, threshold: float) -> tuple[float, float]:
        """The system drifts, so of two that were acceptable, the later is likelier to be so now."""
        return self.time if self.rank >= threshold else -inf, self.rank


def _distances(point: Array, others: list[Array], situation: Situation) -> Array:
    """As shares of the cube's diagonal."""
    return situation.geometry.distances(point, others) / sqrt(len(point))


@dataclass(slots=True)
class Seeds:
    waiting: list[Seed] = field(default_factory=list)  # the most promising first

    def add(self, new: Seed, situation: Situation) -> None:
        new.point, kept, threshold = new.point.clip(0.0, 1.0), [], situation.threshold
        distances = _distances(new.point, [each.point for each in self.waiting], situation)
        for each, distance in zip(self.waiting, distances, strict=True):
            if distance >= NICHE or (each.score is None and new.score is not None):
                kept.append(each)
            elif distance < SAME_SETTING and new.score is not None:
                if each.time > new.time:
                    return
            elif each.promise(threshold) > new.promise(threshold):
                return
        ordered = sorted([new, *kept], key=lambda each: each.promise(threshold), reverse=True)
        self.waiting = ordered[:MOST_SEEDS]

    def take_urgent(self, regions: Collection[Region], situation: Situation) -> Seed | None:
        """One that is deployed, or better than all that the search has."""
        if not self.waiting:
            return None
        best = max((_latest_score(each) for each in regions), default=FAILED)
        return self.take(regions, situation, best)

    def take(
        self, regions: Collection[Region], situation: Situation, least: float = FAILED
    ) -> Seed | None:
        """The best one above `least` that no region has a claim to."""
        while self.waiting and self.waiting[0].rank > least:
            if not _is_claimed(seed := self.waiting.pop(0), regions, situation):
                return seed
        return None

    def move(self, move: Move) -> None:
        self.waiting = [replace(each, point=move.inside(each.point)) for each in self.waiting]


def _latest_score(region: Region) -> float:
    return region.score if region.score > FAILED else region.last_score


def _is_claimed(seed: Seed, regions: Collection[Region], situation: Situation) -> bool:
    """Whether a region close by is as good, or has only just started there.

    The deployed solution has no score to compare, and most likely came from that region.
    """
    distances = _distances(seed.point, [each.best for each in regions], situation)
    for each, distance in zip(regions, distances, strict=True):
        is_new = _latest_score(each) == FAILED
        is_as_good = not is_new and (seed.score is None or _latest_score(each) >= seed.score)
        if distance < NICHE and (is_as_good or (is_new and distance < NICHE / 2)):
            return True
    return False
