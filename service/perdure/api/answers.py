"""What answers hold, for the OpenAPI document. The engine and the store make the JSON itself."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from perdure.api.bodies import example
from perdure.engine.answers import PARAMS, Choice, Deployment, Params, Region
from perdure.engine.records import CandidatePurpose, Cause, Purpose, TellStatus
from perdure.engine.spec import ProblemSpec

OFFER = {
    "environment": 3,
    "candidates": [{"id": 17, "params": PARAMS, "purpose": "search"}],
    "retry_after": None,
}


class Refusal(BaseModel):
    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    code: str = Field(examples=["unknown_problem"])
    detail: str = Field(examples=["There is no problem named 'mixer-4'."])
    field: str | None = Field(examples=["name"])


class Candidate(BaseModel):
    id: int
    params: Params
    purpose: CandidatePurpose


class Offer(BaseModel):
    model_config = example(OFFER)
    environment: int
    candidates: list[Candidate]
    retry_after: float | None = Field(description="Seconds to wait, when there is none to give.")


class Receipt(BaseModel):
    id: int
    status: TellStatus


class Told(Offer):
    model_config = example({"results": [{"id": 1, "status": "accepted"}], **OFFER})
    results: list[Receipt]


class Changed(BaseModel):
    environment: int = Field(examples=[4])


class Read(BaseModel):
    status: Literal["accepted", "stale"]
    deployment: Deployment


class Problem(ProblemSpec):
    created_at: datetime
    evaluations: int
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


class PastDeployment(Choice):
    ended_in: int | None
    recovery_seconds: float | None
    at: datetime


class Environment(BaseModel):
    number: int
    started_at: datetime
    cause: Cause
    threshold: float
    deployment: int | None
    carried_fitness: float | None = Field(description="The inherited solution's first measure.")
    fitness: float | None = Field(description="The deployed solution's last measure.")
    switched: bool
    evaluations: dict[str, int] = Field(examples=[{"deployed": 1, "search": 180}])


class Page(BaseModel):
    next: int | None = Field(description="Pass as `after` for the next page.")


class EvaluationPage(Page):
    evaluations: list[Evaluation]


class DeploymentPage(Page):
    deployments: list[PastDeployment]


class EnvironmentPage(Page):
    environments: list[Environment]
