"""Wraps a strategy that knows only scores, on a problem with outcomes.

The strategy gets a merit in place of the score: the threshold plus the least of the margins, that
of the score and those of the outcomes. So it climbs to where all have room, and not to a limit's
edge, which the next change would cross. To compare margins in different units, each is measured
against how widely it varied in the first results.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf, nextafter
from typing import Any

from perdure.engine.records import Measure
from perdure.engine.strategies.base import FAILED, Choice, Heard, Proposal, Strategy, bounded
from perdure.engine.strategies.modelled import ModelStrategy, Plant
from perdure.engine.strategies.wrapper import Wrapper

# The spreads then stay as they are, so that the strategy can compare old merits with new.
SAMPLE = 50
# Passing a limit costs this many times as much as a like shortfall of the score.
PENALTY = 3.0
# This share of the score still counts where an outcome's margin is the least. Otherwise one that
# rests on its limit, such as a count of alarms at 0, would make all acceptable points alike.
SLOPE = 0.05


@dataclass(slots=True)
class Spread:
    """The mean of some values, and their summed distances from it."""

    count: int = 0
    mean: float = 0.0
    total: float = 0.0

    def widen(self, value: float) -> None:
        # Values that are all alike say nothing of a scale, so sampling goes on.
        if self.count < SAMPLE or not self.total:
            distance = bounded(value) - self.mean
            self.total += abs(distance) if self.count else 0.0
            self.count += 1
            self.mean += distance / self.count


@dataclass(slots=True)
class Spreads:
    score: Spread = field(default_factory=Spread)
    outcomes: dict[str, Spread] = field(default_factory=dict)


class Limited(Wrapper[Spreads]):
    name, core_type = "limited", Spreads

    @classmethod
    def suits(cls, inner: Strategy[Any, Any, Any], plant: Plant) -> bool:
        return bool(plant.limits) and not isinstance(inner, ModelStrategy)

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> Spreads:
        return Spreads()

    def take(self, asked: Proposal, heard: Sequence[Heard]) -> None:
        for each in heard:
            self._sample(each.measure)
        self.inner.take(asked, list(map(self._with_merit, heard)))

    def hear(self, heard: Heard) -> bool:
        if heard.source in ("trial", "observation", "history"):
            if heard.measure.score > FAILED and not self._is_whole(heard.measure):
                return False  # it has no merit, and says nothing against its point
            self._sample(heard.measure)
            heard = self._with_merit(heard)
        return self.inner.hear(heard)

    def choices(self) -> Iterator[Choice]:
        """Users are shown the true measure, and never the merit."""
        return (each._replace(score=None) for each in self.inner.choices())

    def _sample(self, measure: Measure) -> None:
        if measure.score > FAILED:
            self.core.score.widen(measure.score)
            for name, value in measure.outcomes.items():
                self.core.outcomes.setdefault(name, Spread()).widen(value)

    def _with_merit(self, heard: Heard) -> Heard:
        if heard.measure.score == FAILED:
            return heard
        merit = self._merit(heard.measure) if self._is_whole(heard.measure) else FAILED
        return heard._replace(measure=replace(heard.measure, score=merit))

    def _is_whole(self, measure: Measure) -> bool:
        return all(each.outcome in measure.outcomes for each in self.situation.limits)

    def _merit(self, measure: Measure) -> float:
        threshold, limits = self.situation.threshold, self.situation.limits
        margin = min(
            bounded(bounded(each.margin(measure.outcomes)) * self._rate(each.outcome))
            for each in limits
        )
        if all(each.margin(measure.outcomes) >= 0 for each in limits):
            least = min(measure.score, threshold + margin)
            return least + SLOPE * max(bounded(measure.score) - bounded(least), 0.0)
        merit = bounded(min(measure.score, threshold)) + PENALTY * margin
        return min(merit, nextafter(threshold, -inf))

    def _rate(self, outcome: str) -> float:
        """How much score one unit of the outcome is worth."""
        score, other = self.core.score, self.core.outcomes[outcome]
        if not (score.total and other.total):
            return 1.0
        return bounded(score.total / other.total * other.count / score.count)
