"""The plant of `plants.py`, with sensors that lie, valves that stick and ground that trips."""

from itertools import groupby

import pytest

from support.plants import THRESHOLD, WORST, Plant

KINDS = {
    "exact": {},
    "noisy": {"noise": 0.3},
    "tolerance": {"threshold": None, "tolerance": 1, "noise": "auto"},
}
each_kind = pytest.mark.parametrize(
    "kind", [pytest.param(each, marks=[pytest.mark.slow] * (each != "exact")) for each in KINDS]
)
REST = 5  # measures


class Faulty(Plant):
    """Run through `step`. `sensor` turns each true measure into what is told."""

    def __init__(self, seed=0, kind="exact", **changes):
        super().__init__(seed, **KINDS[kind] | changes)
        self.kind = kind
        self.noise = 0.2 if kind == "tolerance" else self.noise
        self.sensor = lambda fitness: fitness
        self.trips = lambda at: False
        self.others = lambda at: {}
        self.stuck, self.why = set(), "stay"
        self.answers, self.trials, self.worths, self.verdicts = [], [], [], []
        self.at = dict(changes.get("start", self.at))

    def lie(self, value, at_trial=None, times=1):
        """From the next measure on, or from the trial of this number."""
        left = [value] * times

        def sensor(fitness):
            is_due = at_trial is None or len(self.trials) >= at_trial
            return left.pop() if left and is_due else fitness

        self.sensor = sensor

    def step(self, count=1):
        for _ in range(count):
            self.now += 60
            has_tripped = self.trips(self.at)
            self.worths.append(None if has_tripped else self.worth(self.at))
            if self.why == "trial":
                self.trials.append(self.worths[-1])
                least = min(WORST, self.worth(self.solution.params) - 2)
                self.verdicts.append(self.worths[-1] is None or self.worths[-1] < least)
            elif [each.why for each in self.answers[-REST:]] == ["stay"] * REST:
                self.verdicts.append(False)
            fitness = None if has_tripped else self.sensor(self.measure())
            others = {} if fitness is None else self.others(self.at)
            answer = self.problem.step(fitness, params=self.at, **others)
            self.answers.append(answer)
            self.why = answer.why
            self.at = answer.params | {name: self.at[name] for name in self.stuck}
        return answer

    def step_until(self, why):
        assert any(self.step().why == why for _ in range(40))

    def run_environment(self, most=30):
        """A notice and the steps until the plant is at rest, or with a tolerance just steps."""
        if self.kind == "tolerance":
            self.step(20)
            return self.is_acceptable
        self.problem.change()
        for _ in range(most):
            if (answer := self.step()).why == "stay" and answer.deployment.is_settled:
                break
        return self.is_acceptable

    @property
    def solution(self):
        return self.problem.deploy().solution

    @property
    def is_acceptable(self):
        params = self.solution.params
        return not self.trips(params) and self.worth(params) >= THRESHOLD

    @property
    def harmful(self):
        return sum(each is None or each < WORST for each in self.trials)

    @property
    def harmful_in_a_row(self):
        """A rest on the solution ends a row, and a mere return to it does not.

        Where the solution does harm itself, only a trial that is worse counts.
        """
        runs = groupby(self.verdicts)
        return max((len(list(run)) for is_harmful, run in runs if is_harmful), default=0)

    @property
    def alarms(self):
        return [each.code for each in self.problem.deploy().alarms]

    @property
    def raised(self):
        return {each.code for answer in self.answers for each in answer.deployment.alarms}
