"""What may be read of a session: a little by its strategy, and more by its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from types import MappingProxyType
from typing import Literal

from perdure.engine.codec import Array
from perdure.engine.problem.acceptance import Criterion
from perdure.engine.problem.space import Space
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.records import Environment, Measure, Result
from perdure.engine.state.shape import Batch, NoiseEstimate, SessionState
from perdure.engine.status import Mode, Status
from perdure.engine.strategies.base import Limit, Terms
from perdure.engine.strategies.geometry import Geometry

# An estimate of the noise is used once it rests on this many pairs of measures.
FEWEST_PAIRS = 6
BEYOND_NOISE = 3.0  # deviations
# A point this near a rejected one, as a share of each range, is the same to a person.
SAME_SETTING = 1e-3


@dataclass(slots=True)
class Setting:
    """What the caller supplies, and the session does not store: the problem and the time."""

    spec: ProblemSpec
    space: Space
    criterion: Criterion
    now: float


class StrategyView:
    """The `Situation` of `strategies/base.py`, and the `Plant` of `strategies/modelled.py`."""

    __slots__ = ("_setting", "_state")

    def __init__(self, setting: Setting, state: SessionState) -> None:
        self._setting, self._state = setting, state

    @property
    def dimension(self) -> int:
        return self._setting.space.dimension

    @property
    def threshold(self) -> float:
        return self._setting.criterion.threshold

    @property
    def noise(self) -> float | None:
        return None if self._setting.spec.noise is None else self.deviation(None)

    def deviation(self, outcome: str | None) -> float | None:
        declared, estimate = self._declared_noise(outcome), self._state.evidence.noise
        if declared != "auto":
            return declared or 0.0
        if outcome is not None:
            estimate = self._state.evidence.outcome_noise.get(outcome, NoiseEstimate())
        return sqrt(estimate.variance) if estimate.pairs >= FEWEST_PAIRS else None

    def _declared_noise(self, outcome: str | None) -> float | Literal["auto"] | None:
        spec = self._setting.spec
        if outcome is None:
            return spec.noise
        return next(each.noise for each in spec.outcomes if each.name == outcome)

    @property
    def is_due(self) -> bool:
        return self._state.deployment.standing.is_deciding

    @property
    def terms(self) -> Terms | None:
        spec = self._setting.spec
        has_terms = spec.window or spec.switch_cost is not None
        return Terms(spec.window, spec.switch_cost or 0.0) if has_terms else None

    @property
    def evaluations_left(self) -> int | None:
        deadline = self._state.countdown.deadline
        return deadline.evaluations_left if deadline else None

    @property
    def time_left(self) -> float:
        """The share of the running deadline's time that is left; 1 if none runs."""
        deadline = self._state.countdown.deadline
        if deadline and deadline.at is not None and deadline.at > deadline.started_at:
            return (deadline.at - self._setting.now) / (deadline.at - deadline.started_at)
        return 1.0

    @property
    def budget_left(self) -> float:
        left, whole = self.evaluations_left, self._setting.spec.budget.evaluations
        return min(self.time_left, left / whole if left is not None and whole else 1.0, 1.0)

    def score(self, result: Result) -> float:
        return self._setting.criterion.scores([result])[0]

    def accepts(self, score: float, outcomes: dict[str, float]) -> bool:
        return self._setting.criterion.accepts(Measure([], score, outcomes))

    @property
    def geometry(self) -> Geometry:
        return self._setting.space.cube

    @property
    def floor(self) -> float | None:
        return self._setting.criterion.floor

    @property
    def limits(self) -> Sequence[Limit]:
        return self._setting.criterion.limits

    @property
    def context(self) -> Mapping[str, float]:
        return MappingProxyType(self._state.environments.current.context or {})

    @property
    def deployed_point(self) -> Array | None:
        solution = self._state.deployment.solution
        return self._setting.space.encode(solution.record.values) if solution else None


