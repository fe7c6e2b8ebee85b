"""What is acceptable, and how a fitness becomes a score, which is always better when higher."""

from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import replace
from math import inf
from statistics import NormalDist

from perdure.engine.problem.outcomes import USUAL_OVERRUN_SHARE
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Measure, Result
from perdure.engine.strategies.base import FAILED, Limit, Terms
from perdure.engine.strategies.modelled import Tolerance


def _tolerance(given: float | str | None) -> Tolerance | None:
    if isinstance(given, str):
        return Tolerance(float(given[:-1]) / 100, is_share=True)
    return Tolerance(given, is_share=False) if given else None


class Criterion:
    def __init__(self, spec: ProblemSpec) -> None:
        self._sign = 1.0 if spec.direction == "maximize" else -1.0
        self.threshold = -inf if spec.threshold is None else self.score(spec.threshold)
        self.tolerance = _tolerance(spec.tolerance)
        usual = USUAL_OVERRUN_SHARE if spec.tolerance else None
        # How many deviations of a measure each outcome's mean is to keep from its limits.
        self.clearances = {
            each.name: -NormalDist().inv_cdf(share)
            for each in spec.outcomes
            if (share := each.overrun_share or usual)
        }
        self.floor = None if spec.worst_allowed is None else self.score(spec.worst_allowed)
        has_terms = spec.window or spec.switch_cost is not None
        self.terms = Terms(spec.window, spec.switch_cost or 0.0) if has_terms else None
        self.outcome_names = [each.name for each in spec.outcomes]
        self._given_limits = [
            Limit(each.name, sign, bound)
            for each in spec.outcomes
            for sign, bound in ((1.0, each.at_least), (-1.0, each.at_most))
            if bound is not None
        ]
        self.limits = [*self._given_limits]
        self._valid = {
            name: (-inf if low is None else low, inf if high is None else high)
            for name, (low, high) in spec.valid.items()
        }

    def valid_part(self, measure: Measure) -> Measure | None:
        """Without the values that no sensor could truly show. None if the fitness is one."""
        if not self._valid or measure.score == FAILED:
            return measure
        if not self.only_valid({"fitness": self.fitness(measure.score)}):
            return None
        outcomes, context = map(self.only_valid, (measure.outcomes, measure.context or {}))
        return replace(measure, outcomes=outcomes, context=context or None)

    def only_valid(self, named: Mapping[str, float]) -> dict[str, float]:
        ranges = ((name, e, self._valid.get(name, (-inf, inf))) for name, e in named.items())
        return {name: value for name, value, (low, high) in ranges if low <= value <= high}

    def harms(self, measure: Measure) -> dict[str, float]:
        """How far it is past each limit as given, and under the empty name `worst_allowed`."""
        found = {
            each.outcome: -each.margin(measure.outcomes)
            for each in self._given_limits
            if each.outcome in measure.outcomes and each.margin(measure.outcomes) < 0
        }
        is_under = self.floor is not None and measure.score < self.floor
        return ({"": (self.floor or 0.0) - measure.score} if is_under else {}) | found

    def back_off(self, deviation: Callable[[str], float | None]) -> None:
        """Bring each limit in by its outcome's clearance, though never past the other limit."""
        given = self._given_limits
        for place, (name, sign, bound) in enumerate(given) if self.clearances else ():
            width = min(
                (abs(e.bound - bound) for e in given if e[:2] == (name, -sign)), default=inf
            )
            clearance = self.clearances.get(name, 0.0) * (deviation(name) or 0.0)
            self.limits[place] = Limit(name, sign, bound + sign * min(clearance, width / 2))

    def score(self, fitness: float) -> float:
        return self._sign * fitness

    def fitness(self, score: float) -> float:
        return self._sign * score

    def scores(self, results: Iterable[Result]) -> list[float]:
        sign = self._sign
        return [FAILED if each.fitness is None else sign * each.fitness for each in results]

    def accepts(self, measure: Measure) -> bool:
        """The one test of whether a measure is good enough. It needs every outcome."""
        return not self.rules_out(measure) and self.is_whole(measure.outcomes)

    def rules_out(self, measure: Measure) -> bool:
        """Whether it is unacceptable, whatever any outcome that it lacks may be."""
        return measure.score < self.threshold or bool(self.broken(measure.outcomes))

    def is_whole(self, outcomes: Sized) -> bool:
        return len(outcomes) == len(self.outcome_names)

    def broken(self, outcomes: Mapping[str, float]) -> list[Limit]:
        return [e for e in self.limits if e.outcome in outcomes and e.margin(outcomes) < 0]

    def order(self, measure: Measure) -> tuple[float, ...]:
        """A key by which the better is greater. Keeping within the limits comes before fitness."""
        broken = self.broken(measure.outcomes)
        excess = sum(-each.margin(measure.outcomes) / (abs(each.bound) or 1) for each in broken)
        return -len(broken), -excess, measure.score
