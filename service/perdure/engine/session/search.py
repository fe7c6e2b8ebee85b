"""Translates between the session's measures and its strategy's points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from perdure.engine import codec
from perdure.engine.codec import Array
from perdure.engine.records import Forgetting, Measure
from perdure.engine.state.shape import Batch, Known, Pick, SearchState
from perdure.engine.state.view import View
from perdure.engine.strategies.base import (
    FAILED,
    Choice,
    Heard,
    Move,
    Outlook,
    Proposal,
    Source,
    Strategy,
    bounded,
)

BEST_REASON = "It is the fittest point measured in this environment."


@dataclass
class Search:
    state: SearchState
    view: View
    strategy: Strategy[Any, Any, Any]
    # A request reaches few of the regions, and only those need encoding again.
    _encoded: dict[int, bytes] = field(default_factory=dict)
    _altered: set[int] | None = None  # None stands for all

    @property
    def regions(self) -> dict[int, Any]:
        return self.strategy.regions

    def encode_regions(self) -> dict[int, bytes]:
        altered, kept = self._altered, self._encoded
        self._encoded = {
            number: kept[number]
            if altered is not None and number in kept and number not in altered
            else codec.encode(each)
            for number, each in self.regions.items()
        }
        self._altered = set()
        return self._encoded

    def _note_altered(self, owners: Sequence[int]) -> None:
        if self._altered is not None and self.strategy.alters_only_owners:
            self._altered.update(owners, self.strategy.also_altered)
        else:
            self._altered = None
        self.strategy.also_altered.clear()

    # What the strategy is told

    def propose(self, room: int, is_idle: bool) -> Proposal | None:
        proposal = self.strategy.offer(room, is_idle)
        self._note_altered(proposal.owners if proposal else ())
        return proposal

    def answer(self, batch: Batch, rows: slice) -> None:
        """Give the strategy back whole groups of its proposal."""
        size, points = batch.group_size, batch.points[rows]
        owners = batch.owners[rows.start // size : rows.stop // size]
        asked = Proposal(batch.purpose, owners, points.reshape(len(owners), size, -1))
        if self.strategy.hears_all or any(batch.reached[rows]):
            heard = [self._heard_row(batch, row) for row in range(rows.start, rows.stop)]
            self.strategy.take(asked, heard)
        else:
            self.strategy.tell(asked, np.array(batch.scores[rows]).reshape(-1, size))
        self._note_altered(owners)
        self._forget_others()

    def _heard_row(self, batch: Batch, row: int) -> Heard:
        measure, is_elsewhere = batch.measure(row), bool(batch.reached and batch.reached[row])
        point = self._point(measure.values)
        if is_elsewhere or measure.outcomes:  # the point and its score would not give it back
            self._keep(point if is_elsewhere else batch.points[row], measure)
        return Heard(point, measure, "reached" if is_elsewhere else "proposal")

    def hear(self, measure: Measure, source: Source, measures: int = 1) -> None:
        """Every measure comes this way, or the mean of several."""
        space = self.view.space
        is_wanted = self.strategy.hears_all or source not in ("proposal", "check")
        if not (is_wanted and space.has_place_for(measure.values)):
            return
        if source in ("trial", "observation"):
            source, self._altered = source if space.allows(measure.values) else "barred", None
        point = self._point(measure.values)
        if self.strategy.hear(Heard(point, measure, source, measures)):
            self._keep(point, measure)
            self._forget_others()

    def confirm(self, measure: Measure) -> None:
        self.strategy.confirm(self._point(measure.values), self.strategy.situation.result(measure))

    def forget(self, forgetting: Forgetting) -> None:
        self._altered = None
        self.strategy.forget(forgetting)
        self._forget_others()

    def start_from(self, values: list[float], is_given: bool = False) -> None:
        self.strategy.start_from(self.view.space.encode(values), is_given)

    def after_change(self, ended: int) -> None:
        self._altered, self.state.known = None, []
        self.strategy.change(ended)

    def move(self, move: Move) -> None:
        self._altered = None
        self.state.known = [
            Known(move.inside(np.array(each.point)).tolist(), each.measure)
            for each in self.state.known
            if self.view.space.allows(each.measure.values)
        ]
        self.strategy.move(move)

    # What it says

    def predict(self, points: Array) -> list[tuple[float, float]]:
        """Each point's fitness and the spread of that, if the strategy can tell."""
        beliefs = filter(
            None, map(self.strategy.believe, points if self.strategy.hears_all else ())
        )
        return [(self.view.criterion.fitness(each.score), each.spread) for each in beliefs]

    def is_surprised(self, measure: Measure) -> bool:
        point, result = self._point(measure.values), self.strategy.situation.result(measure)
        has_place = self.view.space.has_place_for(measure.values)
        return has_place and self.strategy.is_surprised(point, result)

    def doubts(self, measure: Measure) -> dict[str, float]:
        point, result = self._point(measure.values), self.strategy.situation.result(measure)
        has_place = self.view.space.has_place_for(measure.values)
        return self.strategy.doubts(point, result) if has_place else {}

    def advises_against(self, values: list[float]) -> bool:
        deployed = self.view.deployed_values
        has_place = bool(deployed and self.view.space.has_place_for(deployed))
        return has_place and self.strategy.advises_against(self._point(values))

    def outlook(self, measure: Measure) -> Outlook:
        return self.strategy.outlook(self.view.space.encode(measure.values), measure.score)

    def picks(self, best: Measure | None, is_strict: bool = True) -> Iterator[Pick]:
        """The strategy's acceptable choices, and then a last resort, acceptable or not."""
        self._altered, criterion, picks = None, self.view.criterion, []
        for choice in self.strategy.choices():
            if (measure := self._measure(choice)) and self.view.may_deploy(measure.values):
                picks.append(Pick.of(measure, choice.reason, *choice[3:5]))
                if criterion.accepts(measure) or not is_strict:
                    yield picks[-1]
        if not self.view.spec.is_modelled:
            yield from [Pick.of(best, BEST_REASON)] if best else ()
        elif picks:  # the fittest single measure may be luck, so a model chooses this too
            yield self._beside_deployed(max(picks, key=criterion.order))

    def _beside_deployed(self, pick: Pick) -> Pick:
        """Far below the floor a model believes too much of every point, and only its differences
        hold. So a last resort is credited with no more than its lead over the deployed solution.
        """
        view, deployed = self.view, self.view.deployed
        if view.is_exact(None) or view.criterion.accepts(pick) or not deployed:
            return pick
        belief = self.strategy.believe(self._point(deployed.values))
        excess = max(belief.score - deployed.score, 0.0) if belief else 0.0
        return replace(pick, score=bounded(pick.score - excess))

    def _measure(self, choice: Choice) -> Measure | None:
        """What is exact, or plainly past a limit, is as measured. The rest is as believed."""
        view, known, belief = self.view, self._recall(choice.point), choice.belief
        if choice.score is not None:
            # A user's own values might not come back from the cube to the last bit.
            values = known.values if known else view.space.decode(choice.point[None])[0].tolist()
            return Measure(values, float(choice.score))
        if not (known and belief):
            return known
        plain = view.breaches(known.outcomes)
        outcomes = {
            name: value if view.is_exact(name) or name in plain else belief.outcomes[name]
            for name, value in known.outcomes.items()
        }
        return Measure(known.values, known.score if view.is_exact(None) else belief.score, outcomes)

    # The true measures of the points that it may choose

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        for each in self.state.known:
            if each.measure.values == values:
                each.measure.outcomes = each.measure.outcomes | outcomes

    def _point(self, values: list[float]) -> Array:
        """One that was carried over to new bounds may differ in its last bit from its encoding."""
        known = next((each for each in self.state.known if each.measure.values == values), None)
        return np.array(known.point) if known else self.view.space.encode(values)

    def _keep(self, point: Array, measure: Measure) -> None:
        """A reading may lack an outcome that was measured at its point before."""
        if measure.score > FAILED:
            outcomes = (self._recall(point) or measure).outcomes | measure.outcomes
            self.state.known.append(Known(point.tolist(), replace(measure, outcomes=outcomes)))

    def _recall(self, point: Array) -> Measure | None:
        wanted = point.tolist()
        return next((e.measure for e in reversed(self.state.known) if e.point == wanted), None)

    def _forget_others(self) -> None:
        if self.state.known:
            offered = {tuple(point.tolist()) for point in self.strategy.offered_points()}
            latest = {tuple(each.point): each for each in self.state.known}
            self.state.known = [each for point, each in latest.items() if point in offered]
