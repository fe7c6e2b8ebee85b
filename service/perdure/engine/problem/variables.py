"""What a user says about the variables, and the constraints between them."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from perdure.engine.model import Definition

MAX_VARIABLES = 200
# Keeps every span and product of bounds finite.
MAX_MAGNITUDE = 1e100

Bound = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]


class Variable(Definition):
    name: str = Field(min_length=1, max_length=100)
    low: Bound
    high: Bound = Field(description="Equal to `low` for a fixed variable.")
    type: Literal["float", "int"] = "float"
    step: Annotated[Bound, Field(gt=0)] | None = Field(
        default=None, description="Values are `low` plus a whole number of steps."
    )
    log: bool = Field(default=False, description="Search on a logarithmic scale.")

    @field_validator("name")
    @classmethod
    def _is_printable(cls, name: str) -> str:
        if not name.isprintable():
            raise ValueError("a variable's name must not hold control characters")
        return name

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        label = f"variable {self.name!r}"
        if self.low > self.high:
            raise ValueError(f"{label}: low ({self.low:g}) is above high ({self.high:g})")
        if self.log and self.low <= 0:
            raise ValueError(f"{label}: a log scale needs low above 0")
        if self.type == "int":
            if not all(float(n).is_integer() for n in (self.low, self.high, self.step or 1)):
                raise ValueError(f"{label}: an int variable needs a whole low, high and step")
            if max(abs(self.low), abs(self.high)) > 2**52:
                raise ValueError(f"{label}: an int variable's bounds must be within ±2^52")
        if self.step and max(abs(self.low), abs(self.high)) / self.step > 2**52:
            raise ValueError(f"{label}: step is too small for its bounds; leave it out")
        return self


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

    def fault(self, params: Mapping[str, float]) -> str | None:
        terms = [weight * params[name] for name, weight in self.weights.items()]
        total, rounding = sum(terms), 1e-6 * sum(map(abs, terms))
        for word, limit, signs in (
            ("at least", self.at_least, [-1]),
            ("at most", self.at_most, [1]),
            ("equal to", self.equal_to, [-1, 1]),
        ):
            if limit is not None and any(sign * (total - limit) > rounding for sign in signs):
                return f"its sum is {total:.10g}, and must be {word} {limit:.10g}"
        return None
