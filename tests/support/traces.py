"""Seeded stories of a problem's life, told through the session's public calls.

A trace is every answer in such a story. Those of `survival` and `paper` pin the two strategies.
The scripted ones pin the session, and no tuning of a strategy alters them. After a change that is
meant to alter a trace, record those whose names begin alike again, from the `tests` folder:

    python -m support.traces scripted
"""

import json
import random
import sys
from pathlib import Path
from unittest.mock import patch

from perdure.engine.records import Result
from perdure.engine.session import Session
from perdure.engine.spec import ProblemSpec, ProblemUpdate
from perdure.engine.strategies import STRATEGIES
from support.problems import hills, spec
from support.scripted import SCRIPTED

FOLDER = Path(__file__).parents[1] / "traces"
STEPS = 300
TIMED = {"evaluations": 40, "seconds": 60}
SETTINGS = {
    "exact": {},
    "strict": {"budget": TIMED, "late_switch": False, "direction": "minimize", "threshold": -8},
    "scheduled": {
        "budget": {"seconds": 12},
        "change_every_seconds": 45,
        "evaluations_per_environment": 30,
        "start": {"x": 2, "y": 2},
    },
    "detection": {"budget": TIMED, "detect_changes": True},
    "noise": {"budget": {"evaluations": 50}, "noise": 0.3, "threshold": 7},
    "estimated-noise": {"budget": TIMED, "noise": "auto", "detect_changes": True},
    "constraints": {
        "variables": [
            {"name": "x", "low": 0, "high": 10, "step": 0.25},
            {"name": "y", "low": -5, "high": 5},
        ],
        "constraints": [{"weights": {"x": 1, "y": 1}, "at_most": 7}],
    },
}
STORIES = {
    f"{strategy}-{name}": spec(name=name, strategy=strategy, lease_seconds=20, **fields)
    for strategy in ("paper", "survival")
    for name, fields in SETTINGS.items()
}
START = {"x": 2, "y": 2}
LIVE = {"live": True, "start": START, "worst_allowed": 1}
PRESSURE = {"name": "pressure", "at_most": 12}
SCRIPTED_SETTINGS = {
    "live": LIVE | {"change_every_seconds": 150},
    "live-noise": LIVE | {"noise": 0.3, "outcomes": [PRESSURE | {"noise": 0.1}]},
    "live-approval": LIVE | {"approval": True, "silent_after_seconds": 90},
    "approval": {"approval": True, "start": START},
    "outcomes": {"outcomes": [PRESSURE], "detect_changes": True},
    "window": {"window": 2, "start": START},
    "cost": {"switch_cost": 0.2, "approval": True},
}
COMMON = {"threshold": 7, "budget": {"evaluations": 12, "seconds": 60}, "lease_seconds": 20}
SCRIPTED_STORIES = {
    f"scripted-{name}": spec(name=name, **COMMON | fields)
    for name, fields in SCRIPTED_SETTINGS.items()
}
SOLUTION_KEYS = ("id", "fitness", "measured_in", "survived", "robustness", "expected_survival")


class Story:
    """Evaluators, a sensor and an operator, who act in a random order."""

    def __init__(self, definition, seed=0):
        self.random = random.Random(seed)
        self.now, self.season = 0.0, 1
        self.session = Session.start(ProblemSpec.model_validate(definition), self.now)
        self.untold, self.records = {}, {}

    def actions(self):
        return {
            self.work: 50, self.ask: 6, self.tell: 8, self.tell_again: 2, self.read: 14,
            self.observe: 3, self.change: 4, self.drift: 2, self.wait: 3, self.decide: 1,
            self.override: 1, self.update: 1,
        }  # fmt: skip

    def trace(self, steps=STEPS):
        actions = self.actions()
        for action in self.random.choices(list(actions), list(actions.values()), k=steps):
            self.now += 1
            yield [action.__name__, action(), self.standing(), self.history()]

    def standing(self):
        view = self.session.deployment()
        solution, deadline = view["solution"], view["deadline"]
        return [
            *(view[key] for key in ("status", "environment", "noise")),
            solution and [solution[key] for key in SOLUTION_KEYS],
            deadline and [deadline["at"], deadline["evaluations_left"]],
        ]

    def history(self):
        journal = self.session.drain()
        self.records |= {each.id: each for each in journal.offered + journal.evaluations}
        deployments = {each.id: each for each in journal.deployments}.values()
        return [
            [each.id, each.values, each.ended_in, each.recovery_seconds, each.reason]
            for each in deployments
        ] + [
            [each.number, each.cause, each.carried_fitness, each.switched, each.evaluations]
            for each in journal.environments
        ]

    def measure(self, params):
        problem = self.session.spec
        noise = self.random.gauss(0, 0.3) if problem.noise else 0
        # Rounded as a sensor would, so that a processor's last bit seldom changes the story.
        fitness = round(hills(params, self.season) + noise, 4)
        return fitness if problem.direction == "maximize" else -fitness

    def somewhere(self):
        return {"x": self.random.randint(4, 14) / 4, "y": self.random.uniform(1, 3)}

    def ask(self):
        ids, values, purposes = self.session.ask(self.random.choice([1, 1, 3, 8]), self.now)
        rows = values.tolist()
        self.untold |= dict(zip(ids, map(self.session.space.params, rows), strict=True))
        return [list(each) for each in zip(ids, purposes, rows, strict=True)]

    def tell(self, ids=None):
        if ids is None:
            ids = self.random.sample(sorted(self.untold), min(len(self.untold), 6))
        fitness = [self.measure(self.untold.pop(number)) for number in ids]
        fitness = [None if self.random.random() < 0.03 else each for each in fitness]
        return self.session.tell(list(zip(ids, fitness, strict=True)), self.now, self.records)

    def work(self):
        asked = self.ask()
        return [asked, self.tell([number for number, *_ in asked])]

    def tell_again(self):
        told = [(n, each.fitness) for n, each in self.records.items() if n not in self.untold]
        results = [*told[-1:], *((number, 0.5) for number, _ in told[-2:-1]), (10**6, 1.0)]
        return self.session.tell(results, self.now, self.records)

    def read(self):
        if not (solution := self.session.deployment()["solution"]):
            return None
        deployment = self.random.choice([None] * 9 + [1])
        return self.session.read(deployment, self.measure(solution["params"]), self.now)

    def observe(self):
        params = self.somewhere()
        observation = (params, self.measure(params), self.random.choice([None, None, 1]))
        return list(self.session.observe({0: observation}, self.now)[0])

    def drift(self):
        self.season += 1

    def change(self):
        self.drift()
        solution = self.session.deployment()["solution"]
        is_measured = solution and self.random.random() < 0.5
        fitness = self.measure(solution["params"]) if is_measured else None
        return self.session.change(self.now, None, fitness)

    def wait(self):
        self.now += self.random.choice([5, 25, 100])
        self.session.advance(self.now)

    def decide(self):
        self.session.decide(self.now)

    def override(self):
        self.session.deploy(self.somewhere(), self.now)

    def update(self):
        sign = 1 if self.session.spec.direction == "maximize" else -1
        threshold = {"threshold": sign * self.random.choice([7, 8, 9])}
        changes = self.random.choice([threshold, threshold, {"budget": {"evaluations": 30}}])
        self.session.update(ProblemUpdate.model_validate(changes), self.now)


