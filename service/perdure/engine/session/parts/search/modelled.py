"""For a strategy with a model, which hears of every measure and can say what it believes."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import Measure, Result
from perdure.engine.session.parts.search.plain import Search
from perdure.engine.state.shape import Batch, Pick
from perdure.engine.strategies.base import FAILED, Choice, Proposal, bounded
from perdure.engine.strategies.modelled import ModelStrategy


class ModelSearch(Search):
    takes_runs = False
    _strategy: ModelStrategy[Any, Any]

    @property
    def is_model_leading(self) -> bool:
        return True

    def _settled(self, proposal: Proposal) -> Proposal:
        return proposal

    def _points(self, batch: Batch, rows: slice) -> Array:
        """As proposed. It has heard where they were really measured."""
        return batch.points[rows]

    def has_given_up(self) -> bool:
        return self._strategy.has_given_up()

    def explain_miss(self) -> str:
        return self._strategy.explain_miss()

    def is_surprised(self, measure: Measure) -> bool:
        has_place = self._view.space.has_place_for(measure.values)
        return has_place and self._strategy.is_surprised(*self._told(measure))

    def predict(self, points: Array) -> list[tuple[float, float]]:
        beliefs = filter(None, map(self._strategy.believe, points))
        return [(self._view.criterion.fitness(each.score), each.spread) for each in beliefs]

    def advises_against(self, values: list[float]) -> bool:
        """If it is expected to do harm or to pass a limit, and to be worse in that than staying."""
        view = self._view
        if not view.deployed_values or not view.space.has_place_for(view.deployed_values):
            return False
        there, here = (
            self._strategy.believe(self._point(e)) for e in (values, view.deployed_values)
        )
        if not (there and here):
            return False
        floor = -inf if view.floor is None else view.floor
        return (
            there.score - there.spread < floor and there.score + there.spread < here.score
        ) or any(
            each.margin(there.outcomes) < each.margin(here.outcomes)
            for each in view.criterion.broken(there.outcomes)
        )

    def add(self, measure: Measure, result: Result) -> None:
        """It has heard of this already."""

    def hear(self, measure: Measure, count: int = 1) -> None:
        if not self._view.space.has_place_for(measure.values):
            return
        point, result = self._told(measure)
        self._strategy.learn(point, result, count)
        if result.fitness is not None:
            # A reading may lack an outcome that was measured at its point before.
            earlier = self._recall(point) or measure
            self._keep(point, replace(measure, outcomes=earlier.outcomes | measure.outcomes))
            self._forget_others()

    def picks(self, best: Measure | None, is_strict: bool = True) -> Iterator[Pick]:
        """The fittest single measure may be luck, so the last resort is also the model's choice."""
        criterion, choices = self._view.criterion, list(self._choices())
        yield from filter(criterion.accepts if is_strict else None, choices)
        if choices:
            yield self._beside_deployed(max(choices, key=criterion.order))

    def _beside_deployed(self, pick: Pick) -> Pick:
        """Far below the floor the model believes too much of every point, and only its differences
        hold. So a last resort is credited with no more than its lead over the deployed solution.
        """
        view, deployed = self._view, self._view.deployed
        if view.is_exact(None) or view.criterion.accepts(pick) or not deployed:
            return pick
        belief = self._strategy.believe(self._point(deployed.values))
        excess = max(belief.score - deployed.score, 0.0) if belief else 0.0
        return replace(pick, score=bounded(pick.score - excess))

    def _point(self, values: list[float]) -> Array:
        """One that was carried over to new bounds may differ in its last bit from its encoding."""
        known = next((each for each in self._state.known if each.measure.values == values), None)
        return np.array(known.point) if known else self._view.space.encode(values)

    def _told(self, measure: Measure) -> tuple[Array, Result]:
        view = self._view
        fitness = None if measure.score == FAILED else view.criterion.fitness(measure.score)
        return self._point(measure.values), Result(None, fitness, outcomes=measure.outcomes)

    def _measure(self, choice: Choice) -> Measure | None:
        """What is exact, or plainly past a limit, is as measured. The rest is as believed."""
        view, measure = self._view, self._recall(choice.point)
        if not (
            measure and view.spec.is_noisy and (belief := self._strategy.believe(choice.point))
        ):
            return measure
        plain = view.breaches(measure.outcomes)
        outcomes = {
            name: value if view.is_exact(name) or name in plain else belief.outcomes[name]
            for name, value in measure.outcomes.items()
        }
        score = measure.score if view.is_exact(None) else belief.score
        return Measure(measure.values, score, outcomes)
