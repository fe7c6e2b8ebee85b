"""A strategy that stands between the session and another strategy, and has a state of its own."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from perdure.engine.codec import Array
from perdure.engine.records import Forgetting, Result
from perdure.engine.strategies.base import (
    Choice,
    Core,
    Heard,
    Move,
    Outlook,
    Proposal,
    Region,
    Strategy,
)
from perdure.engine.strategies.modelled import Plant


class Wrapper(Strategy[None, Core, Region]):
    """As it stands here, it passes on all that a strategy with no model can be asked."""

    name: str  # under which its core is stored
    situation: Plant
    hears_all = True

    def __init__(self, inner: Strategy[Any, Any, Any], core: Core) -> None:
        super().__init__(None, inner.situation, core, inner.regions)
        self.inner = inner
        self.alters_only_owners, self.also_altered = inner.alters_only_owners, inner.also_altered

    @classmethod
    @abstractmethod
    def suits(cls, inner: Strategy[Any, Any, Any], plant: Plant) -> bool: ...

    @property
    def layers(self) -> list[Strategy[Any, Any, Any]]:
        return [*self.inner.layers, self]

    def propose(self, room: int, idle: bool) -> Proposal | None:
        return self.inner.propose(room, idle)

    def tell(self, told: Proposal, scores: Array) -> None:
        self.inner.tell(told, scores)

    def take(self, asked: Proposal, heard: Sequence[Heard]) -> None:
        self.inner.take(asked, heard)

    def hear(self, heard: Heard) -> bool:
        return self.inner.hear(heard)

    def start_from(self, point: Array, is_given: bool) -> None:
        self.inner.start_from(point, is_given)

    def change(self, ended: int) -> None:
        self.inner.change(ended)

    def move(self, move: Move) -> None:
        self.inner.move(move)

    def reconsider(self) -> None:
        self.inner.reconsider()

    def doubts(self, point: Array, result: Result) -> dict[str, float]:
        return self.inner.doubts(point, result)

    def forget(self, forgetting: Forgetting) -> None:
        self.inner.forget(forgetting)

    def rank(self) -> list[Choice]:
        return self.inner.rank()

    def choices(self) -> Iterable[Choice]:
        return self.inner.choices()

    def offered_points(self) -> list[Array]:
        return self.inner.offered_points()

    def outlook(self, point: Array, score: float) -> Outlook:
        return self.inner.outlook(point, score)

    def is_ready(self) -> bool:
        return self.inner.is_ready()

    def expected_survival(self, region: Region) -> float | None:
        return self.inner.expected_survival(region)

    @property
    def wants_retries(self) -> bool:
        return self.inner.wants_retries

    @property
    def takes_help(self) -> bool:
        return self.inner.takes_help
