"""Everything a session knows, apart from its strategy, as plain data."""

from dataclasses import dataclass, field
from typing import NamedTuple

from perdure.engine.detection import Sentinel
from perdure.engine.ledger import LedgerState
from perdure.engine.noise import NoiseEstimate
from perdure.engine.polytope import Frame
from perdure.engine.records import Deployment, Environment
from perdure.engine.status import Status

# Raised, with an upgrade from the one before, when stored state changes in meaning or shape.
STATE_VERSION = 1


@dataclass(slots=True)
class Deadline:
    started_at: float
    began_in: int  # the environment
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
class Pick(Measured):
    """A point that could be deployed, and the case for it."""

    reason: str
    robustness: int = 0
    expected_survival: float | None = None


@dataclass(slots=True)
class Finalist:
    pick: Pick
    scores: list[float] = field(default_factory=list)
    is_out: bool = False  # it needs no more measures


@dataclass(slots=True)
class Doubt:
    """Noisy measures of the deployed solution that have not yet given a verdict."""

    since: float
    is_news: bool  # it was holding, so a failure means that the environment changed
    scores: list[float] = field(default_factory=list)
    spent: int = 0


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
    frame: Frame | None = None

    noise: NoiseEstimate = field(default_factory=NoiseEstimate)
    doubt: Doubt | None = None
    finalists: list[Finalist] = field(default_factory=list)
    in_finals: bool = False  # the strategy is ready to decide
    sentinels: list[Sentinel] = field(default_factory=list)
    probed_at: int = 0  # the count of `offered`


class Snapshot(NamedTuple):
    """A session as JSON: one document for each region, and one for all else."""

    core: bytes
    regions: dict[int, bytes]
