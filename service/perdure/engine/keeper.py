"""Keeps a solution deployed: judges its measures, runs the deadline and makes the decision."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from perdure.engine.detection import Sentinel
from perdure.engine.records import Deployment, Journal
from perdure.engine.space import Space
from perdure.engine.spec import MAX_BATCH, ProblemSpec
from perdure.engine.state import Deadline, Doubt, Pick, SessionState, Solution
from perdure.engine.status import DUE, TRANSITIONS, Event
from perdure.engine.strategies import STRATEGIES
from perdure.engine.strategies.base import Strategy

BEST_REASON = "It is the fittest point measured in this environment."
LATE_REASON = "It is the first acceptable point found after the deadline."
DEGRADED_REASON = "Nothing acceptable was found in time; it is the fittest point measured."


class Keeper:
    """Also the `Situation` that the strategy sees."""

    def __init__(
        self,
        spec: ProblemSpec,
        space: Space,
        state: SessionState,
        core: Any,
        regions: dict[int, Any],
    ) -> None:
        self.spec = spec
        self.space = space
        self.state = state
        self.now = state.environment.started_at
        self.journal = Journal()
        self.sign = 1.0 if spec.direction == "maximize" else -1.0
        self.dimension = space.dimension
        self._strategy = STRATEGIES[spec.strategy.name](spec.strategy, self, core, regions)
        self.has_used_strategy = True

    @property
    def strategy(self) -> Strategy[Any, Any, Any]:
        """Most requests never reach it, and then its regions need no saving."""
        self.has_used_strategy = True
        return self._strategy

    def peek(self) -> Strategy[Any, Any, Any]:
        """For a caller that only reads."""
        return self._strategy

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
    def noise(self) -> float | None:
        return self.state.noise.deviation if self.spec.noise == "auto" else self.spec.noise

    @property
    def time_left(self) -> float:
        deadline = self.state.deadline
        if deadline and deadline.at is not None and deadline.at > deadline.started_at:
            return (deadline.at - self.now) / (deadline.at - deadline.started_at)
        return 1.0

    @property
    def budget_left(self) -> float:
        deadline, share = self.state.deadline, self.time_left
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

    def start_budget(self, doubt: Doubt | None = None) -> None:
        """What confirming a failure took is part of the budget."""
        budget = self.spec.budget
        since, spent = (doubt.since, doubt.spent) if doubt else (self.now, 0)
        at = None if budget.seconds is None else max(since + budget.seconds, self.now)
        left = budget.evaluations and max(budget.evaluations - spent, 1)
        self.state.deadline = Deadline(since, self.state.environment.number, at, left)

    def raise_doubt(self, is_news: bool) -> Doubt:
        if self.state.status == "holding":
            self._apply(Event.DOUBTED)
        self.state.doubt = Doubt(self.now, is_news)
        return self.state.doubt

    def change(self) -> None:
        state = self.state
        self._apply(Event.CHANGED)
        state.best, state.doubt, state.finalists, state.in_finals = None, None, [], False
        if state.deadline and state.deadline.evaluations_left is not None:
            state.deadline.evaluations_left = (
                self.spec.budget.evaluations or state.deadline.evaluations_left
            )

    def measure(self, fitness: float, doubt: Doubt | None = None) -> None:
        """Take the deployed solution's fitness, and the doubt that it settles, if any."""
        solution, environment = self.state.solution, self.state.environment
        assert solution
        if environment.carried_fitness is None and not environment.switched:
            environment.carried_fitness = fitness
        solution.fitness = environment.fitness = fitness
        solution.measured_in = environment.number
        self.judge(doubt)

    def judge(self, doubt: Doubt | None = None) -> None:
        """Hold this environment's measure of the deployed solution against the threshold."""
        solution, score = self.state.solution, self.deployed_score
        if solution is None or score is None:
            return
        if score < self.threshold:
            solution.acceptable_since = None
            self._apply(Event.FAILED)
            if self.is_due and not self.state.deadline:
                self.start_budget(doubt)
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
        if state.doubt:
            state.doubt.spent += count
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
        elif self.spec.noise is not None:
            return  # finalists come first
        elif best and best.score >= self.threshold and self.spec.late_switch:
            self._deploy(Pick(best.values, best.score, LATE_REASON))

    def meet_deadline(self) -> None:
        self.decide()
        if self.state.status == "searching":
            self.state.deadline, self.state.overdue = None, True

    def picks(self) -> Iterator[Pick]:
        """The strategy's acceptable choices, and then the fittest point, acceptable or not."""
        for choice in self.strategy.rank():
            if choice.score >= self.threshold:
                yield Pick(self.space.decode(choice.point[None])[0].tolist(), *choice[1:])
        if best := self.state.best:
            yield Pick(best.values, best.score, BEST_REASON)

    def decide(self, early: bool = False) -> None:
        """Deploy the best that is known. An early decision settles for nothing unacceptable."""
        state = self.state
        if Event.FOUND not in TRANSITIONS[state.status]:
            return
        if self.spec.noise is None:
            pick = next(self.picks(), None)
        else:
            state.in_finals = True
            if early:
                return
            measured = (each.pick for each in state.finalists if each.scores)
            pick = max(measured, key=lambda each: each.score, default=None)
        deployed_score = self.deployed_score
        if pick and pick.score >= self.threshold:
            self._deploy(pick)
        elif early:
            return
        elif pick and (
            not state.solution or (deployed_score is not None and pick.score > deployed_score)
        ):
            self._deploy(replace(pick, reason=DEGRADED_REASON, expected_survival=None))
        elif state.solution:
            self._apply(Event.MISSED)

    def override(self, values: list[float], reason: str) -> None:
        self._replace(values, None, reason)
        self._apply(Event.OVERRIDDEN)

    def _deploy(self, pick: Pick) -> None:
        state = self.state
        solution = self._replace(pick.values, self.sign * pick.score, pick.reason)
        solution.record.robustness = pick.robustness
        solution.record.expected_survival = pick.expected_survival
        if self.spec.detect_changes:
            state.sentinels.append(Sentinel(pick.values, pick.score, pick.score))
        if state.deadline:
            solution.record.recovery_seconds = max(self.now - state.deadline.started_at, 0.0)
        if pick.score >= self.threshold:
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
        replaced = state.solution and state.solution.record.values
        state.sentinels = [s for s in state.sentinels if s.values not in (replaced, values)]
        state.doubt, state.finalists = None, []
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
            state.deadline, state.overdue, state.in_finals = None, False, False
