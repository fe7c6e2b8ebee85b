"""A deployment's status and modes, and every transition between them.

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
through `Standing.apply`, and nothing else writes a status or a mode.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal, NamedTuple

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


TRANSITIONS: dict[Status, dict[Event, Status]] = {
    "searching": {
        Event.CHANGED: "searching",
        Event.CALLED: "searching",
        Event.FOUND: "holding",
        Event.MISSED: "degraded",
        Event.EXPIRED: "searching",
        Event.PROPOSED: "searching",
        Event.RECALLED: "searching",
        Event.OVERRIDDEN: "checking",
    },
    "holding": {
        Event.CHANGED: "checking",
        Event.HELD: "holding",
        Event.FAILED: "recovering",
        Event.DOUBTED: "checking",
        Event.REOPENED: "checking",
        Event.OVERRIDDEN: "checking",
    },
    "checking": {
        Event.CHANGED: "checking",
        Event.HELD: "holding",
        Event.FAILED: "recovering",
        Event.DOUBTED: "checking",
        Event.REOPENED: "checking",
        Event.OVERRIDDEN: "checking",
    },
    "recovering": {
        Event.CHANGED: "recovering",
        Event.HELD: "holding",
        Event.FAILED: "recovering",
        Event.DOUBTED: "recovering",
        Event.REOPENED: "recovering",
        Event.CALLED: "recovering",
        Event.PROPOSED: "recovering",
        Event.RECALLED: "recovering",
        Event.FOUND: "holding",
        Event.MISSED: "degraded",
        Event.OVERRIDDEN: "checking",
    },
    "degraded": {
        Event.CHANGED: "checking",
        Event.HELD: "holding",
        Event.FAILED: "degraded",
        Event.DOUBTED: "degraded",
        Event.REOPENED: "degraded",
        Event.CALLED: "degraded",
        Event.PROPOSED: "degraded",
        Event.RECALLED: "recovering",
        Event.FOUND: "holding",
        Event.MISSED: "degraded",
        Event.OVERRIDDEN: "checking",
    },
}

for _status, _row in TRANSITIONS.items():
    _row |= {Event.PAUSED: _status, Event.RESUMED: _status}
    if _status != "searching":
        _row |= {Event.EXCLUDED: "recovering", Event.ENDURED: "degraded"}
HELD: frozenset[Status] = frozenset({"holding", "checking"})
for _status in HELD:
    _unmoving = (Event.REVIEWING, Event.REVIEWED, Event.OFFERED, Event.RECALLED)
    TRANSITIONS[_status] |= dict.fromkeys(_unmoving, _status) | {Event.FOUND: "holding"}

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

    @property
    def is_due(self) -> bool:
        return self.status in DUE and "proposed" not in self.modes and "paused" not in self.modes

    @property
    def is_deciding(self) -> bool:
        return self.is_due or "reviewing" in self.modes

    def apply(self, event: Event) -> None:
        before, self.status = self.status, TRANSITIONS[self.status][event]
        self.modes = [
            mode
            for mode, rule in MODES.items()
            if (mode in self.modes or (event is rule.begun_by and before in rule.begun_in))
            and self.status in rule.within
            and event not in rule.ended_by
        ]
