"""The part of `shape.py` that `session/safety` owns, with a class for each of its modules.

A *quantity* is an outcome, or with the empty name the score.
"""

from dataclasses import dataclass, field

from perdure.engine.records import Measure


@dataclass(slots=True)
class Wait:
    """It ends at `earliest` if `Pace` has counted so far by then, and else at `latest`."""

    count: int
    earliest: float
    latest: float


@dataclass(slots=True)
class PaceState:
    measured_at: float | None = None
    gap: float = 0.0  # before that
    trial_seconds: float = 0.0  # that the last one took


@dataclass(slots=True)
class GuardState:
    strikes: float = 0.0
    good_trials: int = 0
    has_tripped: bool = False
    rest: Wait | None = None
    rests: int = 0
    was_harmed: bool = False  # the solution, as the rest began
    retry: Wait | None = None
    retries: int = 0


@dataclass(slots=True)
class Suspect:
    measure: Measure
    expected: dict[str, float]  # for each quantity that is past belief
    count: int  # of suspects in a row
    is_repeated: bool


@dataclass(slots=True)
class Spared:
    """A trial that seemed to do harm, and was not measured again."""

    id: int
    quantity: str
    value: float


@dataclass(slots=True)
class SuspectsState:
    held: Suspect | None = None
    lies: list[tuple[str, float]] = field(default_factory=list)
    spared: list[Spared] = field(default_factory=list)


@dataclass(slots=True)
class Alike:
    """Successive measures with one value."""

    value: float
    first_id: int
    settings: list[list[float]]
    count: int
    changes: int  # of the value at each measure, just before


@dataclass(slots=True)
class FreezingState:
    runs: dict[str, Alike] = field(default_factory=dict)
    plateaus: int = 0


@dataclass(slots=True)
class StickingState:
    asked: list[float] | None = None
    found: list[float] | None = None
    misses: dict[str, int] = field(default_factory=dict)  # by variable
    gaps: dict[str, list[float]] = field(default_factory=dict)  # of its latest readbacks
    stills: int = 0  # moves in a row that no variable followed
    pins: dict[str, float] = field(default_factory=dict)
    wait: Wait | None = None
    waits: int = 0


@dataclass(slots=True)
class Absence:
    since: float
    measures: int = 0
    # Its last gap
    usual_measures: int = 0
    usual_seconds: float = 0.0
    is_long: bool = False


@dataclass(slots=True)
class RetreatState:
    ground: list[list[float]] = field(default_factory=list)  # that lately gave a harmless measure
    # The last solution that gave a measure, that gave none, and that gave none too often.
    proven: int | None = None
    failing: int | None = None
    lost: int | None = None
    failures: list[int] = field(default_factory=list)  # the ids of the first few in a row
    goal: list[float] | None = None
    probes: int = 0


@dataclass(slots=True)
class SafetyState:
    absences: dict[str, Absence] = field(default_factory=dict)
    harms: dict[str, int] = field(default_factory=dict)
    solution: int | None = None  # as last seen
    pace: PaceState = field(default_factory=PaceState)
    guard: GuardState = field(default_factory=GuardState)
    suspects: SuspectsState = field(default_factory=SuspectsState)
    freezing: FreezingState = field(default_factory=FreezingState)
    sticking: StickingState = field(default_factory=StickingState)
    retreat: RetreatState = field(default_factory=RetreatState)
    # What is to be acted on, once no candidate is out
    has_lost: bool = False
    has_thawed: bool = False
