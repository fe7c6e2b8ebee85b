"""Exact fitness: one measure settles everything, so there is nothing to remember."""

from collections.abc import Iterator
from math import isclose

from perdure.engine.problem.spec import MAX_BATCH
from perdure.engine.records import Measure
from perdure.engine.session.parts.evidence.base import Comparison, Evidence, Verdict
from perdure.engine.session.view import View
from perdure.engine.state.shape import Pick, Sentinel

LATE_REASON = "It is the first acceptable point found after the deadline."
# Two measures of one point may differ by this share through rounding alone.
ROUNDING = 1e-9


def compare_exactly(sentinel: Sentinel, score: float) -> Comparison:
    return Comparison(sentinel, not isclose(score, sentinel.last, rel_tol=ROUNDING))


class ExactEvidence(Evidence):
    has_finals = False

    def __init__(self, view: View) -> None:
        self._view = view

    @property
    def is_in_doubt(self) -> bool:
        return False

    def checks_wanted(self) -> int:
        known = self._view.deployed
        return int(known is None or not self._view.criterion.is_whole(known.outcomes))

    def weigh(self, measure: Measure) -> Verdict:
        return Verdict(measure)

    def reconsider(self) -> Verdict:
        return Verdict(None)

    def compare(self, sentinel: Sentinel, score: float) -> Comparison:
        return compare_exactly(sentinel, score)

    def search_room(self, pending: int, is_repeating: bool) -> int:
        return MAX_BATCH

    def next_finalist(self, picks: Iterator[Pick], pending: int) -> None:
        return None

    def take_finalist(self, measure: Measure) -> None:
        return None

    def withdraw_finalist(self, values: list[float]) -> None:
        return None

    def drop_barred(self) -> None:
        return None

    def amend(self, values: list[float], outcomes: dict[str, float]) -> None:
        return None

    def choose(self, picks: Iterator[Pick], is_early: bool) -> Pick | None:
        return next(picks, None)

    def choose_late(self, best: Measure | None) -> Pick | None:
        return Pick(best.values, best.score, best.outcomes, reason=LATE_REASON) if best else None

    def spend(self, evaluations: int) -> None:
        return None

    def reset(self) -> None:
        return None
