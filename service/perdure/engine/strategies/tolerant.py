"""What a strategy must do on a problem with a tolerance, where its model is all the evidence.

It hears of every measure with its time, and advises: keep the solution, try a point, or switch.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

from perdure.engine.codec import Array
from perdure.engine.strategies.base import Belief, Choice, Core, Options, Proposal
from perdure.engine.strategies.modelled import ModelStrategy

Action = Literal["keep", "try", "switch"]


class Leeway(NamedTuple):
    """Where the plant is, and what the session lets it do."""

    here: Array
    may_try: bool
    may_venture: bool  # on a switch to a setting that it has not measured
    needs_approval: bool
    rejected: Sequence[Array]
    proposed: Array | None  # which waits for approval


class Prospect(NamedTuple):
    """What the model expects of a point at the next measure. Figures are in the score's unit."""

    point: Array
    belief: Belief
    lead: float  # over the solution
    doubt: float  # the standard deviation of that
    is_better: bool  # than the solution, to stay on


class Advice(NamedTuple):
    action: Action
    next: Prospect
    solution: Prospect
    proposed: Prospect | None
    shortfall: float  # of the solution, from the best that keeps the limits, if any point does
    near_limit: str | None  # an outcome whose limit the solution is too near, for its scatter
    is_untried: bool  # no other setting has been measured
    tolerance: float
    noise: dict[str, float]  # by outcome, with the score's under the empty name


class TolerantStrategy(ModelStrategy[Options, Core]):
    @property
    @abstractmethod
    def has_news(self) -> bool:
        """Whether its last advice may be out of date."""

    @abstractmethod
    def advise(self, leeway: Leeway) -> Advice | None:
        """None until the score and every outcome have been measured."""

    # The session asks for advice in place of these.

    def propose(self, room: int, idle: bool) -> Proposal | None:
        return None

    def tell(self, told: Proposal, scores: Array) -> None:
        """Nothing was proposed."""

    def rank(self) -> list[Choice]:
        return []
