"""The questions that a session puts to its evidence, and the answers that it gets."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from perdure.engine.problem.spec import MAX_BATCH
from perdure.engine.records import Measure
from perdure.engine.state.shape import Doubt, Pick, Sentinel
from perdure.engine.state.view import View


class Verdict(NamedTuple):
    """The deployed solution can now be judged."""

    measure: Measure | None  # None lets its last measure stand
    doubt: Doubt | None = None  # what it took to settle


class Comparison(NamedTuple):
    sentinel: Sentinel  # with the new measure taken in
    has_changed: bool


class Repeat(NamedTuple):
    values: list[float]
    wanted: int  # how many measures of it to have under way


class Finding(Enum):
    """What the measures of a finalist have shown."""

    CONFIRMED = auto()
    DISPROVED = auto()


def completed(measure: Measure, view: View) -> Measure:
    """A measure of the deployed solution, with what else this environment has shown of it."""
    if (known := view.deployed) is None or view.criterion.is_whole(measure.outcomes):
        return measure
    found, names = known.outcomes | measure.outcomes, view.criterion.outcome_names
    return replace(measure, outcomes={name: found[name] for name in names if name in found})


class Evidence:
    """What is not abstract suits evidence that measures nothing twice."""

    # Whether a pick must be measured again, as a finalist, before it is deployed.
    has_finals = False

    @property
    def is_in_doubt(self) -> bool:
        """Whether measures of the deployed solution are waiting for a verdict."""
        return False

    @abstractmethod
    def checks_wanted(self) -> int:
        """How many measures of the deployed solution to have under way."""

    @abstractmethod
    def weigh(self, measure: Measure) -> Verdict | None:
        """Take a measure of the deployed solution. None means that more are needed."""

    @abstractmethod
    def reconsider(self) -> Verdict | None:
        """Judge the deployed solution by a new threshold. None means that it needs measures."""

    @abstractmethod
    def compare(self, sentinel: Sentinel, score: float) -> Comparison:
        """Hold a new measure of a known point against its earlier ones."""

    def search_room(self, pending: int, is_repeating: bool) -> int:
        """How many candidates the strategy may add to this ask."""
        return MAX_BATCH

    def next_finalist(self, picks: Iterator[Pick], pending: int) -> Repeat | None:
        return None

    def take_finalist(self, measure: Measure) -> Finding | None:
        return None

    def withdraw_finalist(self, values: list[float]) -> None:
        """Its evaluation failed, and may fail again."""

    def drop_barred(self) -> None:
        """Forget the finalists that may no longer be deployed."""

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        """These outcomes of the point replace those that were measured before."""

    def choose(self, picks: Iterator[Pick], is_early: bool) -> Pick | None:
        """The best pick that is known well enough to deploy."""
        return next(picks, None)

    def choose_late(self, best: Measure | None) -> Pick | None:
        """The same, when a result comes in after a missed deadline."""
        return None

    def spend(self, evaluations: int) -> None:
        """They count toward a doubt that is open."""

    def carry_over(self) -> None:
        """As `reset`, on a live plant, whose changes may come sooner than any verdict."""

    def reset(self) -> None:
        """The environment or the deployed solution is new, so measures under way are void."""
