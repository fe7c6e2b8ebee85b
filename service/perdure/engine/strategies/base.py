"""What a strategy is, and all that it may see.

A strategy searches the unit cube for high scores. A score is the fitness, negated when the problem
is minimized. If the problem has outcomes, the score is lowered near and past their limits, so that
a point is still acceptable exactly when its score is at the threshold or above.

A strategy's whole state is `core` and `regions`, dataclasses of plain data. Regions are stored one
by one and shown to users; a strategy that follows none leaves `regions` empty.

A subclass must have `core_type`, `first_core`, `propose`, `tell` and `rank`. The rest is optional.
The session reaches those three methods through `offer`, `take` and `choices`, and passes on every
other measure through `hear`. A strategy that wraps another, or keeps a model, overrides these.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import CandidatePurpose, Forgetting, Measure, Result
from perdure.engine.strategies.geometry import Geometry

# The score of a failed evaluation, and of a point not yet measured.
FAILED = -sys.float_info.max
# Arithmetic on scores within this size cannot overflow.
MAX_SCORE = 1e100
# Numbers of changes ahead, and how many environments each stands for.
HORIZONS = np.array([0.0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128])
WIDTHS = np.diff(HORIZONS, append=181)


def bounded(score: float) -> float:
    return min(max(score, -MAX_SCORE), MAX_SCORE)


class Limit(NamedTuple):
    """One side of an outcome's range."""

    outcome: str
    sign: float  # 1 for `at_least`, and -1 for `at_most`
    bound: float

    def margin(self, outcomes: Mapping[str, float]) -> float:
        """How far within it the outcome is; negative past it."""
        return self.sign * (outcomes[self.outcome] - self.bound)


class Terms(NamedTuple):
    """For a problem that trades switches against fitness."""

    window: int | None
    cost: float


class Outlook(NamedTuple):
    """How a point should do at each of the `HORIZONS`."""

    changes: Array  # of its score
    chances: Array  # that it has stayed acceptable until then


def steady_outlook(lasts: int = 0) -> Outlook:
    return Outlook(np.zeros_like(HORIZONS), np.array(lasts >= HORIZONS, dtype=float))


def best_stay(scores: Array, chances: Array, terms: Terms) -> tuple[Array, Array]:
    """The mean score over the stay that pays best, and its length. The last axis is the horizon."""
    if terms.window:
        weights = (terms.window - HORIZONS).clip(0.0, WIDTHS)
        return scores @ weights / weights.sum(), np.full(scores.shape[:-1], float(terms.window))
    lengths = np.cumsum(chances * WIDTHS, axis=-1)
    totals = np.cumsum(scores * chances * WIDTHS, axis=-1)
    best = ((totals - terms.cost) / lengths).argmax(axis=-1)[..., None]
    total, length = (np.take_along_axis(each, best, -1)[..., 0] for each in (totals, lengths))
    return total / length, length


class Situation(Protocol):
    """The session as a strategy sees it. Nothing in it can be written."""

    @property
    def dimension(self) -> int: ...

    @property
    def geometry(self) -> Geometry: ...

    @property
    def threshold(self) -> float:
        """The lowest acceptable score."""

    @property
    def noise(self) -> float | None:
        """A score's standard deviation, if the problem is noisy and that is known."""

    @property
    def is_noisy(self) -> bool:
        """Whether the fitness or any outcome is."""

    @property
    def limits(self) -> Sequence[Limit]: ...

    @property
    def is_due(self) -> bool:
        """Whether a decision is due."""

    @property
    def terms(self) -> Terms | None: ...

    @property
    def evaluations_left(self) -> int | None:
        """Before the deadline, if one is running and counts evaluations."""

    @property
    def budget_left(self) -> float:
        """The share of the running budget that is left, by its tighter limit; 1 if none runs."""

    def score(self, result: Result) -> float:
        """The result's score, or `FAILED`."""

    def result(self, measure: Measure) -> Result:
        """The measure as a user would tell it, with its fitness."""


class Move(Protocol):
    """From the cube as it was to the cube as it is, after the bounds have changed."""

    dimension: int  # of the new one
    stretch: float  # by how much a length has grown, on average over the axes

    def point(self, point: Array) -> Array:
        """Where the same values now lie, which may be outside the cube."""

    def inside(self, point: Array) -> Array:
        """The nearest to that in the cube."""

    def vector(self, start: Array, vector: Array) -> Array: ...

    def keeps(self, point: Array) -> bool:
        """Whether its values are still allowed."""

    def has_place_for(self, point: Array) -> bool:
        """Not if a variable has been fixed at another value than this point's."""


