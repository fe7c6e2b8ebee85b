"""What a user says about outcomes: measures beside the fitness that must stay within limits."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from perdure.engine.model import Definition
from perdure.engine.problem.fields import Bound, Label, Noise

MAX_OUTCOMES = 20
USUAL_OVERRUN_SHARE = 0.05
OverrunShare = Annotated[
    float,
    Field(
        ge=1e-6,
        le=0.5,
        description="The share of its measures that may pass a limit. With a tolerance it is "
        f"{USUAL_OVERRUN_SHARE} by default. Otherwise a limit binds their mean.",
    ),
]


class Outcome(Definition):
    name: Label
    at_least: Bound | None = None
    at_most: Bound | None = None
    noise: Noise | None = Field(default=None, description="Its own. Without it, it is exact.")
    unit: Label | None = None
    overrun_share: OverrunShare | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError(f"outcome {self.name!r} needs at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"outcome {self.name!r}: at_least is above at_most")
        return self
