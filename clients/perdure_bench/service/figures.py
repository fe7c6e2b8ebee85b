"""What each part is given, and what it reports."""

from typing import NamedTuple

TURNS = 5
PATIENCE_SECONDS = 120


class Sizes(NamedTuple):
    seconds: float  # of each timing
    history: int
    problems: int
    pollers: int


class Figure(NamedTuple):
    name: str
    measured: str
    beside: str = ""
    ratio: float | None = None
