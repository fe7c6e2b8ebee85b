"""A simulated plant that knows where it really is, and keeps a record of its moves."""

import random
from itertools import pairwise

from perdure import LocalProblem
from support.problems import spec

START = {"x": 50, "y": 50}
MAX_STEP, THRESHOLD, WORST = 5, 90, 75
NEW_YEAR = 1_767_225_600.0


def definition(**changes):
    variables = [{"name": name, "low": 0, "high": 100, "max_step": MAX_STEP} for name in "xy"]
    fields = {"live": True, "start": START, "threshold": THRESHOLD, "worst_allowed": WORST}
    return spec(variables=variables, budget={"evaluations": 20}, **fields) | changes


def apart(one, other):
    return max(abs(one[name] - other[name]) for name in one)


class Plant:
    """It is worth 95 − 0.03 × distance², and is also its problem's clock."""

    def __init__(self, seed=0, **changes):
        self.random, self.now = random.Random(seed), NEW_YEAR
        self.best, self.at, self.moves = 50 + 50j, dict(START), []
        self.noise = changes.get("noise") or 0
        self.noise = 0.5 if self.noise == "auto" else self.noise
        self.problem = LocalProblem(definition(seed=seed, **changes), lambda: self.now)

    def worth(self, params):
        return 95 - 0.03 * abs(complex(params["x"], params["y"]) - self.best) ** 2

    def measure(self):
        return self.worth(self.at) + self.random.gauss(0, self.noise)

    def shift(self, distance=18):
        """The optimum moves, and stays well inside the bounds."""
        while True:
            best = self.best + distance * 1j ** self.random.uniform(0, 4)
            if min(best.real, best.imag) > 15 and max(best.real, best.imag) < 85:
                self.best = best
                return

    def move(self, params):
        self.moves.append((apart(self.at, params), self.worth(params)))
        self.at = dict(params)

    @property
    def longest_move(self):
        return round(max(length for length, _ in self.moves), 9)

    def evaluate(self, seconds=0):
        """One candidate, if there is one. The plant is not moved for a check that needs no move."""
        for candidate in self.problem.ask():
            if candidate.purpose != "deployed":
                self.move(candidate.params)
            self.now += seconds
            self.problem.tell({candidate.id: self.measure()})
            return candidate
        return None

    def settle(self):
        """With ask and tell. The last move is the user's, and is not on record."""
        while not (deployment := self.problem.deploy()).is_settled:
            assert self.evaluate()
        self.at = deployment.solution.params
        return deployment

    def step(self, seconds=0):
        self.now += seconds
        answer = self.problem.step(self.measure())
        self.move(answer.params)
        return answer

    def assert_honest(self):
        """A solution is never shown as holding on another setting's measure."""
        deployment = self.problem.deploy()
        if deployment.status == "holding":
            solution = deployment.solution
            assert abs(solution.fitness - self.worth(solution.params)) <= 4 * self.noise + 1e-9


class Drifting:
    """A plant with a tolerance of 1. Its best x follows its load, and its heat is x + y.

    It is worth `level` − 0.03 × distance², is its problem's clock, and keeps each step's answer.
    """

    def __init__(self, seed=0, tick=900, best=50 + 50j, scatter=0.1, **changes):
        self.random, self.now, self.tick = random.Random(seed), NEW_YEAR, tick
        self.best, self.level, self.load, self.scatter = best, 95, 0.0, scatter
        self.at, self.answers, self.losses, self.heats = dict(START), [], [], []
        variables = [{"name": name, "low": 0, "high": 100} for name in "xy"]
        self.definition = {"name": "plant", "live": True, "variables": variables, "start": START}
        self.definition |= {"tolerance": 1, "noise": "auto", "seed": seed} | changes
        self.problem = LocalProblem(self.definition, lambda: self.now)

    def loss(self, params):
        return 0.03 * abs(complex(params["x"], params["y"]) - self.best - 15 * self.load) ** 2

    def measured(self, params):
        """As `step` and `reading` take it."""
        told = {"fitness": self.level - self.loss(params) + self.random.gauss(0, self.scatter)}
        if self.definition.get("direction") == "minimize":
            told["fitness"] = 200 - told["fitness"]
        if self.definition.get("outcomes"):
            told["outcomes"] = {"heat": params["x"] + params["y"] + self.random.gauss(0, 1)}
            self.heats.append(told["outcomes"]["heat"])
        return told | ({"context": {"load": self.load}} if self.definition.get("context") else {})

    def step(self, count=1, drift=0j):
        for _ in range(count):
            self.now, self.best = self.now + self.tick, self.best + drift
            self.losses.append(self.loss(self.at))
            self.answers.append(self.problem.step(**self.measured(self.at)))
            self.at = self.answers[-1].params
        return self.answers[-1]

    def step_until(self, has_come, most=80):
        for _ in range(most):
            if has_come(answer := self.step()):
                return answer
        raise AssertionError(f"it has not come in {most} steps")

    def count(self, why, last=0):
        return sum(each.why == why for each in self.answers[-last:])

    def moves(self, last=0):
        answers = self.answers[-last:]
        return sum(one.params != other.params for one, other in pairwise(answers))
