"""What a problem answers with. A key that only a newer server has is ignored, and one that an older
server lacks is None.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, Self

Params = dict[str, float]
Status = Literal["searching", "holding", "checking", "recovering", "degraded"]


def _known(kind: Any, data: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: data.get(field.name) for field in fields(kind)}


@dataclass(frozen=True, slots=True)
class Candidate:
    id: int
    params: Params
    purpose: str

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        return cls(data["id"], data["params"], data["purpose"])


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
