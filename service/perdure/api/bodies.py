"""What requests hold."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from perdure.engine import records
from perdure.engine.answers import CONTEXT, OUTCOMES, PARAMS
from perdure.engine.model import Definition
from perdure.engine.problem.fields import Value
from perdure.engine.problem.spec import MAX_BATCH, MAX_ENVIRONMENT, MAX_ID, MAX_PENDING

Identity = Annotated[int, Field(ge=0, le=MAX_ID)]
EnvironmentNumber = Annotated[int, Field(ge=1, le=MAX_ENVIRONMENT)]
# The session refuses what is not finite, with the same code as its other faults in these.
Named = dict[str, Annotated[float, Field(allow_inf_nan=True)]]


def example(*values: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(values)})


class Empty(Definition):
    model_config = example({})


class Leases(Definition):
    model_config = example({"renew": [17, 18], "release": [19]})
    renew: list[Identity] = Field(default=[], max_length=MAX_PENDING)
    release: list[Identity] = Field(default=[], max_length=MAX_PENDING)

    @model_validator(mode="after")
    def _has_no_id_in_both(self) -> Self:
        if both := set(self.renew) & set(self.release):
            raise ValueError(f"the id {min(both)} is to be both renewed and released")
        return self


class Ask(Definition):
    model_config = example({"count": 8})
    count: int = Field(default=1, ge=1, le=MAX_BATCH)


class Result(Definition):
    """A candidate's fitness or failure; or, with `params`, a point that was never asked for."""

    id: Identity | None = None
    params: dict[str, Value] | None = None
    fitness: float | None = None
    outcomes: Named | None = Field(
        default=None, description="Every outcome that the problem has, unless it failed."
    )
    failed: bool = False
    environment: EnvironmentNumber | None = Field(
        default=None, description="With `params`: where it was measured, if not in this one."
    )

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.id is None) == (self.params is None):
            raise ValueError("a result needs either `id` or `params`")
        if self.failed == (self.fitness is not None):
            raise ValueError('a result needs either `fitness` or "failed": true')
        if self.params is not None and self.failed:
            raise ValueError("a result with `params` needs a `fitness`")
        if self.id is not None and self.environment is not None:
            raise ValueError("`environment` goes with `params`; a candidate's is known")
        return self

    def told(self) -> records.Result:
        return records.Result(self.id, self.fitness, self.params, self.environment, self.outcomes)


class Tell(Definition):
    model_config = example(
        {"results": [{"id": 1, "fitness": 0.95}, {"id": 2, "failed": True}], "ask": 8},
        {"results": [{"id": 3, "fitness": 91.2, "outcomes": OUTCOMES}]},
    )
    results: list[Result] = Field(max_length=MAX_BATCH, fail_fast=True)
    ask: int = Field(default=0, ge=0, le=MAX_BATCH, description="Candidates to hand out next.")


class Change(Definition):
    model_config = example(
        {},
        {"environment": 4, "deployed_fitness": 0.87},
        {"context": CONTEXT, "deployed_fitness": 90.4, "deployed_outcomes": OUTCOMES},
    )
    environment: EnvironmentNumber | None = Field(
        default=None, description="The new number. One already reached begins nothing."
    )
    deployed_fitness: float | None = None
    deployed_outcomes: Named | None = Field(
        default=None, description="Measured with `deployed_fitness`."
    )
    context: Named | None = Field(
        default=None, description="For the current `environment`, only what is not yet told counts."
    )


class Deploy(Definition):
    model_config = example({}, {"params": PARAMS})
    params: dict[str, Value] | None = Field(default=None, description="Your own solution.")


class Reading(Definition):
    model_config = example(
        {"deployment": 5, "fitness": 0.95}, {"fitness": 91.2, "outcomes": OUTCOMES}
    )
    deployment: Identity | None = Field(default=None, description="By default, the current one.")
    fitness: float
    outcomes: Named | None = Field(default=None, description="Any that the sensor measures.")
