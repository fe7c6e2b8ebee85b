"""Exact fitness: one measure settles everything, so there is nothing to remember."""

from dataclasses import dataclass
from math import isclose

from perdure.engine.records import Measure
from perdure.engine.session.evidence.base import Comparison, Evidence, Verdict
from perdure.engine.state.shape import Pick, Sentinel
from perdure.engine.state.view import View

LATE_REASON = "It is the first acceptable point found after the deadline."
# Two measures of one point may differ by this share through rounding alone.
ROUNDING = 1e-9


def compare_exactly(sentinel: Sentinel, score: float) -> Comparison:
    return Comparison(sentinel, not isclose(score, sentinel.last, rel_tol=ROUNDING))


@dataclass
class ExactEvidence(Evidence):
    view: View

    def checks_wanted(self) -> int:
        known = self.view.deployed
        return int(known is None or not self.view.criterion.is_whole(known.outcomes))

    def weigh(self, measure: Measure) -> Verdict:
        return Verdict(measure)

    def reconsider(self) -> Verdict:
        return Verdict(None)

    def compare(self, sentinel: Sentinel, score: float) -> Comparison:
        return compare_exactly(sentinel, score)

    def choose_late(self, best: Measure | None) -> Pick | None:
        return Pick.of(best, LATE_REASON) if best else None
