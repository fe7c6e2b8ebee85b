"""Everything that a session knows, apart from its strategy, as plain data.

Each field of `SessionState` has one owner in `session/`, which alone writes it; `frame` is the
space's. Any change to these classes, or to a strategy's, needs a higher version and a step in
`upgrades.py`.
"""

from dataclasses import dataclass, field
from typing import Literal

from perdure.engine.codec import Array
from perdure.engine.problem.polytope import Frame
from perdure.engine.records import (
    AlarmCode,
    CandidatePurpose,
    Ending,
    Environment,
    Measure,
    SolutionRecord,
    Why,
)
from perdure.engine.state.safety import SafetyState
from perdure.engine.status import Standing, Status

# Who is waiting for a batch's results: the strategy, or the session for a point that it measures
# again. That is the deployed solution (a check), a finalist, a sentinel (a probe), or a point that
# was once chosen (a retry). An orphan was out when the plan changed, and is not offered again.
# A neighbour is one step from a good point, on a problem with steps or choices. A way is a setting
# that a live plant passes through, toward any of those. With a tolerance, every trial is advised.
Role = Literal[
    "proposed", "check", "finalist", "probe", "retry", "orphan", "neighbour", "way", "advised"
]
Whereabouts = Literal[
    "on",  # it was sent to the running setting, or seen there
    "expected",  # a tell or an ask ended the trials, and the move to the solution is the user's
    "presumed",  # the same, but the clock or an operator ended them, and the user may not know
    "unsure",  # the same, but a trial may still be running
    "off",  # it was last known elsewhere, and has not been sent here
]
# The lease of a row that is never handed out, since another measure of its point serves.
SHARED = -1.0


@dataclass(slots=True, kw_only=True)
class Pick(Measure):
    """A point that could be deployed, and the case for it."""

    reason: str
    robustness: int = 0
    expected_survival: float | None = None

    @classmethod
    def of(
        cls, measure: Measure, reason: str, robustness: int = 0, survival: float | None = None
    ) -> "Pick":
        facts = (measure.values, measure.score, measure.outcomes, measure.at, measure.context)
        return cls(*facts, reason=reason, robustness=robustness, expected_survival=survival)


@dataclass(slots=True, eq=False)
class Batch:
    """Candidates with consecutive ids, in equal groups. An owner hears of its group once whole."""

    role: Role
    purpose: CandidatePurpose
    owners: list[int]  # one for each group, if the strategy proposed them
    deployment: int | None  # the one that is being checked
    first_id: int
    points: Array
    values: Array
    scores: list[float | None]
    leases: list[float]  # when each ends, for the candidates that were handed out
    # For each row, if the problem has them: its outcomes; its predicted fitness and spread.
    outcomes: list[dict[str, float] | None] = field(default_factory=list)
    predictions: list[tuple[float, float]] = field(default_factory=list)
    # For each row, if any was measured elsewhere than at its values: where.
    reached: list[list[float] | None] = field(default_factory=list)

    @property
    def group_size(self) -> int:
        return len(self.scores) // (len(self.owners) or 1)

    def measure(self, row: int) -> Measure:
        """Of a row that was told."""
        score, reached = self.scores[row], self.reached[row] if self.reached else None
        assert score is not None
        outcomes = self.outcomes[row] if self.outcomes else None
        return Measure(reached or self.values[row].tolist(), score, outcomes or {})


@dataclass(slots=True)
class CandidatesState:
    next_id: int = 1
    batches: list[Batch] = field(default_factory=list)  # most urgent first
    next_expiry: float | None = None  # no lease ends before this


@dataclass(slots=True)
class EnvironmentsState:
    current: Environment
    next_change_at: float | None = None
    best: Measure | None = None
    first_id: int = 0  # of its evaluations


@dataclass(slots=True)
class Deadline:
    started_at: float
    began_in: int  # the environment
    at: float | None
    evaluations_left: int | None
    changes: int = 0  # since it started


@dataclass(slots=True)
class CountdownState:
    deadline: Deadline | None = None


