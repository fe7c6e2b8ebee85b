"""All that the strategy stores. A threshold and a tolerance share the memory and the model."""

from dataclasses import dataclass, field

from perdure.engine.codec import Array, Random
from perdure.engine.records import Forgetting
from perdure.engine.strategies.base import Move
from perdure.engine.strategies.cautious.crossing import Crossing
from perdure.engine.strategies.cautious.leash import Leash
from perdure.engine.strategies.cautious.memory import Memory
from perdure.engine.strategies.cautious.model import Model
from perdure.engine.strategies.cautious.tracking.course import Course

PACES_A_CHANGE = 12


@dataclass(slots=True)
class Plan:
    point: list[float] | None  # None if there is nothing left to try
    worth: float = 0.0
    has_acceptable: bool = False
    is_step: bool = False  # of the walk under way


@dataclass(slots=True)
class CautiousState:
    random: Random
    memory: Memory = field(default_factory=Memory)
    parameters: dict[str, Array] = field(default_factory=dict)
    unfitted: int = 0  # entries that are new or altered since the last fit
    leash: Leash | None = None
    # With a threshold alone
    crossing: Crossing = field(default_factory=Crossing)
    plan: Plan | None = None
    pending: list[list[float]] = field(default_factory=list)
    trials: int = 0  # in this environment
    started_at: float | None = None  # when that began, once it has heard of anything
    # With a tolerance
    course: Course | None = None

    def by_clock(self) -> Course:
        """For a tolerance. What was measured without one becomes history, in its order."""
        if self.course is None:
            for place, each in enumerate(self.memory.entries):
                each.at = place + PACES_A_CHANGE * (each.time - self.memory.entries[0].time)
                each.is_history, each.is_dated = True, False
            self._begin_afresh(Course())
        assert self.course
        return self.course

    def by_changes(self) -> None:
        """The reverse."""
        if self.course is not None:
            self.memory.make_history()
            self._begin_afresh(None)

    def _begin_afresh(self, course: Course | None) -> None:
        self.course, self.parameters, self.unfitted = course, {}, len(self.memory.entries)
        self.memory.failures, self.crossing = [], Crossing()
        self.plan, self.pending, self.trials = None, [], 0

    def leashed(self, model: Model, best: Array) -> tuple[Array, Array]:
        """The box that the trials of a live plant keep to."""
        home = model.plant.deployed_point
        self.leash = self.leash or Leash.at(best if home is None else home)
        return self.leash.box(model, best)

    def start_from(self, point: Array, is_given: bool) -> None:
        if self.leash and is_given:
            self.leash.stake = point.tolist()

    def forget(self, forgetting: Forgetting) -> None:
        """The parameters were fitted to those measures too."""
        if self.memory.forget(forgetting):
            self.parameters, self.unfitted = {}, len(self.memory.entries)
            if self.course:
                self.course = Course(self.course.clock, point=self.course.point)

    def move(self, move: Move) -> None:
        """The bounds have changed."""
        self.leash = None
        if self.memory.entries and len(self.memory.entries[0].point) != move.dimension:
            self.parameters = {}
        self.memory.move(move)
