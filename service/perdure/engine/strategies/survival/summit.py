"""What is known of one region: where its summit is, its shape, and how it has moved."""

from dataclasses import dataclass, field

from perdure.engine.codec import Array
from perdure.engine.strategies.base import FAILED, Region
from perdure.engine.strategies.survival.estimates import Cone, FadingMean, Variance


@dataclass(slots=True)
class Fix:
    """The summit as last located."""

    position: Array
    error: float
    height: float
    changes_ago: int = 0


@dataclass(slots=True, kw_only=True)
class Summit(Region):
    """`best` is the last centre measured, and `size` the radius of the next stencil."""

    centre: Array
    last_step: Array
    error: float  # the likely distance from the centre to the summit
    gain: float = 1.0
    cone: Cone = field(default_factory=Cone)
    is_settled: bool = False  # it has been climbed, and is now tracked
    is_scouted: bool = False
    steps: int = 0  # of its climb; once settled, in this environment
    is_probed: bool = False
    task: str | None = None  # what its group under evaluation is for

    fix: Fix | None = None
    moves: int = 0
    has_leapt: bool = False
    velocity: Array
    squared_shifts: Variance = field(default_factory=Variance)
    squared_rises: Variance = field(default_factory=Variance)
    shift: float  # per change, apart from drift
    drift: float = 0.0  # per change
    trail: list[Array] = field(default_factory=list)  # its last positions, while it drifts
    # The score, after the last change, of where the summit was before it.
    carried_score: float | None = None
    felt_shifts: FadingMean = field(default_factory=FadingMean)
    volatility: float = 0.0  # of the height, per change

    # A measured point in the path of the drift, and how far ahead it is.
    ahead: Array | None = None
    ahead_score: float = FAILED
    lead: float = 0.0
    is_led: bool = False

    expected: float = 0.0  # changes survived by what it offers for deployment
    value: float = 0.0  # the ages which that would add up to
    hope: float = 0.0  # the value it may turn out to have in this environment
    promise: float = 0.0  # and in the next

    @property
    def stride(self) -> float:
        """The length by which its search is scaled."""
        return self.shift + self.drift / 2

    @property
    def felt_shift(self) -> float:
        """The shift that explains what changes cost. Misplacing a flat axis does not inflate it."""
        return min(max(self.felt_shifts.mean(self.shift, 1.0), self.shift / 2), 2 * self.shift)

    def reach(self, threshold: float) -> float:
        """How far from the summit scores should stay acceptable."""
        margin = self.cone.height - threshold
        return 0.0 if margin <= 0 else margin / max(self.cone.slope, margin)
