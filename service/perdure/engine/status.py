"""A deployment's statuses, and every transition between them.

A session starts `searching` and is at rest in `holding`. A change makes the deployed solution's
fitness unknown (`checking`) until one measure sends it back to `holding` or on to `recovering`.
Under noise that takes several, and a doubt leads to `checking` too.
`searching` and `recovering` run against a deadline and end with a decision: `holding` if that
found an acceptable solution, `degraded` if not. A change does not end them, since a deployment is
still due. No row lets `FOUND` leave `holding` or `checking`: a solution that may hold is kept.
"""

from enum import Enum, auto
from typing import Literal

Status = Literal["searching", "holding", "checking", "recovering", "degraded"]


class Event(Enum):
    CHANGED = auto()  # a new environment began
    HELD = auto()  # the deployed solution was measured, and is acceptable
    FAILED = auto()  # the deployed solution was measured, and is not
    DOUBTED = auto()  # a noisy measure went against what was known of it
    FOUND = auto()  # an acceptable solution was deployed
    MISSED = auto()  # a decision found nothing acceptable
    OVERRIDDEN = auto()  # a user deployed a solution of their own


TRANSITIONS: dict[Status, dict[Event, Status]] = {
    "searching": {
        Event.CHANGED: "searching",
        Event.FOUND: "holding",
        Event.MISSED: "degraded",
        Event.OVERRIDDEN: "checking",
    },
    "holding": {
        Event.DOUBTED: "checking",
        Event.CHANGED: "checking",
        Event.HELD: "holding",
        Event.FAILED: "recovering",
        Event.OVERRIDDEN: "checking",
    },
    "checking": {
        Event.CHANGED: "checking",
        Event.HELD: "holding",
        Event.FAILED: "recovering",
        Event.OVERRIDDEN: "checking",
    },
    "recovering": {
        Event.CHANGED: "recovering",
        Event.HELD: "holding",
        Event.FAILED: "recovering",
        Event.FOUND: "holding",
        Event.MISSED: "degraded",
        Event.OVERRIDDEN: "checking",
    },
    "degraded": {
        Event.CHANGED: "checking",
        Event.HELD: "holding",
        Event.FAILED: "degraded",
        Event.FOUND: "holding",
        Event.MISSED: "degraded",
        Event.OVERRIDDEN: "checking",
    },
}

# While one of these lasts, a deployment is due.
DUE: frozenset[Status] = frozenset({"searching", "recovering"})
