"""For a strategy that hears of its own proposals, on a problem with no outcomes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from perdure.engine import codec
from perdure.engine.codec import Array
from perdure.engine.records import Measure, Result
from perdure.engine.session.view import View
from perdure.engine.state.shape import Batch, Knowledge, Known, Pick
from perdure.engine.strategies.base import Choice, Move, Outlook, Proposal, Region, Strategy

BEST_REASON = "It is the fittest point measured in this environment."


class Search:
    # Whether a run of results may be taken in one step, by their scores alone.
    takes_runs = True

    def __init__(self, state: Knowledge, strategy: Strategy[Any, Any, Any], view: View) -> None:
        self._state, self._strategy, self._view = state, strategy, view
        # A request reaches few of the regions, and only those need encoding again.
        self._encoded: dict[int, bytes] = {}
        self._altered: set[int] | None = None  # None stands for all

    @property
    def core(self) -> object:
        return self._strategy.core

    @property
    def regions(self) -> Mapping[int, Region]:
        return self._strategy.regions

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
        strategy = self._strategy
        if self._altered is not None and strategy.alters_only_owners:
            self._altered.update(owners, strategy.also_altered)
        else:
            self._altered = None
        strategy.also_altered.clear()

    def expected_survival(self, region: Region) -> float | None:
        return self._strategy.expected_survival(region)

    @property
    def strategy(self) -> Strategy[Any, Any, Any]:
        return self._strategy

    @property
    def may_add(self) -> bool:
        """Nothing is added to a published method while it runs as in a benchmark."""
        view = self._view
        return not self._strategy.is_published or view.is_operated or view.spec.is_noisy

    @property
    def is_model_leading(self) -> bool:
        """A model chooses its own steps and switches."""
        return False

    def is_ready(self) -> bool:
        return self._strategy.is_ready()

    def has_given_up(self) -> bool:
        return False

    def explain_miss(self) -> str | None:
        return None

    def is_surprised(self, measure: Measure) -> bool:
        return False

    def propose(self, room: int, is_idle: bool) -> Proposal | None:
        proposal = self._strategy.propose(room, is_idle)
        self._note_altered(proposal.owners if proposal else ())
        return proposal and self._settled(proposal)

    def _settled(self, proposal: Proposal) -> Proposal:
        if (geometry := self._view.geometry).is_plain:
            return proposal
        points = geometry.settle(proposal.points.reshape(-1, self._view.dimension))
        return proposal._replace(points=np.ascontiguousarray(points).reshape(proposal.points.shape))

    def predict(self, points: Array) -> list[tuple[float, float]]:
        """Each point's fitness and the spread of that, if the strategy can tell."""
        return []

    def advises_against(self, values: list[float]) -> bool:
        """Whether a trial of this point would be a needless risk, if the strategy can tell."""
        return False

    def tell(self, batch: Batch, rows: slice) -> None:
        """Whole groups of a proposal."""
        size = batch.group_size
        owners = batch.owners[rows.start // size : rows.stop // size]
        points = self._points(batch, rows)
        told = Proposal(batch.purpose, owners, points.reshape(len(owners), size, -1))
        self._strategy.tell(told, np.array(self._scores(batch, rows, points)).reshape(-1, size))
        self._note_altered(owners)
        if self._state.known:
            self._forget_others()

    def _points(self, batch: Batch, rows: slice) -> Array:
        """Where the rows were really measured."""
        if not any(batch.reached[rows]):
            return batch.points[rows]
        points = batch.points[rows].copy()
        for index, values in enumerate(batch.reached[rows]):
            if values:
                points[index] = self._view.space.encode(values)
                self._keep(points[index], batch.measure(rows.start + index))
        return points

    def _scores(self, batch: Batch, rows: slice, points: Array) -> list[Any]:
        return batch.scores[rows]

    def add(self, measure: Measure, result: Result) -> None:
        """A point that was never asked for."""
        self._altered, point = None, self._view.space.encode(measure.values)
        self._keep(point, measure)
        self._strategy.add(point, result)
        self._forget_others()

    def remember(self, measure: Measure, result: Result) -> None:
        """A result from before this environment."""
        self._strategy.remember(self._view.space.encode(measure.values), result)

    def suggest(self, values: list[float]) -> None:
        """The deployed solution, as a place to search from."""
        if self.may_add:
            self._strategy.suggest(self._view.space.encode(values), None)

    def hear(self, measure: Measure, count: int = 1) -> None:
        """Any measure of this environment, or the mean of `count`. Only a model needs them all."""

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        for each in self._state.known:
            if each.measure.values == values:
                each.measure.outcomes = each.measure.outcomes | outcomes

    def begin_environment(self, ended: int) -> None:
        self._altered, self._state.known = None, []
        self._strategy.change(ended)

    def move(self, move: Move) -> None:
        self._altered = None
        self._state.known = [
            Known(move.inside(np.array(each.point)).tolist(), each.measure)
            for each in self._state.known
            if self._view.space.allows(each.measure.values)
        ]
        self._strategy.move(move)

    def reconsider(self) -> None:
        self._strategy.reconsider()

    def picks(self, best: Measure | None, is_strict: bool = True) -> Iterator[Pick]:
        """The strategy's acceptable choices, and then the best point, acceptable or not."""
        yield from filter(self._view.criterion.accepts if is_strict else None, self._choices())
        if best:
            yield Pick(best.values, best.score, best.outcomes, reason=BEST_REASON)

    def outlook(self, measure: Measure) -> Outlook:
        return self._strategy.outlook(self._view.space.encode(measure.values), measure.score)

    def _choices(self) -> Iterator[Pick]:
        self._altered = None
        for choice in self._strategy.rank():
            if (measure := self._measure(choice)) and self._view.may_deploy(measure.values):
                yield Pick(
                    measure.values,
                    measure.score,
                    measure.outcomes,
                    reason=choice.reason,
                    robustness=choice.robustness,
                    expected_survival=choice.expected_survival,
                )

    def _measure(self, choice: Choice) -> Measure | None:
        """A user's own values might not come back from the cube to the last bit."""
        known = self._recall(choice.point)
        values = known.values if known else self._view.space.decode(choice.point[None])[0].tolist()
        return Measure(values, float(choice.score))

    def _keep(self, point: Array, measure: Measure) -> None:
        self._state.known.append(Known(point.tolist(), measure))

    def _recall(self, point: Array) -> Measure | None:
        wanted = point.tolist()
        return next((e.measure for e in reversed(self._state.known) if e.point == wanted), None)

    def _forget_others(self) -> None:
        """Keep the last measure of each point that the strategy may still choose."""
        offered = {tuple(point.tolist()) for point in self._strategy.offered_points()}
        latest = {tuple(each.point): each for each in self._state.known}
        self._state.known = [each for point, each in latest.items() if point in offered]