@dataclass(slots=True)
class Solution:
    """The deployed solution and its latest measure."""

    record: SolutionRecord
    fitness: float | None
    measured_in: int | None
    acceptable_since: int | None
    outcomes: dict[str, float] = field(default_factory=dict)
    why_kept: str | None = None  # though it fails
    measured_at: float | None = None
    is_excluded: bool = False  # by bounds that have changed
    outcomes_at: dict[str, float] = field(default_factory=dict)  # when each was measured


@dataclass(slots=True)
class Pause:
    since: float
    by: str | None
    reason: str | None


@dataclass(slots=True)
class DeploymentState:
    standing: Standing = field(default_factory=Standing)
    solution: Solution | None = None
    pause: Pause | None = None


@dataclass(slots=True)
class NoiseEstimate:
    """From successive measures of the same point, which a slow drift does not inflate."""

    variance: float = 0.0
    pairs: int = 0


@dataclass(slots=True, kw_only=True)
class Series:
    """Repeated measures of one point. A reading may lack an outcome, so the lengths may differ."""

    scores: list[float] = field(default_factory=list)
    outcomes: dict[str, list[float]] = field(default_factory=dict)


@dataclass(slots=True)
class Doubt(Series):
    """Noisy measures of the deployed solution that have not yet given a verdict."""

    since: float
    spent: int = 0  # evaluations of any kind since then
    is_carried: bool = False  # across a change, with no measure since


@dataclass(slots=True)
class Finalist(Series):
    pick: Pick
    is_done: bool = False  # it needs no more measures


@dataclass(slots=True)
class EvidenceState:
    noise: NoiseEstimate = field(default_factory=NoiseEstimate)
    doubt: Doubt | None = None
    finalists: list[Finalist] = field(default_factory=list)
    outcome_noise: dict[str, NoiseEstimate] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Sentinel:
    """A known point, its measures in this environment, and the sums that tell if they moved."""

    values: list[float]
    mean: float
    last: float
    count: int = 1
    rising: float = 0.0
    falling: float = 0.0


@dataclass(slots=True)
class DetectionState:
    sentinels: list[Sentinel] = field(default_factory=list)
    probed_at: int = 0  # how many candidates had been offered


@dataclass(slots=True)
class QuotaState:
    offered: int = 0  # in this environment
    # The deployed solution's check failed to run, so it lets another candidate go first.
    is_check_deferred: bool = False
    has_missed_check: bool = False  # the system did not come near the deployed solution
    # The trials that `trial_share` allowed, when so many measures had been told.
    credit: float = 0.0
    credited: int = 0


@dataclass(slots=True)
class Known:
    """A point that the strategy may choose, and what was really measured there."""

    point: list[float]
    measure: Measure


@dataclass(slots=True)
class SearchState:
    known: list[Known] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Page:
    number: int
    rows: list[tuple[int, float, dict[str, float] | None]]  # a point's key, score and outcomes


@dataclass(slots=True)
class DiscreteState:
    """All of it is of this environment."""

    pages: list[Page] = field(default_factory=list)  # of every measure, oldest first
    leaders: list[Measure] = field(default_factory=list)  # best first
    failed_once: list[int] = field(default_factory=list)
    next_turn: int = 0  # how many candidates are to be offered before the next neighbour
    is_dry: bool = False  # no way of looking has found another point


@dataclass(slots=True)
class Proposed:
    id: int
    pick: Pick
    at: float
    recovery_seconds: float | None
    is_acceptable: bool  # or it is only the best that was found in time
    environment: int
    solution_score: float | None  # as it then was


@dataclass(slots=True)
class ApprovalState:
    proposal: Proposed | None = None
    endings: list[Ending] = field(
        default_factory=list
    )  # of the latest that were closed, oldest first
    closed: int = 0
    withdrawn: list[float] | None = None  # the point of the last one, if that was withdrawn
    rejected: list[list[float]] = field(default_factory=list)


@dataclass(slots=True)
class RetriesState:
    has_fallback: bool = False  # one was deployed, and nothing has held since
    former: list[float] | None = None  # what the first fallback replaced
    withdrawn: Pick | None = None  # a proposal that a change outdated
    offered: list[list[float]] = field(default_factory=list)  # in this environment


