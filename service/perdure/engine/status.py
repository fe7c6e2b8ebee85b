"""A deployment's status and modes, every transition between them, and their guards.

A session starts `searching` and is at rest in `holding`. A change makes the deployed solution's
fitness unknown (`checking`) until a verdict sends it back to `holding` or on to `recovering`. With
exact fitness one measure is a verdict. Under noise it takes several, and a measure that goes
against a holding solution leads to `checking` too.

`searching` and `recovering` run against a deadline and end with a decision: `holding` if that
found an acceptable solution, `degraded` if not. A change does not end them, since a deployment is
still due. A solution that may hold is kept, unless the problem has a `window` or a
`switch_cost`. Then a review may replace it, and a window keeps even one that fails (`degraded`).

With approval a decision leaves the status as it is, since the old solution still runs. It becomes
`FOUND` or `MISSED` when its proposal is accepted. A pause leaves the status as it is, too.

Users see only the status. A mode refines it, and each is explained in `MODES`. Every event passes
through `Machine.apply`, and nothing else writes a status or a mode.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal, NamedTuple, Protocol

Status = Literal["searching", "holding", "checking", "recovering", "degraded"]
Mode = Literal[
    "overdue", "concluding", "doubted", "proposed", "paused", "reviewing", "offered", "enduring"
]


class Event(Enum):
    CHANGED = auto()  # a new environment began
    HELD = auto()  # the deployed solution was measured, and is acceptable
    FAILED = auto()  # the deployed solution was measured, and is not
    DOUBTED = auto()  # a measure of it gave no verdict: it is noisy, or lacks an outcome
    REOPENED = auto()  # what is acceptable changed, and noisy measures must judge it afresh
    CALLED = auto()  # a decision was called for, and its choice must first be measured again
    FOUND = auto()  # an acceptable solution was deployed
    MISSED = auto()  # a decision found nothing acceptable
    EXPIRED = auto()  # the deadline came with nothing to deploy
    OVERRIDDEN = auto()  # a user deployed a solution of their own
    EXCLUDED = auto()  # the deployed solution lies outside new bounds
    PROPOSED = auto()  # a decision is to wait for approval
    RECALLED = auto()  # the proposal was rejected or withdrawn
    ENDURED = auto()  # the deployed solution is not acceptable, and its window keeps it
    REVIEWING = auto()  # a search begins for a solution that is worth a switch
    REVIEWED = auto()  # it has ended
    OFFERED = auto()  # what it found is to wait for approval
    PAUSED = auto()
    RESUMED = auto()


E = Event
# For each status, the events that can come in it, under the status that they lead to.
LEADS: dict[Status, dict[Status, tuple[Event, ...]]] = {
    "searching": {
        "searching": (E.CHANGED, E.CALLED, E.EXPIRED, E.PROPOSED, E.RECALLED, E.PAUSED, E.RESUMED),
        "holding": (E.FOUND,),
        "checking": (E.OVERRIDDEN,),
        "degraded": (E.MISSED,),
    },
    "holding": {
        "holding": (
            E.HELD, E.FOUND, E.REVIEWING, E.REVIEWED, E.OFFERED, E.RECALLED, E.PAUSED, E.RESUMED,
        ),
        "checking": (E.CHANGED, E.DOUBTED, E.REOPENED, E.OVERRIDDEN),
        "recovering": (E.FAILED, E.EXCLUDED),
        "degraded": (E.ENDURED,),
    },
    "checking": {
        "checking": (
            E.CHANGED, E.DOUBTED, E.REOPENED, E.OVERRIDDEN,
            E.REVIEWING, E.REVIEWED, E.OFFERED, E.RECALLED, E.PAUSED, E.RESUMED,
        ),
        "holding": (E.HELD, E.FOUND),
        "recovering": (E.FAILED, E.EXCLUDED),
        "degraded": (E.ENDURED,),
    },
    "recovering": {
        "recovering": (
            E.CHANGED, E.FAILED, E.DOUBTED, E.REOPENED, E.EXCLUDED,
            E.CALLED, E.PROPOSED, E.RECALLED, E.PAUSED, E.RESUMED,
        ),
        "holding": (E.HELD, E.FOUND),
        "checking": (E.OVERRIDDEN,),
        "degraded": (E.MISSED, E.ENDURED),
    },
    "degraded": {
        "degraded": (
            E.FAILED, E.DOUBTED, E.REOPENED, E.CALLED, E.PROPOSED,
            E.MISSED, E.ENDURED, E.PAUSED, E.RESUMED,
        ),
        "holding": (E.HELD, E.FOUND),
        "checking": (E.CHANGED, E.OVERRIDDEN),
        "recovering": (E.RECALLED, E.EXCLUDED),
    },
}  # fmt: skip
TRANSITIONS: dict[Status, dict[Event, Status]] = {
    before: {event: after for after, events in leads.items() for event in events}
    for before, leads in LEADS.items()
}

HELD: frozenset[Status] = frozenset({"holding", "checking"})
ANY: frozenset[Status] = frozenset(TRANSITIONS)
UNMET: frozenset[Status] = frozenset({"searching", "recovering", "degraded"})
# While one of these lasts, a deployment is due, unless it is proposed or the problem is paused.
DUE: frozenset[Status] = frozenset({"searching", "recovering"})


class ModeRule(NamedTuple):
    """A mode begins with an event, and lasts until the status leaves `within` or it is ended."""

    begun_by: Event
    begun_in: frozenset[Status]
    within: frozenset[Status]
    ended_by: frozenset[Event] = frozenset()


MODES: dict[Mode, ModeRule] = {
    # The first deadline passed with nothing measured, so the first measure is deployed.
    "overdue": ModeRule(Event.EXPIRED, DUE, DUE, frozenset({Event.RECALLED, Event.RESUMED})),
    # The search is over, and what is left of the budget measures finalists.
    "concluding": ModeRule(Event.CALLED, DUE, DUE, frozenset({Event.CHANGED, Event.RECALLED})),
    # The solution held in this environment, so if it now fails, the environment has changed.
    "doubted": ModeRule(
        Event.DOUBTED,
        frozenset({"holding"}),
        frozenset({"checking"}),
        frozenset({Event.CHANGED, Event.REOPENED, Event.OVERRIDDEN}),
    ),
    # The deadline is met, and a person has yet to answer.
    "proposed": ModeRule(Event.PROPOSED, UNMET, UNMET, frozenset({Event.RECALLED, Event.MISSED})),
    # The solution holds, and a deadline runs for the decision whether to replace it.
    "reviewing": ModeRule(
        Event.REVIEWING,
        HELD,
        HELD,
        frozenset({Event.REVIEWED, Event.CHANGED, Event.OVERRIDDEN, Event.PAUSED}),
    ),
    # As "proposed", for a solution that holds.
    "offered": ModeRule(
        Event.OFFERED, HELD, HELD, frozenset({Event.RECALLED, Event.FOUND, Event.OVERRIDDEN})
    ),
    # It has failed, and no replacement was looked for, since its window keeps it.
    "enduring": ModeRule(Event.ENDURED, ANY, frozenset({"degraded"})),
    # Nothing is handed out, and no measure counts.
    "paused": ModeRule(Event.PAUSED, ANY, ANY, frozenset({Event.RESUMED})),
}


@dataclass(slots=True)
class Standing:
    status: Status = "searching"
    modes: list[Mode] = field(default_factory=list)


class Facts(Protocol):
    """What the guards need to know, beside the status and its modes."""

    @property
    def is_excluded(self) -> bool:
        """The deployed solution lies outside bounds that have since changed."""

    @property
    def is_in_danger(self) -> bool:
        """In this environment it was past `worst_allowed` or a limit, or it gives no measure."""

    @property
    def window_left(self) -> int:
        """For how many environments, this one included, its window runs."""

    @property
    def is_proposal_acceptable(self) -> bool | None:
        """None if no proposal is open."""

    @property
    def switches_late(self) -> bool: ...


class Machine:
    """Applies events, and has the *guards*: the tests that choose between events."""

    __slots__ = ("_facts", "_standing", "after_event")

    def __init__(self, standing: Standing, facts: Facts) -> None:
        self._standing, self._facts = standing, facts
        self.after_event: Callable[[Event], None] = lambda _: None

    def apply(self, event: Event) -> None:
        standing, before = self._standing, self._standing.status
        standing.status = TRANSITIONS[before][event]
        standing.modes = [
            mode
            for mode, rule in MODES.items()
            if (mode in standing.modes or (event is rule.begun_by and before in rule.begun_in))
            and standing.status in rule.within
            and event not in rule.ended_by
        ]
        self.after_event(event)

    @property
    def status(self) -> Status:
        return self._standing.status

    def is_in(self, mode: Mode) -> bool:
        return mode in self._standing.modes

    @property
    def is_at_rest(self) -> bool:
        return self.status == "holding" and not self._standing.modes

    @property
    def is_due(self) -> bool:
        """A deployment is due."""
        status, modes = self._standing.status, self._standing.modes
        return status in DUE and "proposed" not in modes and "paused" not in modes

    @property
    def is_deciding(self) -> bool:
        """A deployment is due, or the end of a review is."""
        return self.is_due or "reviewing" in self._standing.modes

    @property
    def is_waiting_for_approval(self) -> bool:
        return self.is_in("proposed") or self.is_in("offered")

    @property
    def has_held(self) -> bool:
        """The last verdict on the deployed solution, in this environment, was good."""
        return self.status == "holding" or self.is_in("doubted")

    @property
    def is_in_window(self) -> bool:
        """Bounds, limits and `worst_allowed` come first, and a recovery runs to its decision."""
        facts = self._facts
        if facts.window_left <= 0 or self.status == "recovering":
            return False
        return not (facts.is_excluded or facts.is_in_danger)

    @property
    def is_late(self) -> bool:
        """A deadline found nothing acceptable, and the first such find is to be taken."""
        is_acceptable = self._facts.is_proposal_acceptable
        has_missed = self.status == "degraded" if is_acceptable is None else not is_acceptable
        if not (has_missed and self._facts.switches_late):
            return False
        return not (self.is_in("paused") or self.is_in_window)

    @property
    def is_stranded(self) -> bool:
        """The solution is still out of bounds after its deadline, so any measure will do."""
        return self.status == "degraded" and self._facts.is_excluded and not self.is_in("proposed")
