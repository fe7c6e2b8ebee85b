"""What a problem answers with. A key that only a newer server has is ignored, and one that an older
server lacks is None or empty.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from datetime import datetime
from typing import Any, Literal, Self

# A value is a number, or one of the variable's choices.
Params = dict[str, Any]
Named = Mapping[str, float]  # outcomes, or context
# A fitness; None for a failed evaluation; or a mapping with `fitness` and `outcomes`.
Told = float | Mapping[str, Any] | None
Status = Literal["searching", "holding", "checking", "recovering", "degraded"]


def _known(kind: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    required = {each.name: None for each in fields(kind) if each.default_factory is MISSING}
    return required | {each.name: data[each.name] for each in fields(kind) if each.name in data}


@dataclass(frozen=True, slots=True)
class Candidate:
    id: int
    params: Params
    purpose: str
    # The fitness that the strategy's model expects, and its standard deviation.
    predicted: float | None = None
    spread: float | None = None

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

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(**_known(cls, data))


@dataclass(frozen=True, slots=True)
class Deadline:
    at: datetime | None
    evaluations_left: int | None

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["at"] and datetime.fromisoformat(data["at"]), data["evaluations_left"])


@dataclass(frozen=True, slots=True)
class Deployment:
    status: Status
    environment: int
    threshold: float
    direction: Literal["maximize", "minimize"]
    solution: Solution | None
    deadline: Deadline | None
    noise: float | None
    context: dict[str, float] = field(default_factory=dict)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        parts = {
            "solution": data["solution"] and Solution.from_json(data["solution"]),
            "deadline": data["deadline"] and Deadline.from_json(data["deadline"]),
        }
        return cls(**_known(cls, data) | parts)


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
