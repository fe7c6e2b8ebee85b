"""What answers hold, for the OpenAPI document. The engine and the store make the JSON itself."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from perdure.api.bodies import example
from perdure.engine.answers import (
    PARAMS,
    Candidate,
    Choice,
    Context,
    Deployment,
    Outcomes,
    Params,
    Region,
)
from perdure.engine.records import ActionKind, Cause, Purpose, TellStatus
from perdure.engine.spec import ProblemSpec
from perdure.store.tokens import Role

OFFER = {
    "environment": 3,
    "candidates": [{"id": 17, "params": PARAMS, "purpose": "search"}],
    "retry_after": None,
}
TRIAL = {
    "id": 18,
    "params": {"air": 9.4, "fuel": "gas"},
    "purpose": "search",
    "predicted": 90.1,
    "spread": 0.8,
}


class Refusal(BaseModel):
    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    code: str = Field(examples=["unknown_problem"])
    detail: str = Field(examples=["There is no problem named 'mixer-4'."])
    field: str | None = Field(examples=["name"])


class Offer(BaseModel):
    model_config = example(OFFER, OFFER | {"candidates": [TRIAL]})
    environment: int
    candidates: list[Candidate]
    retry_after: float | None = Field(description="Seconds to wait, when there is none to give.")
    exhausted: bool = Field(
        default=False, description="Every point has been measured in this environment."
    )


class Receipt(BaseModel):
    id: int
    status: TellStatus


class Told(Offer):
    model_config = example({"results": [{"id": 1, "status": "accepted"}], **OFFER})
    results: list[Receipt]


class Changed(BaseModel):
    environment: int = Field(examples=[4])


class Leases(BaseModel):
    renewed: list[int] = Field(description="An id that is no longer awaited is left out.")
    released: list[int]
    lease_seconds: float


class Access(BaseModel):
    role: Role
    problem: str | None = Field(description="The only one that it may see.")
    name: str | None


class Read(BaseModel):
    status: Literal["accepted", "stale"]
    deployment: Deployment


class Problem(ProblemSpec):
    created_at: datetime
    evaluations: int
    last_measure_at: datetime | None = Field(description="Of any point, by a result or a reading.")
    failure_share: float | None = Field(description="Of the last 30 candidates' results.")
    deployment: Deployment


class ProblemPage(BaseModel):
    problems: list[Problem]
    next: str | None = Field(description="Pass as `after` for the next page.")


class Regions(BaseModel):
    environment: int
    regions: list[Region]


class Evaluation(BaseModel):
    number: int = Field(description="In the order told.")
    id: int
    environment: int
    purpose: Purpose
    params: Params | None
    fitness: float | None = Field(description="Null if it failed.")
    status: Literal["accepted", "stale"]
    deployment: int | None
    at: datetime
    outcomes: Outcomes | None
    context: Context | None = Field(description="As told by then.")
    predicted: float | None = Field(description="As the candidate had it.")
    spread: float | None
    forgotten: bool = Field(description="An admin has had the model drop it.")


class PastDeployment(Choice):
    ended_in: int | None
    recovery_seconds: float | None
    at: datetime
    outcomes: Outcomes | None
    approved_by: Annotated[str | None, Field(description="The name of the accepting token.")]


class Action(BaseModel):
    number: int
    at: datetime
    environment: int
    action: ActionKind
    by: str | None = Field(description="The name of the token, if there was one.")
    proposal: int | None
    params: Params | None
    detail: str | None = Field(
        description="A reason; for `updated` and `forgot`, the request as JSON."
    )


class Environment(BaseModel):
    number: int
    started_at: datetime
    cause: Cause
    threshold: float | None
    deployment: int | None
    carried_fitness: float | None = Field(description="The inherited solution's first measure.")
    fitness: float | None = Field(description="The deployed solution's last measure.")
    switched: bool
    evaluations: dict[str, int] = Field(examples=[{"deployed": 1, "search": 180}])
    outcomes: Outcomes | None = Field(description="The deployed solution's, as last measured.")
    context: Context | None


class Page(BaseModel):
    next: int | None = Field(description="Pass as `after` for the next page.")


class EvaluationPage(Page):
    evaluations: list[Evaluation]


class DeploymentPage(Page):
    deployments: list[PastDeployment]


class EnvironmentPage(Page):
    environments: list[Environment]


class ActionPage(Page):
    actions: list[Action]
