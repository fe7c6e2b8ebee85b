"""The session's side of its strategy: it turns points into values, and knows what to save."""

from collections.abc import Iterator, Mapping
from typing import Any

from perdure.engine import codec
from perdure.engine.codec import Array
from perdure.engine.records import Result
from perdure.engine.session.view import View
from perdure.engine.state.shape import Measure, Pick
from perdure.engine.strategies.base import Proposal, Region, Strategy

BEST_REASON = "It is the fittest point measured in this environment."


class Search:
    def __init__(self, strategy: Strategy[Any, Any, Any], view: View) -> None:
        self._strategy, self._view = strategy, view
        # Most requests never reach the strategy, and then its regions need no encoding again.
        self._encoded: dict[int, bytes] | None = None

    @property
    def core(self) -> object:
        return self._strategy.core

    @property
    def regions(self) -> Mapping[int, Region]:
        return self._strategy.regions

    def encode_regions(self) -> dict[int, bytes]:
        """The same object, until the strategy has been called."""
        if self._encoded is None:
            self._encoded = {number: codec.encode(each) for number, each in self.regions.items()}
        return self._encoded

    def expected_survival(self, region: Region) -> float | None:
        return self._strategy.expected_survival(region)

    def is_ready(self) -> bool:
        return self._strategy.is_ready()

    def propose(self, room: int, is_idle: bool) -> Proposal | None:
        self._encoded = None
        return self._strategy.propose(room, is_idle)

    def tell(self, told: Proposal, scores: Array) -> None:
        self._encoded = None
        self._strategy.tell(told, scores)

    def add(self, values: list[float], result: Result) -> None:
        self._encoded = None
        self._strategy.add(self._view.space.encode(values), result)

    def begin_environment(self, ended: int) -> None:
        self._encoded = None
        self._strategy.change(ended)

    def picks(self, best: Measure | None) -> Iterator[Pick]:
        """The strategy's acceptable choices, and then the fittest point, acceptable or not."""
        self._encoded = None
        for choice in self._strategy.rank():
            if self._view.criterion.accepts(choice.score):
                values = self._view.space.decode(choice.point[None])[0].tolist()
                yield Pick(values, float(choice.score), *choice[2:])
        if best:
            yield Pick(best.values, best.score, BEST_REASON)