class Proposal(NamedTuple):
    """Equal groups of points, one for each owner, so that regions share each array operation."""

    purpose: CandidatePurpose
    owners: list[int]  # any numbers; `tell` gets them back
    points: Array  # [owner, point, axis]


Source = Literal[
    "proposal",  # the strategy's own, which `take` also brings once its group is whole
    "reached",  # the same, at another point than was proposed
    "check",  # of the deployed solution, which the session asked for
    "reading",  # of the deployed solution, from a sensor
    "trial",  # of another point that the session asked for
    "observation",  # of a point that nobody asked for
    "barred",  # of a point that is not allowed
    "history",  # from before this environment
]


class Heard(NamedTuple):
    point: Array
    measure: Measure
    source: Source
    measures: int = 1  # how many it is the mean of


class Belief(NamedTuple):
    """What a model expects of a point in this environment."""

    score: float
    spread: float  # the standard deviation of that
    outcomes: dict[str, float]


class Choice(NamedTuple):
    """A point measured in this environment, and the case for deploying it."""

    point: Array
    score: float | None  # None for the score and outcomes that were last heard of the point
    reason: str
    robustness: int
    expected_survival: float | None = None
    belief: Belief | None = None  # in place of whichever of those are noisy


@dataclass(slots=True, kw_only=True)
class Region:
    id: int
    best: Array
    score: float = FAILED  # of `best` in this environment
    # Earlier best positions, newest first. The first `robustness` (γ) of them are still acceptable.
    archive: list[Array]
    robustness: int = 0
    size: float
    # The score that `best` had when it was last measured in an earlier environment.
    last_score: float = FAILED
    last_measured_in: int | None = None

    def outdate(self, ended: int) -> None:
        """Begin a new environment, in which nothing is measured yet."""
        if self.score > FAILED:
            self.last_score, self.last_measured_in = self.score, ended
        self.score = FAILED
        self.robustness = 0

    def move(self, move: Move) -> None:
        if not move.keeps(self.best):
            self.score = self.last_score = FAILED
            self.last_measured_in = None
        self.robustness = sum(map(move.keeps, self.archive[: self.robustness]))
        self.archive = [move.inside(each) for each in self.archive if move.keeps(each)]
        self.best = move.inside(self.best)


Options = TypeVar("Options")
Core = TypeVar("Core")
RegionT = TypeVar("RegionT", bound=Region)


