"""What a user says about outcomes: measures beside the fitness that must stay within limits."""

from typing import Self

from pydantic import Field, model_validator

from perdure.engine.model import Definition
from perdure.engine.problem.fields import Bound, Label, Noise

MAX_OUTCOMES = 20


class Outcome(Definition):
    name: Label
    at_least: Bound | None = None
    at_most: Bound | None = None
    noise: Noise | None = Field(default=None, description="Its own. Without it, it is exact.")
    unit: Label | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError(f"outcome {self.name!r} needs at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"outcome {self.name!r}: at_least is above at_most")
        return self