class View(StrategyView):
    __slots__ = ()

    @property
    def spec(self) -> ProblemSpec:
        return self._setting.spec

    @property
    def space(self) -> Space:
        return self._setting.space

    @property
    def criterion(self) -> Criterion:
        return self._setting.criterion

    @property
    def now(self) -> float:
        return self._setting.now

    @property
    def environment(self) -> int:
        return self._state.environments.current.number

    @property
    def environment_record(self) -> Environment:
        return self._state.environments.current

    @property
    def status(self) -> Status:
        return self._state.deployment.standing.status

    def is_in(self, mode: Mode) -> bool:
        return mode in self._state.deployment.standing.modes

    @property
    def has_modes(self) -> bool:
        return bool(self._state.deployment.standing.modes)

    @property
    def is_due(self) -> bool:
        """Unlike a strategy, the parts tell a deployment that is due from a review."""
        return self._state.deployment.standing.is_due

    @property
    def is_deciding(self) -> bool:
        return self._state.deployment.standing.is_deciding

    @property
    def is_waiting_for_approval(self) -> bool:
        return self.is_in("proposed") or self.is_in("offered")

    @property
    def window_end(self) -> int:
        """The first environment in which the solution may be replaced."""
        solution = self._state.deployment.solution
        return solution.record.deployed_in + (self.spec.window or 0) if solution else 0

    @property
    def is_in_window(self) -> bool:
        """Bounds and the outcomes' limits come first, and a recovery runs to its decision."""
        if self.environment >= self.window_end or self.is_excluded or self.status == "recovering":
            return False
        return not ((deployed := self.deployed) and self.criterion.broken(deployed.outcomes))

    @property
    def kept_until(self) -> int | None:
        return self.window_end - 1 if self.is_in_window else None

    @property
    def is_late(self) -> bool:
        """Whether a deadline found nothing acceptable, and the first such find is to be taken."""
        proposal = self._state.approval.proposal
        has_missed = not proposal.is_acceptable if proposal else self.status == "degraded"
        return (
            has_missed and self.spec.late_switch and not (self.is_in("paused") or self.is_in_window)
        )

    @property
    def is_excluded(self) -> bool:
        """Whether the deployed solution lies outside bounds that have since changed."""
        solution = self._state.deployment.solution
        return bool(solution and solution.is_excluded)

    @property
    def is_stranded(self) -> bool:
        """Whether it is still out of bounds after its deadline, so that any measure will do."""
        return self.is_excluded and self.status == "degraded" and not self.is_in("proposed")

    @property
    def has_rejections(self) -> bool:
        return bool(self._state.approval.rejected)

    def may_deploy(self, values: list[float]) -> bool:
        return self.space.allows(values) and not self.is_rejected(values)

    def is_rejected(self, values: list[float]) -> bool:
        return any(
            all(
                one == other
                if axis.step or axis.low == axis.high
                else abs(axis.share(one) - axis.share(other)) < SAME_SETTING
                for axis, one, other in zip(self.space.axes, values, rejected, strict=True)
            )
            for rejected in self._state.approval.rejected
        )

    @property
    def is_operated(self) -> bool:
        """Whether it has had a reading, or a solution from a person, as no benchmark gives."""
        return self._state.retries.is_operated

    @property
    def may_try_anywhere(self) -> bool:
        spec = self.spec
        is_limited = (
            spec.live or spec.worst_allowed is not None or (spec.is_modelled and self.limits)
        )
        return not (is_limited or any(each.max_step for each in spec.variables))

    @property
    def batches(self) -> Sequence[Batch]:
        return self._state.candidates.batches

    @property
    def offered(self) -> int:
        """How many candidates were handed out in this environment."""
        return self._state.quota.offered

    @property
    def latest_deployment(self) -> int | None:
        solution = self._state.deployment.solution
        return solution.record.id if solution else None

    @property
    def deployed_values(self) -> list[float] | None:
        solution = self._state.deployment.solution
        return solution.record.values if solution else None

    @property
    def deployed(self) -> Measure | None:
        """The deployed solution, if it was measured in this environment."""
        solution = self._state.deployment.solution
        if not solution or solution.fitness is None or solution.measured_in != self.environment:
            return None
        score = self.criterion.score(solution.fitness)
        return Measure(solution.record.values, score, solution.outcomes)

    def is_exact(self, outcome: str | None) -> bool:
        return self._declared_noise(outcome) is None

    def completed(self, measure: Measure) -> Measure:
        """A measure of the deployed solution, with what else this environment has shown of it."""
        known = self.deployed
        if known is None or self.criterion.is_whole(measure.outcomes):
            return measure
        found, names = known.outcomes | measure.outcomes, self.criterion.outcome_names
        return Measure(measure.values, measure.score, {n: found[n] for n in names if n in found})

    def breaches(self, outcomes: Mapping[str, float]) -> dict[str, float]:
        """Those further past a limit than noise could explain. Unknown noise explains nothing."""
        return {
            each.outcome: outcomes[each.outcome]
            for each in self.criterion.broken(outcomes)
            if each.margin(outcomes) < -BEYOND_NOISE * (self.deviation(each.outcome) or 0.0)
        }

    @property
    def has_held(self) -> bool:
        """Whether the last verdict on the deployed solution, in this environment, was good."""
        return self.status == "holding" or self.is_in("doubted")

    @property
    def is_recovery_restarted(self) -> bool:
        """Whether a detected change has already restarted the running budget's count."""
        deadline, current = self._state.countdown.deadline, self._state.environments.current
        return bool(deadline and current.cause == "detected" and current.number > deadline.began_in)
