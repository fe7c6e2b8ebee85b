"""What is told to a session, and what happened in it, for whoever keeps its history."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

# A variable's value is a text only if that is one of its choices.
Params = dict[str, float | str]
CandidatePurpose = Literal["deployed", "return", "archive", "search"]
Purpose = Literal[CandidatePurpose, "reading", "observed"]
TellStatus = Literal["accepted", "duplicate", "conflict", "stale", "unknown"]
RECORDED = frozenset({"accepted", "stale"})
Cause = Literal["start", "notice", "reading", "schedule", "detected", "resume", "retry"]
Ending = Literal["accepted", "rejected", "withdrawn"]
ActionKind = Literal[
    Ending, "proposed", "paused", "resumed", "updated", "overridden", "decided", "forgot"
]
AlarmCode = Literal["harm", "trips", "frozen", "stuck", "missing", "silent", "failing"]
EventKind = Literal[
    "deployment", "status", "proposal", "proposal_closed", "paused", "resumed", "silent", "heard",
    "running", "alarm", "alarm_cleared",
]  # fmt: skip
# Why a live plant should be on a setting.
Why = Literal["stay", "trial", "switch", "return"]


@dataclass(slots=True)
class Result:
    """One measure as a user reports it. It keeps this type from the route to the strategy."""

    id: int | None  # of the candidate; None for a point that was never asked for
    fitness: float | None  # None if the evaluation failed
    params: Mapping[str, float | str] | None = None  # with an id, the setting really reached
    environment: int | None = None  # where `params` was measured, if not in the current one
    outcomes: dict[str, float] | None = None
    at: float | None = None  # when it was measured
    is_history: bool = False  # whatever its time
    context: dict[str, float] | None = None  # at that time
    values: list[float] | None = None  # `params`, once the session has checked them
    running_since: float | None = None  # of the running setting that a reading is of


@dataclass(slots=True)
class Measure:
    """A setting, in the user's units, with its score and outcomes, and when and how they arose."""

    values: list[float]
    score: float
    outcomes: dict[str, float] = field(default_factory=dict)
    at: float | None = None  # None for an estimate, or for history that has no time
    context: dict[str, float] | None = None  # where it was told with the measure
    id: int | None = None  # of its evaluation

    def value(self, quantity: str) -> float:
        """An outcome, or with the empty name the score."""
        return self.outcomes[quantity] if quantity else self.score

    @property
    def quantities(self) -> dict[str, float]:
        """Each value, by the name that `value` takes."""
        return self.outcomes | {"": self.score}


@dataclass(slots=True)
class Origin:
    """The evaluations that something in a model's memory was made of."""

    spans: list[tuple[int, int]] = field(default_factory=list)  # each a first and a last id
    at: float | None = None  # of the first


@dataclass(frozen=True, slots=True)
class Forgetting:
    """Which measures a model is to drop."""

    ids: Collection[int] = ()
    before: float | None = None  # a measure with no time is before any
    since: int | None = None  # this id, and all later ones
    failures_only: bool = False

    def covers(self, origin: Origin) -> bool:
        if self.before is not None and (origin.at is None or origin.at < self.before):
            return True
        return any(
            (self.since is not None and last >= self.since)
            or any(first <= each <= last for each in self.ids)
            for first, last in origin.spans
        )


@dataclass(slots=True)
class Evaluation:
    """A candidate that was handed out (`pending`), or a measure that was told."""

    id: int
    environment: int
    purpose: Purpose
    values: list[float] | None  # None for a reading of a setting that is not known
    fitness: float | None  # None while pending, or if it failed
    status: Literal["pending", "accepted", "stale"]
    at: float
    deployment: int | None = None
    lease_until: float | None = None
    outcomes: dict[str, float] | None = None
    context: dict[str, float] | None = None
    # The fitness that a model expected of a trial, and the standard deviation of that.
    predicted: float | None = None
    spread: float | None = None
    is_forgotten: bool = False


@dataclass(slots=True)
class SolutionRecord:
    id: int
    values: list[float]
    fitness: float | None  # when it was deployed; None for a solution that a user named
    deployed_in: int
    at: float
    reason: str
    robustness: int = 0
    expected_survival: float | None = None
    recovery_seconds: float | None = None
    survived: int = 0
    ended_in: int | None = None
    outcomes: dict[str, float] | None = None  # when it was deployed
    approved_by: str | None = None


Deployment = SolutionRecord  # its released name


@dataclass(slots=True)
class Environment:
    number: int
    started_at: float
    cause: Cause
    threshold: float | None
    deployment: int | None = None
    carried_fitness: float | None = None  # the inherited solution's first measure
    fitness: float | None = None  # the deployed solution's last measure
    switched: bool = False
    evaluations: dict[str, int] = field(default_factory=dict)
    context: dict[str, float] | None = None
    outcomes: dict[str, float] | None = None  # of the deployed solution's last measure


@dataclass(slots=True)
class Action:
    """What an operator did, or what became of a proposal."""

    number: int
    at: float
    environment: int
    action: ActionKind
    by: str | None  # the name of the token, if there was one
    proposal: int | None
    values: list[float] | None
    detail: str | None


@dataclass(slots=True)
class Announcement:
    """An event, as users are told of it."""

    number: int
    at: float
    event: EventKind
    deployment: Mapping[str, Any]  # as it then was


@dataclass(slots=True)
class Journal:
    """Records that are new or altered. A later entry with the same id replaces an earlier one."""

    offered: list[Evaluation] = field(default_factory=list)
    evaluations: list[Evaluation] = field(default_factory=list)
    deployments: list[SolutionRecord] = field(default_factory=list)
    environments: list[Environment] = field(default_factory=list)  # those that ended
    actions: list[Action] = field(default_factory=list)
    events: list[Announcement] = field(default_factory=list)
    forgotten: list[Forgetting] = field(default_factory=list)
