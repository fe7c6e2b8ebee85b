"""The session as its strategy sees it: a `Situation`, and for a model a `Plant`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from perdure.engine.codec import Array
from perdure.engine.problem import ways
from perdure.engine.records import Measure, Result
from perdure.engine.session.countdown import Countdown
from perdure.engine.session.live.running import Running
from perdure.engine.state.view import View
from perdure.engine.status import Machine
from perdure.engine.strategies.base import FAILED, Limit, Terms
from perdure.engine.strategies.geometry import Geometry, Pinned
from perdure.engine.strategies.modelled import Position, Tolerance


@dataclass(frozen=True)
class Situation:
    _view: View
    _machine: Machine
    _countdown: Countdown
    _running: Running | None
    # These change only with the plan, and the session then makes a new one.
    dimension: int
    threshold: float
    floor: float | None
    limits: Sequence[Limit]
    terms: Terms | None
    budget: int | None
    is_noisy: bool
    tolerance: Tolerance | None
    conditions: Sequence[str]

    @classmethod
    def of(
        cls, view: View, machine: Machine, countdown: Countdown, running: Running | None
    ) -> "Situation":
        spec, criterion = view.spec, view.criterion
        return cls(
            view, machine, countdown, running, view.space.dimension,
            criterion.threshold, criterion.floor, criterion.limits, criterion.terms,
            spec.budget.evaluations, spec.is_noisy, criterion.tolerance, tuple(spec.context),
        )  # fmt: skip

    @property
    def geometry(self) -> Geometry:
        view, space = self._view, self._view.space
        if not (view.pins and view.deployed_values):
            return space.cube
        lows, highs = ([getattr(axis, end) for axis in space.axes] for end in ("low", "high"))
        is_free = space.encode(view.pinned(lows)) != space.encode(view.pinned(highs))
        place = space.cube.snap(space.encode(view.pinned(view.deployed_values))[None])[0]
        return Pinned(space.cube, ~is_free, place)

    @property
    def noise(self) -> float | None:
        return self._view.noise

    def deviation(self, outcome: str | None) -> float | None:
        return self._view.deviation(outcome)

    @property
    def is_due(self) -> bool:
        return self._machine.is_deciding

    @property
    def is_retry(self) -> bool:
        return self._view.environment.cause == "retry"

    @property
    def is_reviewing(self) -> bool:
        return self._machine.is_in("reviewing")

    @property
    def evaluations_left(self) -> int | None:
        return self._countdown.evaluations_left

    @property
    def budget_left(self) -> float:
        left, whole = self.evaluations_left, self.budget
        return min(self._countdown.time_left, left / whole if left is not None and whole else 1, 1)

    @property
    def offered(self) -> int:
        return self._view.offered

    @property
    def context(self) -> Mapping[str, float]:
        return MappingProxyType(self._view.environment.context or {})

    @property
    def deployed_point(self) -> Array | None:
        return self._view.space.encode(values) if (values := self._view.deployed_values) else None

    @property
    def position(self) -> Position | None:
        if not self._running:
            return None
        space, origins = self._view.space, self._running.origins
        low, high = (space.encode(each.tolist()) for each in ways.within_step(space, origins))
        return Position(space.encode(origins[0]).clip(low, high), low, high)

    @property
    def started_at(self) -> float:
        return self._view.environment.started_at

    def score(self, result: Result) -> float:
        return self._view.criterion.scores([result])[0]

    def result(self, measure: Measure) -> Result:
        fitness = None if measure.score == FAILED else self._view.criterion.fitness(measure.score)
        outcomes, at, context = measure.outcomes, measure.at, measure.context
        return Result(measure.id, fitness, outcomes=outcomes, at=at, context=context)

    def clearance(self, outcome: str) -> float:
        return self._view.criterion.clearances.get(outcome, 0.0)

    def accepts(self, score: float, outcomes: dict[str, float]) -> bool:
        return self._view.criterion.accepts(Measure([], score, outcomes))