class Strategy(ABC, Generic[Options, Core, RegionT]):
    core_type: type[Core]
    region_type: type[Region] = Region
    # A promise that saves work: of the regions that were there, `propose` and `tell` alter only the
    # proposal's owners and those that they enter in `also_altered`.
    alters_only_owners = False
    # Whether it must hear of proposals and checks too, each on its own.
    hears_all = False
    has_model = False  # and so computes with large matrices

    def __init__(
        self, options: Options, situation: Situation, core: Core, regions: dict[int, RegionT]
    ) -> None:
        self.options = options
        self.situation = situation
        self.core = core
        self.regions = regions  # in order of id
        self.also_altered: set[int] = set()

    @property
    def geometry(self) -> Geometry:
        """A situation that a program of its own makes may have none."""
        return getattr(self.situation, "geometry", None) or Geometry(self.situation.dimension)

    @classmethod
    @abstractmethod
    def first_core(cls, seed: int, dimension: int) -> Core: ...

    @abstractmethod
    def propose(self, room: int, idle: bool) -> Proposal | None:
        """The most urgent groups, about `room` points in all; any more wait for the next ask.

        `idle` means that the asker has been given nothing so far.
        """

    def offer(self, room: int, idle: bool) -> Proposal | None:
        """What it proposes, brought within the constraints."""
        proposal = self.propose(room, idle)
        if not proposal or self.geometry.is_plain:
            return proposal
        points = self.geometry.settle(proposal.points.reshape(-1, self.situation.dimension))
        return proposal._replace(points=np.ascontiguousarray(points).reshape(proposal.points.shape))

    @abstractmethod
    def tell(self, told: Proposal, scores: Array) -> None:
        """Those groups of a proposal that are now fully told, at the points really measured."""

    def take(self, asked: Proposal, heard: Sequence[Heard]) -> None:
        """The same groups as they were proposed, with the whole measure of each point."""
        pairs = zip(asked.points.reshape(len(heard), -1), heard, strict=True)
        points = np.array([e.point if e.source == "reached" else point for point, e in pairs])
        scores = np.array([each.measure.score for each in heard]).reshape(len(asked.owners), -1)
        self.tell(asked._replace(points=points.reshape(asked.points.shape)), scores)

    def hear(self, heard: Heard) -> bool:
        """Take any measure. Returns whether its point may now be one of the `choices`."""
        is_new = heard.source in ("trial", "observation") and heard.measure.score > FAILED
        if is_new:
            self.add(heard.point, self.situation.result(heard.measure))
        elif heard.source == "history":
            self.remember(heard.point, self.situation.result(heard.measure))
        return is_new

    def add(self, point: Array, result: Result) -> None:
        """A result, in this environment, at a point that the strategy did not propose."""
        self.observe(point, self.situation.score(result))

    def observe(self, point: Array, score: float) -> None:
        """As `add`, for a strategy that needs only the score."""

    def remember(self, point: Array, result: Result) -> None:
        """A result from before this environment."""
        self.suggest(point, self.situation.score(result), result.at)

    def suggest(self, point: Array, score: float | None, at: float | None = None) -> None:
        """A place to search from, with a score that it had at that time; None if it is deployed."""

    def start_from(self, point: Array, is_given: bool) -> None:
        """The deployed solution has failed, or a person has given it."""
        self.suggest(point, None)

    @property
    def wants_retries(self) -> bool:
        """Whether a recovery may first try what ran before the problem was degraded."""
        return True

    def change(self, ended: int) -> None:
        """The environment numbered `ended` is over. Proposals not yet told never will be."""

    def move(self, move: Move) -> None:
        """The bounds have changed. Proposals not yet told never will be.

        A strategy that does not carry its state over starts afresh.
        """
        self.core = self.first_core(0, move.dimension)
        self.regions.clear()

    def reconsider(self) -> None:
        """The threshold, a limit or the like has changed."""

    @abstractmethod
    def rank(self) -> list[Choice]:
        """What to deploy now, best first."""

    def choices(self) -> Iterable[Choice]:
        return self.rank()

    def offered_points(self) -> list[Array]:
        """Every point that `rank` might name before more is told."""
        return [each.best for each in self.regions.values()]

    @property
    def takes_help(self) -> bool:
        """Whether a model may lead a search whose budget is too short for this strategy."""
        return False

    def outlook(self, point: Array, score: float) -> Outlook:
        """Of any point with this score now. It is needed only where the situation has `terms`."""
        return steady_outlook()

    def is_ready(self) -> bool:
        """Whether to decide before the deadline."""
        return False

    def has_given_up(self) -> bool:
        """Whether no trial is left that is worth its cost, though nothing is acceptable."""
        return False

    def explain_miss(self) -> str | None:
        """A sentence on why nothing acceptable was found."""
        return None

    def believe(self, point: Array) -> Belief | None:
        """None if it cannot tell, as while nothing has been measured."""
        return None

    def is_surprised(self, point: Array, result: Result) -> bool:
        """Whether this is so far from the point's earlier measures that the system has changed."""
        return False

    def doubts(self, point: Array, result: Result) -> dict[str, float]:
        """Each value that is past belief, and what was expected. The score has the empty name."""
        return {}

    def confirm(self, point: Array, result: Result) -> None:
        """A result that it doubted was true. The one that bore it out is still to be heard."""

    def forget(self, forgetting: Forgetting) -> None:
        """Only a model can. Any other strategy is told of a change."""

    @property
    def is_bold(self) -> bool:
        """Whether the user has let it pass `worst_allowed` on purpose."""
        return False

    def advises_against(self, point: Array) -> bool:
        """Whether a trial there would be a needless risk."""
        return False

    @property
    def is_model_leading(self) -> bool:
        """A model chooses its own steps and switches, so the session adds none."""
        return False

    @property
    def layers(self) -> list["Strategy[Any, Any, Any]"]:
        """The strategy that the problem names, and then each that wraps it."""
        return [self]

    def expected_survival(self, region: RegionT) -> float | None:
        """How many changes the region's best position should survive, if that can be estimated."""
        return None
