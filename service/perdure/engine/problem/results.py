"""What a user says about one result."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from perdure.engine import records
from perdure.engine.model import Definition
from perdure.engine.problem.fields import WHOLE, Value
from perdure.engine.problem.spec import MAX_ENVIRONMENT, MAX_ID

TIME_FORM = "it must be a time with its zone, such as 2026-03-01T08:30:00Z or …T08:30:00+01:00"
YEARS = range(1970, 9999)


def _moment(given: Any) -> datetime:
    try:
        moment = datetime.fromisoformat(given.upper())
    except (AttributeError, TypeError, ValueError):
        raise ValueError(TIME_FORM) from None
    if moment.tzinfo is None:
        raise ValueError(TIME_FORM)
    if moment.year not in YEARS:
        raise ValueError(f"its year must be from {YEARS[0]} to now")
    return moment


def seconds(moment: datetime | None) -> float | None:
    return moment.timestamp() if moment else None


Identity = Annotated[int, Field(ge=0, le=MAX_ID), WHOLE]
EnvironmentNumber = Annotated[int, Field(ge=1, le=MAX_ENVIRONMENT), WHOLE]
Moment = Annotated[datetime, BeforeValidator(_moment)]
# The session refuses what is not finite, with the same code as its other faults in these.
Named = dict[str, Annotated[float, Field(allow_inf_nan=True)]]


class Result(Definition):
    """A candidate's fitness or failure; or, with `params` alone, a point never asked for."""

    id: Identity | None = None
    params: dict[str, Value] | None = Field(
        default=None, description="With `id`: the setting that was really reached."
    )
    fitness: float | None = None
    outcomes: Named | None = Field(
        default=None,
        description="Every outcome that the problem has, unless it failed or is history.",
    )
    failed: bool = False
    environment: EnvironmentNumber | None = Field(
        default=None, description="With `params`: where it was measured, if not in this one."
    )
    at: Moment | None = Field(
        default=None,
        description="When it was measured. From before this environment, it is history.",
    )
    history: bool = Field(default=False, description="It is history, whenever it was measured.")
    context: Named | None = Field(default=None, description="The conditions at that time.")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.id is None and self.params is None:
            raise ValueError("a result needs `id`, `params` or both")
        if self.failed == (self.fitness is not None):
            raise ValueError('a result needs either `fitness` or "failed": true')
        if self.id is None and self.failed:
            raise ValueError("a result with no `id` needs a `fitness`")
        if self.id is not None and (self.environment or self.history):
            named = "environment" if self.environment else "history"
            raise ValueError(f"`{named}` goes with `params` and no `id`; a candidate's is known")
        return self

    def told(self) -> records.Result:
        told = records.Result(self.id, self.fitness, self.params, self.environment, self.outcomes)
        told.at, told.is_history, told.context = seconds(self.at), self.history, self.context
        return told


class Step(Definition):
    """What was measured on a live plant."""

    fitness: float | None = None
    failed: bool = Field(default=False, description="This setting gave no measure.")
    outcomes: Named | None = Field(
        default=None, description="Every outcome that the problem has, unless it failed."
    )
    params: dict[str, Value] | None = Field(
        default=None, description="Where it really was. By default, where it was last sent."
    )
    context: Named | None = Field(default=None, description="The conditions during this measure.")
    at: Moment | None = Field(default=None, description="By default, now.")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.failed == (self.fitness is not None):
            raise ValueError('a step needs either `fitness` or "failed": true')
        return self

    def told(self) -> records.Result:
        told = records.Result(None, self.fitness, self.params, outcomes=self.outcomes)
        told.at, told.context = seconds(self.at), self.context
        return told


class Reading(Definition):
    """A sensor's measure."""

    deployment: Identity | None = Field(default=None, description="By default, the current one.")
    fitness: float
    outcomes: Named | None = Field(default=None, description="Any that the sensor measures.")
    environment: EnvironmentNumber | None = Field(
        default=None, description="If it has ended, the reading decides nothing."
    )
    at: Moment | None = Field(
        default=None, description="From before this solution or environment, it decides nothing."
    )
    params: dict[str, Value] | None = Field(
        default=None, description="Where it was. By default, on the solution or what is `running`."
    )
    context: Named | None = Field(default=None, description="The conditions at that time.")
    running_since: Moment | None = Field(
        default=None, description="`running.since`, as it then was. If that is past, it is stale."
    )

    def told(self) -> records.Result:
        told = records.Result(None, self.fitness, self.params, self.environment, self.outcomes)
        told.at, told.context = seconds(self.at), self.context
        told.running_since = seconds(self.running_since)
        return told