@dataclass(slots=True)
class TradesState:
    # Of the best point over the solution, when this environment's last review ended.
    reviewed_lead: float | None = None
    usual: int | None = None  # the evaluations of the last environment that had a search


@dataclass(slots=True)
class VitalsState:
    heard_at: float | None = None  # from when silence is counted
    measured_at: float | None = None  # the last result or reading that had a fitness
    recent_failures: list[bool] = field(default_factory=list)  # for each of the last results
    is_silent: bool = False

    @property
    def failure_share(self) -> float | None:
        recent = self.recent_failures
        return sum(recent) / len(recent) if recent else None


@dataclass(slots=True)
class RunningState:
    """Of a live plant."""

    values: list[float]  # what it should be on
    since: float
    last: list[float]  # where it was last sent or seen
    why: Why = "stay"
    whereabouts: Whereabouts = "on"
    solution: int = 1  # the last one that it was seen on
    candidate: int | None = None  # the last that it was sent to, until that is told
    held_until: float = 0.0  # the end of that lease; after its result, of the wait for an ask
    is_stepped: bool = False  # it was last moved by `step`
    was_overtaken: bool = False  # its last measure was, by a change
    void_before: int = 0  # candidates before this id were out during a pause


@dataclass(slots=True)
class SteeringState:
    """Of a problem with a tolerance: what came of the model's last advice."""

    reason: str = ""
    trial: list[float] | None = None  # that is to be handed out
    prediction: tuple[float, float] | None = None  # its fitness, and the spread of that
    threshold: float | None = None  # the estimated best less the tolerance
    noise: float | None = None
    # On the way to a solution that a person chose: where it was last measured, if it was yet.
    arriving: list[float] | None = None
    outcome_noise: dict[str, float] = field(default_factory=dict)
    harms: list[str] = field(default_factory=list)  # that the model believes of the solution
    untried: int | None = None  # the last solution that was deployed on the model's word alone


@dataclass(slots=True)
class Alarm:
    code: AlarmCode
    message: str
    since: float


@dataclass(slots=True)
class Headline:
    """All of the deployment whose change is an event."""

    status: Status | None
    solution: int | None = None
    proposal: int | None = None
    is_paused: bool = False
    is_silent: bool = False
    running: list[float] | None = None
    alarms: dict[AlarmCode, str] = field(default_factory=dict)


@dataclass(slots=True)
class RecorderState:
    evaluations: int = 0  # ever told
    actions: int = 0
    events: int = 0
    announced: Headline | None = None  # by the last event


@dataclass(slots=True)
class SessionState:
    environments: EnvironmentsState
    candidates: CandidatesState = field(default_factory=CandidatesState)
    countdown: CountdownState = field(default_factory=CountdownState)
    deployment: DeploymentState = field(default_factory=DeploymentState)
    discrete: DiscreteState = field(default_factory=DiscreteState)
    evidence: EvidenceState = field(default_factory=EvidenceState)
    detection: DetectionState = field(default_factory=DetectionState)
    quota: QuotaState = field(default_factory=QuotaState)
    recorder: RecorderState = field(default_factory=RecorderState)
    search: SearchState = field(default_factory=SearchState)
    approval: ApprovalState = field(default_factory=ApprovalState)
    retries: RetriesState = field(default_factory=RetriesState)
    trades: TradesState = field(default_factory=TradesState)
    vitals: VitalsState = field(default_factory=VitalsState)
    safety: SafetyState = field(default_factory=SafetyState)
    alarms: list[Alarm] = field(default_factory=list)
    running: RunningState | None = None
    steering: SteeringState | None = None
    frame: Frame | None = None

    @property
    def status(self) -> Status:
        return self.deployment.standing.status

    @property
    def solution(self) -> Solution | None:
        return self.deployment.solution

    @property
    def deadline(self) -> Deadline | None:
        return self.countdown.deadline

    @property
    def environment(self) -> Environment:
        return self.environments.current

    @property
    def evaluations(self) -> int:
        return self.recorder.evaluations
