"""Implements the strategy's interface."""

from dataclasses import dataclass, field
from math import log

import numpy as np

from perdure.engine.codec import Array, Random
from perdure.engine.records import Result
from perdure.engine.strategies.base import Choice, Proposal, bounded
from perdure.engine.strategies.cautious import crossing, planning
from perdure.engine.strategies.cautious.crossing import Crossing
from perdure.engine.strategies.cautious.memory import MOST_MERGED, Entry, Memory, merged
from perdure.engine.strategies.cautious.model import Model
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.modelled import Belief, ModelStrategy

FIRST_FIT, REFIT = 7, 0.04


@dataclass(slots=True)
class Plan:
    point: list[float]
    merit: float
    has_good: bool
    is_far: bool


@dataclass(slots=True)
class CautiousState:
    random: Random
    memory: Memory = field(default_factory=Memory)
    settings: dict[str, Array] = field(default_factory=dict)
    pending: list[list[float]] = field(default_factory=list)
    plan: Plan | None = None
    trials: int = 0
    crossing: Crossing = field(default_factory=Crossing)
    unfitted: int = 0


class CautiousStrategy(ModelStrategy[CautiousOptions, CautiousState]):
    core_type = CautiousState
    _cache = None

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> CautiousState:
        return CautiousState(np.random.default_rng(seed))

    def _model(self) -> Model:
        if self._cache is None:
            self._cache = Model(self.core.memory, self.situation, self.core.settings)
        return self._cache

    def _judge(self):
        return planning.Judge(
            self._model(), self.options, self.core.memory.failures, self.core.pending
        )

    def _plan(self) -> Plan:
        core = self.core
        if core.plan is None:
            model = self._model()
            if core.unfitted >= REFIT * len(model.entries):
                model.refit(FIRST_FIT)
                core.unfitted = 0
            judge = self._judge()
            point, merit = planning.plan(judge, model.points, core.random)
            far = False
            if judge.has_good:
                core.crossing.setbacks *= not core.crossing.walk
                core.crossing.walk = None
            elif self.options.crossing and merit < planning.FAR and core.memory.current:
                if (
                    found := crossing.next_point(core.crossing, core.memory, judge, core.random)
                ) is not None:
                    point, merit, far = found, planning.FAR, True
            core.plan = Plan(point.tolist(), merit, judge.has_good, far)
        return core.plan

    def propose(self, room: int, idle: bool) -> Proposal | None:
        point = self._plan().point
        if self.core.plan.is_far and self.core.crossing.walk:
            self.core.crossing.walk.path.append(point)
        self.core.plan = None
        self.core.pending.append(point)
        self.core.trials += 1
        return Proposal("search", [0], np.array([[point]]))

    def tell(self, told: Proposal, scores: Array) -> None:
        self.core.pending.remove(told.points[0, 0].tolist())

    def learn(self, point: Array, result: Result, count: int) -> None:
        memory, plant = self.core.memory, self.situation
        self._cache = self.core.plan = None
        self.core.unfitted += 1
        if result.fitness is None:
            memory.add_failure(point)
            return
        score, outcomes = bounded(plant.score(result)), dict(result.outcomes or {})
        if not (entry := memory.find(point)):
            memory.add(
                Entry(point.tolist(), memory.time, score, outcomes, dict(plant.context), count)
            )
        elif entry.count < MOST_MERGED:
            entry.score = merged(entry.score, entry.count, score, count, plant.deviation(None))
            for name, value in outcomes.items():
                entry.outcomes[name] = merged(
                    entry.outcomes.get(name, value),
                    entry.count,
                    value,
                    count,
                    plant.deviation(name),
                )
            entry.count += count

    def change(self, ended: int) -> None:
        core = self.core
        core.memory.time += 1
        core.crossing.setbacks = max(core.crossing.setbacks - crossing.FORGIVEN, 0)
        core.crossing.walk = None
        core.crossing.walks_now = 0
        core.crossing.misses += bool(core.plan and not core.plan.has_good)
        core.pending, core.plan, core.trials, self._cache = [], None, 0, None
        if not self.options.remember:
            core.memory.entries = []

    def offered_points(self):
        return [np.array(e.point) for e in self.core.memory.current]

    def rank(self) -> list[Choice]:
        if not self.core.memory.current:
            return []
        judge = self._judge()
        survival = planning.expected_survival(judge.outlook)
        return [Choice(judge.known[i], 0.0, "reason", 0, float(survival[i])) for i in judge.order]

    def is_ready(self) -> bool:
        plan = self._plan()
        return self.options.stop_early and plan.has_good and plan.merit < log(planning.ENOUGH)

    def has_given_up(self) -> bool:
        plan = self._plan()
        return not plan.has_good and plan.merit < planning.HOPELESS - (planning.LEAST if self.core.trials < 8 else 0)

    def believe(self, point: Array) -> Belief | None:
        model = self._model()
        found = {
            n: model.process(n).predict(model.features(point[None]), model.future, model.now)
            for n in model.data
        }
        means = {n: model.scales[n].unwarp(float(f[0][0, 0])) for n, f in found.items()}
        return Belief(
            means.pop(None), float(found[None][1][0, 0] ** 0.5 * model.scales[None].unit), means
        )

    def is_surprised(self, point: Array, result: Result) -> bool:
        return False

    def explain_miss(self) -> str:
        return "miss"
