"""Keeps a solution deployed: judges its measures, runs the deadline and makes the decision."""

from collections.abc import Callable

from perdure.engine.records import Deployment, Journal
from perdure.engine.space import Space
from perdure.engine.spec import MAX_BATCH, ProblemSpec
from perdure.engine.state import Deadline, Measured, SessionState, Solution
from perdure.engine.status import DUE, TRANSITIONS, Event
from perdure.engine.strategies.base import Choice

BEST_REASON = "It is the fittest point measured in this environment."
LATE_REASON = "It is the first acceptable point found after the deadline."
DEGRADED_REASON = "Nothing acceptable was found in time; it is the fittest point measured."


class Keeper:
    """Also the `Situation` that the strategy sees."""

    rank: Callable[[], list[Choice]]

    def __init__(self, spec: ProblemSpec, space: Space, state: SessionState, now: float) -> None:
        self.spec = spec
        self.space = space
        self.state = state
        self.now = now
        self.journal = Journal()
        self.sign = 1.0 if spec.direction == "maximize" else -1.0
        self.dimension = space.dimension

    @property
    def threshold(self) -> float:
        return self.sign * self.spec.threshold

    @property
    def is_due(self) -> bool:
        return self.state.status in DUE

    @property
    def evaluations_left(self) -> int | None:
        return self.state.deadline.evaluations_left if self.state.deadline else None

    @property
    def budget_left(self) -> float:
        deadline, share = self.state.deadline, 1.0
        if deadline and deadline.at is not None and deadline.at > deadline.started_at:
            share = (deadline.at - self.now) / (deadline.at - deadline.started_at)
        if deadline and deadline.evaluations_left is not None and self.spec.budget.evaluations:
            share = min(share, deadline.evaluations_left / self.spec.budget.evaluations)
        return min(share, 1.0)

    @property
    def deployed_score(self) -> float | None:
        """The deployed solution's score, if it was measured in this environment."""
        solution = self.state.solution
        if not solution or solution.measured_in != self.state.environment.number:
            return None
        return None if solution.fitness is None else self.sign * solution.fitness

    def start_budget(self) -> None:
        budget = self.spec.budget
        at = None if budget.seconds is None else self.now + budget.seconds
        self.state.deadline = Deadline(self.now, at, budget.evaluations)

    def change(self) -> None:
        state = self.state
        self._apply(Event.CHANGED)
        state.best = None
        if state.deadline and state.deadline.evaluations_left is not None:
            state.deadline.evaluations_left = (
                self.spec.budget.evaluations or state.deadline.evaluations_left
            )

    def measure(self, fitness: float) -> None:
        """Take a measure of the deployed solution."""
        solution, environment = self.state.solution, self.state.environment
        assert solution
        if environment.carried_fitness is None and not environment.switched:
            environment.carried_fitness = fitness
        solution.fitness = environment.fitness = fitness
        solution.measured_in = environment.number
        self.judge()

    def judge(self) -> None:
        """Hold this environment's measure of the deployed solution against the threshold."""
        solution, score = self.state.solution, self.deployed_score
        if solution is None or score is None:
            return
        if score < self.threshold:
            solution.acceptable_since = None
            self._apply(Event.FAILED)
            if self.is_due and not self.state.deadline:
                self.start_budget()
            return
        self._apply(Event.HELD)
        if solution.acceptable_since is None:
            solution.acceptable_since = self.state.environment.number
        survived = self.state.environment.number - solution.acceptable_since
        if survived != solution.record.survived:
            solution.record.survived = survived
            self.journal.deployments.append(solution.record)

    def safe_run(self) -> int:
        """How many results may be taken at once with no decision falling among them."""
        state = self.state
        if state.overdue or (state.status == "degraded" and self.spec.late_switch):
            return 1
        return self.evaluations_left or MAX_BATCH

    def spend(self, count: int = 1) -> None:
        """Count evaluations, and decide if that is now called for."""
        state = self.state
        deadline = state.deadline
        if deadline is None:
            if state.overdue or state.status == "degraded":
                self.catch_up()
        elif deadline.evaluations_left is not None:
            deadline.evaluations_left -= count
            if deadline.evaluations_left <= 0:
                self.meet_deadline()

    def catch_up(self) -> None:
        """Deploy what has come in since a deadline that was missed."""
        best = self.state.best
        if self.state.overdue:
            self.decide()
        elif best and best.score >= self.threshold and self.spec.late_switch:
            self._deploy(best, LATE_REASON)

    def meet_deadline(self) -> None:
        self.decide()
        if self.state.status == "searching":
            self.state.deadline, self.state.overdue = None, True

    def decide(self, early: bool = False) -> None:
        """Deploy the best that is known. An early decision settles for nothing unacceptable."""
        state = self.state
        if Event.FOUND not in TRANSITIONS[state.status]:
            return
        for choice in self.rank():
            if choice.score >= self.threshold:
                values = self.space.decode(choice.point[None])[0].tolist()
                self._deploy(Measured(values, choice.score), choice.reason, choice)
                return
        if early:
            return
        best, deployed_score = state.best, self.deployed_score
        if best and best.score >= self.threshold:
            self._deploy(best, BEST_REASON)
        elif best and (
            not state.solution or (deployed_score is not None and best.score > deployed_score)
        ):
            self._deploy(best, DEGRADED_REASON)
        elif state.solution:
            self._apply(Event.MISSED)

    def override(self, values: list[float], reason: str) -> None:
        self._replace(values, None, reason)
        self._apply(Event.OVERRIDDEN)

    def _deploy(self, measured: Measured, reason: str, choice: Choice | None = None) -> None:
        state = self.state
        solution = self._replace(measured.values, self.sign * measured.score, reason)
        if choice:
            solution.record.robustness = choice.robustness
            solution.record.expected_survival = choice.expected_survival
        if state.deadline:
            solution.record.recovery_seconds = max(self.now - state.deadline.started_at, 0.0)
        if measured.score >= self.threshold:
            solution.acceptable_since = state.environment.number
            self._apply(Event.FOUND)
        else:
            self._apply(Event.MISSED)

    def _replace(self, values: list[float], fitness: float | None, reason: str) -> Solution:
        state, environment = self.state, self.state.environment
        number = 1
        if state.solution:
            state.solution.record.ended_in = environment.number
            self.journal.deployments.append(state.solution.record)
            number = state.solution.record.id + 1
        record = Deployment(number, values, fitness, environment.number, self.now, reason)
        self.journal.deployments.append(record)
        measured_in = None if fitness is None else environment.number
        state.solution = Solution(record, fitness, measured_in, None)
        environment.deployment, environment.fitness, environment.switched = number, fitness, True
        return state.solution

    def _apply(self, event: Event) -> None:
        state = self.state
        state.status = TRANSITIONS[state.status][event]
        if state.status not in DUE:
            state.deadline, state.overdue = None, False
