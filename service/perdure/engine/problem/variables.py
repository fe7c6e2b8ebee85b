"""What a user says about the variables, and the constraints between them."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from perdure.engine.model import Definition
from perdure.engine.problem.fields import Bound, Label, Positive, one_of, repeated
from perdure.engine.problem.rounding import in_full, is_rounded

MAX_VARIABLES = 200
MAX_CHOICES = 100
# A user's point may miss a constraint by this share of the sum's terms.
ROUNDING = 1e-6

Option = Annotated[
    Label | Annotated[int, Field(ge=-(2**53), le=2**53)] | Bound,
    one_of("a choice must be a number, or a text of 1 to 100 printable characters"),
]


class Variable(Definition):
    name: Label
    low: Bound | None = None
    high: Bound | None = Field(default=None, description="Equal to `low` for a fixed variable.")
    type: Literal["float", "int"] = "float"
    step: Positive | None = Field(
        default=None, description="Values are `low` plus a whole number of steps."
    )
    log: bool = Field(default=False, description="Search on a logarithmic scale.")
    choices: Annotated[list[Option], Field(min_length=1, max_length=MAX_CHOICES)] | None = Field(
        default=None, description="In place of `low` and `high`: values with no order."
    )
    max_step: Positive | None = Field(
        default=None,
        description="The longest move from the running setting. If not live, from a known point.",
    )
    unit: Label | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        """Inside the engine, a choice is its place in the list."""
        if self.choices:
            return 0.0, len(self.choices) - 1.0
        assert self.low is not None
        assert self.high is not None
        return self.low, self.high

    @property
    def grid(self) -> float:
        """The distance between neighbouring values; 0 if it is continuous."""
        return self.step or (1.0 if self.type == "int" or self.choices else 0.0)

    @property
    def is_fixed(self) -> bool:
        low, high = self.bounds
        return low == high

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        if fault := self._choices_fault() if self.choices else self._range_fault():
            raise ValueError(f"variable {self.name!r}: {fault}")
        return self

    def _choices_fault(self) -> str | None:
        assert self.choices
        for name in ("low", "high", "type", "step", "log", "max_step"):
            if getattr(self, name) != Variable.model_fields[name].default:
                return f"choices have no order, so {name} does not go with them"
        # A file or a command line cannot tell 1 from "1".
        for texts in (self.choices, list(map(str, self.choices))):
            if (twice := repeated(texts)) is not None:
                return f"the choice {twice!r} is repeated"
        return None

    def _range_fault(self) -> str | None:
        low, high = self.low, self.high
        if low is None or high is None:
            return "it needs both low and high, or else choices"
        if low > high:
            return f"low ({in_full(low)}) is above high ({in_full(high)})"
        if self.log and low <= 0:
            return "a log scale needs low above 0"
        if self.type == "int":
            if not all(float(n).is_integer() for n in (low, high, self.grid)):
                return "an int variable needs a whole low, high and step"
            if max(abs(low), abs(high)) > 2**52:
                return "an int variable's bounds must be within ±2^52"
        if self.step and max(abs(low), abs(high)) / self.step > 2**52:
            return "step is too small for its bounds; leave it out"
        if (most := self.max_step) and most < self.grid and not is_rounded(most, self.grid):
            return f"max_step is less than one step ({in_full(self.grid)}), so it could never move"
        return None


class Constraint(Definition):
    """Limits on a weighted sum of variables."""

    weights: dict[str, Bound] = Field(min_length=1, max_length=MAX_VARIABLES)
    at_least: Bound | None = None
    at_most: Bound | None = None
    equal_to: Bound | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if (self.equal_to is None) == (self.at_least is None and self.at_most is None):
            raise ValueError("a constraint needs either equal_to, or at_least, at_most or both")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        if self.equal_to is not None:
            return self.equal_to, self.equal_to
        least, most = self.at_least, self.at_most
        return -inf if least is None else least, inf if most is None else most

    def fault(self, params: Mapping[str, Any]) -> str | None:
        terms = [weight * params[name] for name, weight in self.weights.items()]
        total, rounding = sum(terms), ROUNDING * sum(map(abs, terms))
        for word, limit, signs in (
            ("at least", self.at_least, [-1]),
            ("at most", self.at_most, [1]),
            ("equal to", self.equal_to, [-1, 1]),
        ):
            if limit is not None and any(sign * (total - limit) > rounding for sign in signs):
                return f"its sum is {total:.10g}, and must be {word} {in_full(limit)}"
        return None
