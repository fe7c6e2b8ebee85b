"""What a strategy with a tolerance keeps beside its memory: its clock, and the recent past."""

from dataclasses import dataclass, field
from statistics import median

from perdure.engine.codec import Array

# A loop that is quicker than this is a simulation, and its gaps are only its computing.
SHORTEST_GAP = 0.2  # seconds
REMEMBERED_GAPS, REMEMBERED_CONTEXTS = 9, 64
REMEMBERED_JUMPS = 8
# Tuned. A notice of a change counts as so many paces, and a jump as a fall of so many tolerances.
JUMP, JUMP_FALL = 60, 5.0


@dataclass(slots=True)
class Clock:
    """Seconds, as the measures tell them. It never runs backward, and jumps at a notice."""

    now: float | None = None  # of the latest measure
    ahead: float = 0.0  # of the times that are told
    gaps: list[float] = field(default_factory=list)  # between the latest measures
    move_gaps: list[float] = field(default_factory=list)  # of those with a move between

    @property
    def pace(self) -> float:
        """The model's unit of time: how long it takes to move the plant and measure it."""
        return median(self.move_gaps or self.gaps or [SHORTEST_GAP])

    def tick(self, at: float, has_moved: bool) -> float:
        if self.now is None:
            self.now = at
            return at
        gap = max(at + self.ahead - self.now, SHORTEST_GAP)
        self.now += gap
        self.ahead = max(self.ahead, min(self.now - at, self.ahead + SHORTEST_GAP))
        self.note_gap(gap, has_moved)
        return self.now

    def note_gap(self, gap: float, has_moved: bool = False) -> None:
        for gaps in (self.gaps, self.move_gaps) if has_moved else (self.gaps,):
            gaps[:] = [*gaps[1 - REMEMBERED_GAPS :], max(gap, SHORTEST_GAP)]

    def jump(self) -> None:
        if self.now is not None:
            self.now, self.ahead = self.now + JUMP * self.pace, self.ahead + JUMP * self.pace


@dataclass(slots=True)
class Expectation:
    """A measure outside its range is a surprise."""

    low: float
    high: float


@dataclass(slots=True)
class Course:
    clock: Clock = field(default_factory=Clock)
    # Each condition at the latest entries, of which the memory may have forgotten some.
    contexts: dict[str, list[float]] = field(default_factory=dict)
    point: list[float] | None = None  # of the latest measure
    span_began: float = 0.0  # when the first measure of the latest entry was taken
    has_news: bool = False
    quiet: int = 0  # entries since the last advice
    rested_at: float = 0.0  # when the last search ended
    fall: float = 0.0  # the greatest of late, as `ClockModel.fall` gives it
    is_searching: bool = False  # the last advice was to move
    best: list[float] | None = None  # as last believed
    expected: dict[str, Expectation] = field(default_factory=dict)  # by quantity, as `parameters`
    # For each parameter, the last step of its fit, which is negative if it went down.
    strides: dict[str, Array] = field(default_factory=dict)
    lags: dict[str, float] = field(default_factory=dict)
    jumps: dict[str, list[float]] = field(default_factory=dict)  # the first times after each
    units: dict[str, float] = field(default_factory=dict)  # to which the parameters are fitted
    fits: int = 0
    overruns: dict[str, float] = field(default_factory=dict)  # recent, and beyond those allowed

    def note_jump(self, quantity: str, time: float) -> None:
        self.jumps[quantity] = [*self.jumps.get(quantity, [])[1 - REMEMBERED_JUMPS :], time]

    def note_change(self, size: float = 0.0) -> None:
        """Of so many tolerances, if that is known."""
        self.clock.jump()
        self.look_again(size)

    def look_again(self, size: float = 0.0) -> None:
        """The best may have moved, whatever the level shows."""
        self.fall = max(self.fall, size, JUMP_FALL)

    def note_context(self, context: dict[str, float]) -> None:
        for name, value in context.items():
            self.contexts[name] = [*self.contexts.get(name, [])[1 - REMEMBERED_CONTEXTS :], value]