class OperatedStory(Story):
    """Also with outcomes, pauses, proposals and new bounds. It shows each event and record."""

    def actions(self):
        more = {self.pause: 1, self.resume: 6, self.answer: 6, self.change_bounds: 1}
        return super().actions() | more

    def standing(self):
        view = self.session.deployment()
        proposal = view["proposal"] and [view["proposal"][key] for key in ("id", "params")]
        return [*super().standing(), proposal, view["kept_until"]]

    def history(self):
        journal = self.session.drain()
        self.records |= {each.id: each for each in journal.offered + journal.evaluations}
        return [
            *([e.id, e.purpose, e.values, e.status] for e in journal.evaluations),
            *([e.id, e.values, e.reason] for e in {e.id: e for e in journal.deployments}.values()),
            *([each.action, each.proposal] for each in journal.actions),
            *(each.event for each in journal.events),
        ]

    def result(self, number, params):
        outcomes = {each.name: round(params["y"] + 9.5, 4) for each in self.session.spec.outcomes}
        return Result(number, self.measure(params), outcomes=outcomes)

    def tell(self, ids=None):
        if ids is None:
            ids = self.random.sample(sorted(self.untold), min(len(self.untold), 6))
        results = [self.result(number, self.untold.pop(number)) for number in ids]
        results = [Result(e.id, None) if self.random.random() < 0.03 else e for e in results]
        return self.session.take(results, self.now, self.records).statuses

    def tell_again(self):
        told = [each for number, each in self.records.items() if number not in self.untold]
        results = [Result(each.id, None) for each in told[-1:]]
        return self.session.take(results, self.now, self.records).statuses

    def somewhere(self):
        return super().somewhere() | {"x": self.random.randint(10, 14) / 4}

    def read(self):
        if not (solution := self.session.deployment()["solution"]):
            return None
        result = self.result(None, solution["params"])
        outcomes = self.random.choice([None, result.outcomes])
        return self.session.read(None, result.fitness, self.now, outcomes)

    def observe(self):
        result = self.result(None, params := self.somewhere())
        result.params, result.is_history = params, self.random.random() < 0.3
        return self.session.take([result], self.now, {}).statuses

    def pause(self):
        self.session.pause(self.now)

    def resume(self):
        self.session.resume(self.now)

    def answer(self):
        self.session.advance(self.now)
        if proposal := self.session.deployment()["proposal"]:
            answer = self.random.choice([self.session.accept] * 2 + [self.session.reject])
            answer(proposal["id"], self.now)

    def change_bounds(self):
        variables = [{"name": "x", "low": self.random.choice([0, 2.5])}]
        self.session.update(ProblemUpdate.model_validate({"variables": variables}), self.now)


def trace(name):
    if name in STORIES:
        return list(Story(STORIES[name]).trace())
    with patch.dict(STRATEGIES, SCRIPTED):
        return list(OperatedStory(SCRIPTED_STORIES[name]).trace())


def record(beginning):
    for name in (each for each in STORIES | SCRIPTED_STORIES if each.startswith(beginning)):
        lines = (json.dumps(step, separators=(",", ":")) for step in trace(name))
        (FOLDER / f"{name}.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    record(sys.argv[1])
