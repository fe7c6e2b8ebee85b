"""The shape of the JSON in which a session shows itself. The OpenAPI document is made from it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from perdure.engine import records
from perdure.engine.status import Status

PARAMS = {"speed": 412.5, "temp": 61.0}
OUTCOMES = {"pressure": 11.2}
CONTEXT = {"ambient": 14.5, "load": 0.8}

Params = Annotated[records.Params, Field(examples=[PARAMS])]
Outcomes = Annotated[dict[str, float], Field(examples=[OUTCOMES])]
Context = Annotated[dict[str, float], Field(examples=[CONTEXT])]
Timestamp = Annotated[str, Field(json_schema_extra={"format": "date-time"})]


def timestamp(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


class Candidate(TypedDict):
    id: int
    params: Params
    purpose: records.CandidatePurpose
    predicted: NotRequired[Annotated[float, Field(description="The fitness that a model expects.")]]
    spread: NotRequired[Annotated[float, Field(description="The standard deviation of that.")]]


class Outlook(TypedDict):
    id: Annotated[int, Field(examples=[5])]
    params: Params
    fitness: Annotated[float | None, Field(examples=[0.95])]
    robustness: Annotated[int, Field(examples=[2], description="The paper's γ.")]
    expected_survival: Annotated[float | None, Field(examples=[3.1], description="In changes.")]


class Choice(Outlook):
    deployed_in: Annotated[int, Field(examples=[4])]
    survived: Annotated[int, Field(examples=[3])]
    reason: Annotated[str, Field(examples=["An operator deployed it."])]


class Solution(Choice):
    outcomes: Annotated[Outcomes, Field(description="From the environment of `fitness`.")]
    measured_in: Annotated[
        int | None, Field(examples=[7], description="The environment of `fitness`.")
    ]
    measured_at: Timestamp | None
    outcomes_measured_at: Annotated[
        dict[str, Timestamp],
        Field(description="A reading may lack an outcome, so each has its own."),
    ]


class Proposal(Outlook):
    outcomes: Outcomes
    reason: Annotated[str, Field(examples=["It is the likeliest to last."])]
    is_acceptable: Annotated[bool, Field(description="If not, it is the best found in time.")]
    at: Timestamp


class Deadline(TypedDict):
    at: Timestamp | None
    evaluations_left: Annotated[int | None, Field(examples=[180])]


class Running(TypedDict):
    params: Params
    why: records.Why
    since: Annotated[Timestamp, Field(description="When `params` last changed.")]


class Alarm(TypedDict):
    code: records.AlarmCode
    message: Annotated[str, Field(examples=["At the solution, pressure is past its limit."])]
    since: Timestamp


class Pause(TypedDict):
    by: Annotated[str | None, Field(description="The name of the token, if there was one.")]
    reason: str | None
    since: Timestamp


class Deployment(TypedDict):
    status: Annotated[Status, Field(examples=["holding"])]
    environment: Annotated[int, Field(examples=[7])]
    threshold: Annotated[
        float | None,
        Field(
            examples=[0.92],
            description="With a tolerance, the estimated best less that; null until it is known.",
        ),
    ]
    direction: Literal["maximize", "minimize"]
    noise: Annotated[
        float | None, Field(description="The declared deviation, or its estimate so far.")
    ]
    context: Annotated[Context, Field(description="As told for this environment.")]
    solution: Solution | None
    running: Annotated[Running | None, Field(description="What a live plant should be on now.")]
    deadline: Deadline | None
    kept_until: Annotated[
        int | None, Field(description="The last environment in which a window keeps the solution.")
    ]
    proposal: Annotated[Proposal | None, Field(description="A decision that awaits approval.")]
    paused: bool
    pause: Annotated[Pause | None, Field(description="Who paused it, and why.")]
    alarms: Annotated[list[Alarm], Field(description="What calls for a person, the gravest first.")]
    silent: Annotated[bool, Field(description="Nothing was told for `silent_after_seconds`.")]
    measured_at: Annotated[Timestamp | None, Field(description="The solution's last measure.")]


class Step(TypedDict):
    params: Annotated[Params, Field(description="What to run next.")]
    why: records.Why
    reason: Annotated[str, Field(examples=["The solution holds."])]
    predicted: Annotated[float | None, Field(description="The fitness expected of a trial.")]
    spread: Annotated[float | None, Field(description="The standard deviation of that.")]
    status: Annotated[
        Literal["accepted", "stale"], Field(description="`stale` if the measure decided nothing.")
    ]
    deployment: Deployment


class Region(Outlook):
    measured_in: int | None
    archive: Annotated[list[Params], Field(description="Earlier best positions, newest first.")]
    size: Annotated[
        float, Field(description="Of its swarm or stencil, where each variable's range is 1.")
    ]


def is_settled(deployment: Mapping[str, Any]) -> bool:
    """Whether no decision is on its way."""
    is_decided = deployment["status"] in ("holding", "degraded")
    return bool(is_decided or deployment["proposal"] or deployment["paused"])


def is_whole(deployment: Mapping[str, Any]) -> bool:
    """Whether it has every key, which one that an earlier release stored may not."""
    return deployment.keys() >= Deployment.__required_keys__ and all(
        not deployment[key] or deployment[key].keys() >= kind.__required_keys__
        for key, kind in (("solution", Solution), ("deadline", Deadline))
    )
