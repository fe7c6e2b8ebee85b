"""The facts that every part of a session may read. It holds no rule about what to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import sqrt
from typing import Literal

from perdure.engine.problem.acceptance import Criterion
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Environment, Measure
from perdure.engine.state.shape import NoiseEstimate, SessionState, Solution

# An estimate of the noise is used once it rests on this many pairs of measures.
FEWEST_PAIRS = 6
BEYOND_NOISE = 3.0  # deviations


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

    def may_deploy(self, values: list[float]) -> bool:
        allows = self.space.is_feasible if self.spec.live else self.space.allows
        return allows(values) and not any(
            self.space.is_same(values, each) for each in self._state.approval.rejected
        )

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
