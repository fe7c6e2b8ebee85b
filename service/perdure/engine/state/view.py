"""The facts that every part of a session may read. It holds no rule about what to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import sqrt
from typing import Literal

from perdure.engine.problem import ways
from perdure.engine.problem.acceptance import Criterion
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Environment, Measure, Result
from perdure.engine.state.shape import NoiseEstimate, SessionState, Solution

# An estimate of the noise is used once it rests on this many pairs of measures.
FEWEST_PAIRS = 6
STEADY_GAPS = 4
BEYOND_NOISE, HARM_DEVIATIONS = 3.0, 2.0


@dataclass(slots=True)
class View:
    """The definition and the time come from the caller, and are not stored."""

    spec: ProblemSpec
    space: Space
    now: float
    _state: SessionState
    criterion: Criterion = field(init=False)

    def __post_init__(self) -> None:
        self.criterion = Criterion(self.spec)
        self.follow_noise()

    def follow_noise(self) -> None:
        """With a tolerance the model itself keeps its distance from the limits."""
        if not self.spec.tolerance:
            self.criterion.back_off(self.deviation)

    @property
    def environment(self) -> Environment:
        return self._state.environments.current

    @property
    def offered(self) -> int:
        """How many candidates were handed out in this environment."""
        return self._state.quota.offered

    @property
    def evaluations(self) -> int:
        """How many measures were ever told."""
        return self._state.recorder.evaluations

    @property
    def next_id(self) -> int:
        return self._state.candidates.next_id

    @property
    def solution(self) -> Solution | None:
        return self._state.deployment.solution

    @property
    def deployed_values(self) -> list[float] | None:
        return solution.record.values if (solution := self.solution) else None

    @property
    def deployed(self) -> Measure | None:
        """The deployed solution, if it was measured in this environment."""
        is_current = self.solution and self.solution.measured_in == self.environment.number
        return self.last_measure if is_current else None

    @property
    def last_measure(self) -> Measure | None:
        """Of the deployed solution, in any environment."""
        if not (solution := self.solution) or solution.fitness is None:
            return None
        score = self.criterion.score(solution.fitness)
        return Measure(solution.record.values, score, solution.outcomes, solution.measured_at)

    def is_before_change(self, result: Result) -> bool:
        current = self.environment
        is_earlier = (result.environment or current.number) < current.number
        return is_earlier or (result.at is not None and result.at < current.started_at)

    def may_deploy(self, values: list[float]) -> bool:
        allows = self.space.is_feasible if self.spec.live else self.space.allows
        is_rejected = any(self.space.is_same(values, e) for e in self._state.approval.rejected)
        is_reachable = not self.pins or ways.is_at(self.space, values, self.pinned(values))
        return allows(values) and is_reachable and not is_rejected

    # What `session/safety` has found

    @property
    def pins(self) -> Mapping[str, float]:
        """The variables that are stuck, and where."""
        return self._state.safety.sticking.pins

    @property
    def offsets(self) -> list[str]:
        """The variables whose readback keeps a distance from the setpoint, but may follow it."""
        gaps = self._state.safety.sticking.gaps
        return [name for name in gaps if len(gaps[name]) >= STEADY_GAPS and name not in self.pins]

    def pinned(self, values: list[float]) -> list[float]:
        return [self.pins.get(name, e) for name, e in zip(self.space.names, values, strict=True)]

    @property
    def is_stopped(self) -> bool:
        """No trial may be made for now."""
        is_all_pinned = self.pins and all(
            e.is_fixed or e.name in self.pins for e in self.spec.variables
        )
        return bool(self._state.safety.guard.rest or is_all_pinned or self.offsets)

    @property
    def is_lost(self) -> bool:
        """The solution gives no measure."""
        return bool(self.solution and self._state.safety.retreat.lost == self.solution.record.id)

    @property
    def is_untried(self) -> bool:
        steering, solution = self._state.steering, self.solution
        return bool(steering and solution and steering.untried == solution.record.id)

    def scatter(self, quantity: str) -> float:
        """The deviation of a measure, as far as anything knows it."""
        if (steering := self._state.steering) and not self.is_exact(quantity or None):
            return (steering.outcome_noise.get(quantity) if quantity else steering.noise) or 0.0
        return self.deviation(quantity or None) or 0.0

    def knows_scatter(self, quantity: str) -> bool:
        if steering := self._state.steering:
            return steering.noise is not None or self.is_exact(quantity or None)
        return self.deviation(quantity or None) is not None

    def harms(self, measure: Measure, deviations: float = HARM_DEVIATIONS) -> dict[str, float]:
        """As the criterion's, but only those that noise would hardly explain."""
        harms = self.criterion.harms(measure)
        return {name: e for name, e in harms.items() if e > deviations * self.scatter(name)}

    @property
    def solution_harms(self) -> list[str]:
        """The last measure must show it, and the verdict or the model must agree.

        Once the alarm stands, less will do, or noise would clear it and raise it again.
        """
        if not (self.criterion.limits or self.criterion.floor is not None):
            return []
        is_raised = any(each.code == "harm" for each in self._state.alarms)
        last, deviations = self.last_measure, HARM_DEVIATIONS * (not is_raised)
        harms = self.harms(last, deviations) if last else {}
        if steering := self._state.steering:
            return [name for name in harms if name in steering.harms]
        return [] if self._state.status == "holding" else [*harms]

    # Noise, of an outcome or with None of the score

    def is_exact(self, outcome: str | None) -> bool:
        return self._declared_noise(outcome) is None

    def deviation(self, outcome: str | None) -> float | None:
        """It is 0 if exact, and None if unknown."""
        declared, estimate = self._declared_noise(outcome), self._state.evidence.noise
        if declared != "auto":
            return declared or 0.0
        if self.spec.tolerance:  # its model finds the noise out
            return None
        if outcome is not None:
            estimate = self._state.evidence.outcome_noise.get(outcome, NoiseEstimate())
        return sqrt(estimate.variance) if estimate.pairs >= FEWEST_PAIRS else None

    def _declared_noise(self, outcome: str | None) -> float | Literal["auto"] | None:
        if outcome is None:
            return self.spec.noise
        return next(each.noise for each in self.spec.outcomes if each.name == outcome)

    @property
    def noise(self) -> float | None:
        """The score's deviation, if it is noisy and that is known."""
        return None if self.spec.noise is None else self.deviation(None)

    def breaches(self, outcomes: Mapping[str, float]) -> dict[str, float]:
        """Those further past a limit than noise could explain. Unknown noise explains nothing."""
        return {
            each.outcome: outcomes[each.outcome]
            for each in self.criterion.broken(outcomes)
            if each.margin(outcomes) < -BEYOND_NOISE * (self.deviation(each.outcome) or 0.0)
        }

    # The `Facts` of `status.py`

    @property
    def is_excluded(self) -> bool:
        return bool(self.solution and self.solution.is_excluded)

    @property
    def is_past_limit(self) -> bool:
        return bool((deployed := self.deployed) and self.criterion.broken(deployed.outcomes))

    @property
    def is_in_danger(self) -> bool:
        is_under = (deployed := self.deployed) and "" in self.criterion.harms(deployed)
        return bool(is_under or self.is_past_limit or self.is_lost)

    @property
    def window_left(self) -> int:
        if not (self.spec.window and self.solution):
            return 0
        return self.solution.record.deployed_in + self.spec.window - self.environment.number

    @property
    def is_proposal_acceptable(self) -> bool | None:
        return proposal.is_acceptable if (proposal := self._state.approval.proposal) else None

    @property
    def switches_late(self) -> bool:
        return self.spec.late_switch
