"""What requests hold."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from perdure import forgetting
from perdure.engine.answers import CONTEXT, OUTCOMES, PARAMS
from perdure.engine.model import Definition
from perdure.engine.problem import results
from perdure.engine.problem.fields import WHOLE, Value
from perdure.engine.problem.results import EnvironmentNumber, Identity, Named, Result
from perdure.engine.problem.spec import MAX_BATCH, MAX_PENDING


def example(*values: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(values)})


class Empty(Definition):
    model_config = example({})


class Pause(Definition):
    model_config = example({}, {"reason": "The flow meter is being replaced."})
    reason: str | None = Field(default=None, description="One line, shown with who paused it.")


class Forget(forgetting.Forget):
    model_config = example({"evaluations": [17]}, {"before": "2025-03-01T08:30:00Z"})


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
    count: Annotated[int, Field(ge=1, le=MAX_BATCH), WHOLE] = 1


class Tell(Definition):
    model_config = example(
        {"results": [{"id": 1, "fitness": 0.95}, {"id": 2, "failed": True}], "ask": 8},
        {"results": [{"params": PARAMS, "fitness": 0.9, "at": "2026-03-01T08:30:00Z"}]},
        {"results": [{"id": 3, "fitness": 91.2, "outcomes": OUTCOMES}]},
    )
    results: list[Result] = Field(max_length=MAX_BATCH, fail_fast=True)
    ask: Annotated[int, Field(ge=0, le=MAX_BATCH), WHOLE] = Field(
        default=0, description="Candidates to hand out next."
    )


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
    deployment: Identity | None = Field(
        default=None, description="If it is no longer deployed, `deployed_fitness` is left out."
    )


class Deploy(Definition):
    model_config = example({}, {"params": PARAMS})
    params: dict[str, Value] | None = Field(default=None, description="Your own solution.")


class Reading(results.Reading):
    model_config = example(
        {"deployment": 5, "fitness": 0.95}, {"fitness": 91.2, "outcomes": OUTCOMES}
    )


class Step(results.Step):
    model_config = example(
        {
            "fitness": 91.2,
            "params": {"air": 9.0, "fuel": "gas"},
            "outcomes": OUTCOMES,
            "context": CONTEXT,
        },
        {"failed": True},
    )
