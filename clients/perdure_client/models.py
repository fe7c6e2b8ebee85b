"""What a problem answers with. A key that only a newer server has is ignored, and one that an older
server lacks is None or empty.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal, Self, TypedDict

# A value is a number, or one of the variable's choices.
Params = dict[str, Any]
Named = Mapping[str, float]  # outcomes, or context
# A fitness; None for a failed evaluation; or a mapping with `fitness` and `outcomes`.
Told = float | Mapping[str, Any] | None
Status = Literal["searching", "holding", "checking", "recovering", "degraded"]
Why = Literal["stay", "trial", "switch", "return"]
# A time with no zone is local, as in Python. Text is RFC 3339, and a number is as from `time.time`.
Moment = datetime | str | float
SETTLED = ("holding", "degraded")


class Changes(TypedDict, total=False):
    """What `update` takes. None removes each of the last eight, and leaves any other as it is.

    It also removes the threshold of a problem that has a tolerance.
    """

    threshold: float | None
    budget: Mapping[str, float] | None
    lease_seconds: float | None
    noise: float | Literal["auto"] | None
    variables: Sequence[Mapping[str, Any]] | None
    outcomes: Sequence[Mapping[str, Any]] | None
    valid: Mapping[str, Sequence[float | None]] | None
    approval: bool | None
    detect_changes: bool | None
    strategy: Mapping[str, Any] | None
    change_every_seconds: float | None
    worst_allowed: float | None
    evaluations_per_environment: int | None
    silent_after_seconds: float | None
    window: int | None
    switch_cost: float | None
    tolerance: float | str | None
    trial_share: float | None


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def _known(kind: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    required = {each.name: None for each in fields(kind) if each.default is each.default_factory}
    return required | {each.name: data[each.name] for each in fields(kind) if each.name in data}


@dataclass(frozen=True, slots=True)
class Candidate:
    id: int
    params: Params
    purpose: str
    # The fitness that the strategy's model expects, and its standard deviation.
    predicted: float | None = None
    spread: float | None = None

    def __hash__(self) -> int:
        """So that it can be a key of what is told."""
        return hash(self.id)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(
            data["id"], data["params"], data["purpose"], data.get("predicted"), data.get("spread")
        )


@dataclass(frozen=True, slots=True)
class Solution:
    id: int
    params: Params
    fitness: float | None
    measured_in: int | None
    deployed_in: int
    survived: int
    robustness: int
    expected_survival: float | None
    reason: str
    outcomes: dict[str, float] = field(default_factory=dict)
    measured_at: datetime | None = field(default=None, compare=False)
    outcomes_measured_at: dict[str, datetime] = field(default_factory=dict, compare=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        ages = {name: _time(at) for name, at in data.get("outcomes_measured_at", {}).items()}
        times = {"measured_at": _time(data.get("measured_at")), "outcomes_measured_at": ages}
        return cls(**_known(cls, data) | times)


@dataclass(frozen=True, slots=True)
class Proposal:
    id: int
    params: Params
    fitness: float
    outcomes: dict[str, float]
    reason: str
    is_acceptable: bool  # if not, it is only the best that was found in time
    robustness: int
    expected_survival: float | None
    at: datetime = field(compare=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(**_known(cls, data) | {"at": _time(data["at"])})


@dataclass(frozen=True, slots=True)
class Deadline:
    at: datetime | None
    evaluations_left: int | None

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(_time(data["at"]), data["evaluations_left"])


@dataclass(frozen=True, slots=True)
class Running:
    """What a live plant should be on now."""

    params: Params
    why: Why
    since: datetime = field(compare=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["params"], data["why"], datetime.fromisoformat(data["since"]))


@dataclass(frozen=True, slots=True)
class Alarm:
    code: str
    message: str
    since: datetime = field(compare=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["code"], data["message"], datetime.fromisoformat(data["since"]))


@dataclass(frozen=True, slots=True)
class Pause:
    by: str | None  # the name of the token
    reason: str | None
    since: datetime = field(compare=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["by"], data["reason"], datetime.fromisoformat(data["since"]))


@dataclass(frozen=True, slots=True)
class Deployment:
    status: Status
    environment: int
    threshold: float | None  # with a tolerance, the estimated best less that, once it is known
    direction: Literal["maximize", "minimize"]
    solution: Solution | None
    deadline: Deadline | None
    noise: float | None
    context: dict[str, float] = field(default_factory=dict)
    proposal: Proposal | None = None
    paused: bool = False
    silent: bool = False
    measured_at: datetime | None = field(default=None, compare=False)
    kept_until: int | None = None
    running: Running | None = None
    # As `reading` returns it: that reading was recorded, and decided nothing.
    stale: bool = field(default=False, compare=False)
    alarms: list[Alarm] = field(default_factory=list)
    pause: Pause | None = None

    @property
    def is_settled(self) -> bool:
        """Whether no decision is on its way."""
        return self.status in SETTLED or self.paused or self.proposal is not None

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        parts = {
            "solution": data["solution"] and Solution.from_json(data["solution"]),
            "deadline": data["deadline"] and Deadline.from_json(data["deadline"]),
            "proposal": data.get("proposal") and Proposal.from_json(data["proposal"]),
            "running": data.get("running") and Running.from_json(data["running"]),
            "measured_at": _time(data.get("measured_at")),
            "alarms": [Alarm.from_json(each) for each in data.get("alarms", ())],
            "pause": data.get("pause") and Pause.from_json(data["pause"]),
        }
        return cls(**_known(cls, data) | parts)

    @classmethod
    def after_reading(cls, answer: Mapping[str, Any]) -> Self:
        return cls.from_json(answer["deployment"] | {"stale": answer["status"] == "stale"})


@dataclass(frozen=True, slots=True)
class Step:
    """What a live plant should run next, and why."""

    params: Params
    why: Why
    reason: str
    # The fitness that the model expects of a trial, and its standard deviation.
    predicted: float | None
    spread: float | None
    status: Literal["accepted", "stale"]  # of the measure that was told
    deployment: Deployment

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(**_known(cls, data) | {"deployment": Deployment.from_json(data["deployment"])})


@dataclass(frozen=True, slots=True)
class Region:
    id: int
    params: Params
    fitness: float | None
    measured_in: int | None
    robustness: int
    archive: list[Params]
    size: float
    expected_survival: float | None

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(**_known(cls, data))
