"""Everything a session knows, apart from its strategy, as plain data."""

from dataclasses import dataclass, field
from typing import NamedTuple

from perdure.engine.ledger import LedgerState
from perdure.engine.records import Deployment, Environment
from perdure.engine.status import Status

# Raised, with an upgrade from the one before, when stored state changes in meaning or shape.
STATE_VERSION = 1


@dataclass(slots=True)
class Deadline:
    started_at: float
    at: float | None
    evaluations_left: int | None


@dataclass(slots=True)
class Solution:
    """The deployed solution and its latest measure."""

    record: Deployment
    fitness: float | None
    measured_in: int | None
    acceptable_since: int | None


@dataclass(slots=True)
class Measured:
    values: list[float]
    score: float


@dataclass(slots=True)
class SessionState:
    environment: Environment
    status: Status = "searching"
    solution: Solution | None = None
    deadline: Deadline | None = None
    # The first deadline passed with nothing measured, so the first measure is deployed.
    overdue: bool = False
    best: Measured | None = None  # of this environment
    # The deployed solution's check failed to run, so it lets another candidate go first.
    check_deferred: bool = False
    offered: int = 0  # in this environment
    evaluations: int = 0  # ever told
    next_change_at: float | None = None
    ledger: LedgerState = field(default_factory=LedgerState)


class Snapshot(NamedTuple):
    """A session as JSON: one document for each region, and one for all else."""

    core: bytes
    regions: dict[int, bytes]
