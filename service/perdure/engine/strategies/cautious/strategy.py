"""Implements the `ModelStrategy` interface: remember each measure, and plan one trial at a time.

A *plan* is the next trial and its worth. It is made after each result, since whether to stop
depends on it, and kept until it is proposed or there is news.
"""

from math import log
from typing import Any, NamedTuple

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import Forgetting, Result
from perdure.engine.strategies.base import (
    Choice,
    Move,
    Outlook,
    Proposal,
    Situation,
    bounded,
    steady_outlook,
)
from perdure.engine.strategies.cautious import crossing, doubting, strays, verdicts
from perdure.engine.strategies.cautious.appraisal import Appraisal
from perdure.engine.strategies.cautious.memory import Entry, origin_of
from perdure.engine.strategies.cautious.model import Model
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.cautious.reach import Reach
from perdure.engine.strategies.cautious.state import CautiousState, Plan
from perdure.engine.strategies.modelled import Belief, ModelStrategy

MOST_PENDING = 16
# All the figures below were tuned.
# The parameters are fitted again, in so many evaluations, once this share of the memory is new.
FIT_EVALUATIONS, REFIT_SHARE = 7, 0.07
FEWEST_TRIALS = 8  # before it gives up on a hopeless recovery
RETRY_CHANGES = 5  # more are taken to have passed unannounced, when it is told to look again
PROMISING = -2.0  # a walk stops for a trial with this gain
# Some risk cannot be avoided on a failing plant, so only this share of it counts against going on.
AVOIDABLE_RISK = 0.05
FUTILE = -100.0  # the worth of a trial that would only pass a limit again
# A reading shows a change if it moves by this much of its scale's unit, and so many deviations.
SURPRISE, SURPRISE_DEVIATIONS = 0.1, 5.0


class Bars(NamedTuple):
    """What follows when the best trial's worth, a logarithm, falls below each."""

    enough: float  # an acceptable point in hand is deployed
    sunk: float  # with none, it looks for another basin
    hopeless: float  # it gives up, after its fewest trials
    utterly_hopeless: float  # it gives up at once


# Each noisy trial teaches less, so under noise it goes on for smaller gains.
EXACT_BARS, NOISY_BARS = Bars(log(0.035), -4.0, -7.0, -10.0), Bars(log(0.01), -6.0, -14.0, -16.0)


class CautiousStrategy(ModelStrategy[CautiousOptions, CautiousState]):
    core_type = CautiousState
    # The last model, and all that it was built from beside the core.
    _built: tuple[object, Model] | None = None

    def __init__(
        self,
        options: CautiousOptions,
        plant: Situation,
        core: CautiousState,
        regions: dict[int, Any],
    ) -> None:
        super().__init__(options, plant, core, regions)
        core.by_changes()

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> CautiousState:
        return CautiousState(np.random.default_rng(seed))

    def propose(self, room: int, idle: bool) -> Proposal | None:
        core = self.core
        if len(core.pending) >= MOST_PENDING or not (point := (plan := self._plan()).point):
            return None
        if plan.is_step and core.crossing.walk:
            core.crossing.walk.path.append(point)
        core.pending.append(point)
        core.plan, core.trials = None, core.trials + 1
        return Proposal("search", [0], np.array([[point]]))

    def tell(self, told: Proposal, scores: Array) -> None:
        self.core.pending.remove(told.points[0, 0].tolist())
        self.core.plan = None

    def learn(self, point: Array, result: Result, count: int) -> None:
        core, plant = self.core, self.situation
        core.started_at = plant.started_at
        if result.fitness is None:
            core.memory.add_failure(point, core.memory.time, origin_of(result))
        else:
            entry = self._entry(point, result, count)
            if not (earlier := core.memory.find(point)):
                core.memory.add(entry, plant)
            elif not earlier.merge(entry, plant):
                return
            core.unfitted += 1
        core.plan = self._built = None

    def remember(self, point: Array, result: Result) -> None:
        if self.options.remember:
            core, entry = self.core, self._entry(point, result, 1)
            entry.at, entry.context = result.at, result.context or {}
            core.memory.add_history(entry, self.situation)
            core.unfitted += 1
            self.reconsider()

    def change(self, ended: int) -> None:
        core, memory = self.core, self.core.memory
        if memory.entries:
            model = self._model()
            has_missed = core.trials and not any(
                e.is_acceptable(model.plant) for e in memory.current
            )
            core.crossing.change(memory, model.scale.unwarp(model.floor), bool(has_missed))
        now = self.situation.started_at
        memory.end_environment(now if core.started_at is None else core.started_at)
        if self.situation.is_retry:  # a fit to a plant that has been left alone expects no change
            core.parameters, core.unfitted = {}, 0
            for _ in range(RETRY_CHANGES):
                memory.end_environment(now)
        core.started_at = now
        core.pending, core.trials, core.plan, self._built = [], 0, None, None
        if not self.options.remember:
            memory.entries = []

    def move(self, move: Move) -> None:
        core = self.core
        core.move(move)
        core.crossing.walk, core.pending, core.unfitted = None, [], len(core.memory.entries)
        for each in core.crossing.past_walks:
            each.target = move.inside(np.array(each.target)).tolist()
        self.reconsider()

    def start_from(self, point: Array, is_given: bool) -> None:
        self.core.start_from(point, is_given)

    def reconsider(self) -> None:
        self.core.plan = self._built = None

    def forget(self, forgetting: Forgetting) -> None:
        self.core.forget(forgetting)
        self.core.crossing.walk = None
        self.reconsider()

    @property
    def is_bold(self) -> bool:
        crossing, plant = self.options.crossing, self.situation
        is_harmless = plant.floor is None and not plant.position
        return crossing == "bold" or (crossing is None and is_harmless)

    def doubts(self, point: Array, result: Result) -> dict[str, float]:
        entry, memory = self._entry(point, result, 1), self.core.memory
        if doubting.is_as_before(memory, entry, self.situation):
            return {}
        return doubting.doubts(self._model() if memory.entries else None, entry, self.situation)

    def offered_points(self) -> list[Array]:
        return [np.array(each.point) for each in self.core.memory.current]

    def rank(self) -> list[Choice]:
        return verdicts.rank(self._appraisal()) if self.core.memory.current else []

    def outlook(self, point: Array, score: float) -> Outlook:
        return (
            verdicts.outlook(self._model(), point) if self.core.memory.entries else steady_outlook()
        )

    def is_ready(self) -> bool:
        plan = self._plan()
        is_enough = self.options.stop_early and plan.worth < self._bars.enough
        return plan.has_acceptable and (is_enough or not plan.point)

    def has_given_up(self) -> bool:
        plan, core = self._plan(), self.core
        if core.pending or not core.memory.current:
            return False
        if self.situation.is_retry and core.trials < FEWEST_TRIALS:
            return not plan.point
        least = self._bars.hopeless if core.trials >= FEWEST_TRIALS else self._bars.utterly_hopeless
        is_hopeless = self.options.stop_early and not plan.has_acceptable and plan.worth < least
        return is_hopeless or not plan.point

    def explain_miss(self) -> str:
        return verdicts.explain_miss(self.core.memory, self.situation)

    def believe(self, point: Array) -> Belief | None:
        return self._model().believe(point) if self.core.memory.entries else None

    def is_surprised(self, point: Array, result: Result) -> bool:
        if not (earlier := self.core.memory.find(point)):
            return False
        entry = self._entry(point, result, 1)
        for name, quantity in self._model().quantities.items():
            deviation = self.situation.deviation(name)
            is_comparable = name is None or (name in entry.outcomes and name in earlier.outcomes)
            if is_comparable and deviation is not None:
                least = max(SURPRISE * quantity.scale.unit, SURPRISE_DEVIATIONS * deviation)
                if abs(entry.value(name) - earlier.value(name)) > least:
                    return True
        return False

    @property
    def _noise(self) -> list[float | None]:
        plant = self.situation
        return [plant.deviation(name) for name in (None, *(each.outcome for each in plant.limits))]

    @property
    def _is_exact(self) -> bool:
        return all(deviation == 0 for deviation in self._noise)

    @property
    def _bars(self) -> Bars:
        return EXACT_BARS if self._is_exact else NOISY_BARS

    def _entry(self, point: Array, result: Result, count: int) -> Entry:
        plant = self.situation
        outcomes = {name: bounded(value) for name, value in (result.outcomes or {}).items()}
        score = bounded(plant.score(result))
        return Entry(
            point.tolist(),
            float(self.core.memory.time),
            score,
            outcomes,
            {**plant.context, **(result.context or {})},
            count,
            origin=origin_of(result),
        )

    def _model(self) -> Model:
        plant, core = self.situation, self.core
        inputs = (plant.threshold, plant.floor, [*plant.limits], {**plant.context}, self._noise)
        if not self._built or self._built[0] != inputs:
            self._built = inputs, Model(core.memory, plant, core.parameters)
        return self._built[1]

    def _appraisal(self) -> Appraisal:
        return Appraisal(self._model(), self.options, self.core.pending)

    def _plan(self) -> Plan:
        core = self.core
        if core.plan is None:
            core.plan = self._next_trial() if core.memory.entries else self._first_trial()
            if not core.plan.point and (self.situation.position or not core.memory.current):
                core.plan = self._way_back() or core.plan
        return core.plan

    def _way_back(self) -> Plan | None:
        """New bounds may leave no known ground within reach. They come before `max_step`."""
        core, deployed = self.core, self.situation.deployed_point
        if deployed is None or core.pending:
            return None
        nearest = self.situation.geometry.snap(deployed[None])[0].tolist()
        is_new = not core.memory.find(nearest) and core.memory.current_failures.count(nearest) < 2
        is_open = nearest != deployed.tolist() and is_new
        return Plan(nearest) if is_open else None

    def _reach(self) -> Reach:
        core, plant, deployed = self.core, self.situation, self.situation.deployed_point
        position = plant.position
        # A log may be wrong about where it was, so it is no ground for a live plant to step from.
        anchors = [e.point for e in core.memory.entries if not (position and e.is_history)]
        if deployed is not None:
            anchors.insert(0, deployed.tolist())
        # One failure may be the sensor's. Two at a point are the plant's, or an operator's refusal.
        failed = core.memory.current_failures
        barred = core.pending + [point for point in failed if failed.count(point) > 1]
        if self._is_exact:
            barred += [each.point for each in core.memory.current]
        elif position:  # another measure would show an exact outcome to be past its limit again
            exact = [each for each in plant.limits if plant.deviation(each.outcome) == 0]
            barred += [
                entry.point
                for entry in core.memory.current
                if any(e.outcome in entry.outcomes and e.margin(entry.outcomes) < 0 for e in exact)
            ]
        return Reach(
            plant.geometry,
            np.array(anchors or [self._middle().tolist()]),
            np.array(barred).reshape(-1, plant.dimension),
            core.random,
            position,
        )

    def _middle(self) -> Array:
        middle: Array = self.situation.geometry.snap(np.full((1, self.situation.dimension), 0.5))[0]
        return middle

    def _first_trial(self) -> Plan:
        """With nothing measured, stay as near the deployed point as what was tried allows."""
        core, start = self.core, self.situation.deployed_point
        tried = [*core.pending, *(each.point for each in core.memory.failures)]
        centre = self._middle() if start is None else start
        taken = np.array(tried if start is None else [*tried, start])
        if not len(taken):
            return Plan(centre.tolist())

        def worth(points: Array) -> Array:
            apart = np.linalg.norm(points[:, None] - taken, axis=2).min(axis=1)
            worths: Array = np.log(apart + 1e-9) - 10 * np.linalg.norm(points - centre, axis=1)
            return worths

        found = self._reach().maximise(worth, centre)
        return Plan(found[0].tolist() if found else None)

    def _worthiest(self, appraisal: Appraisal, reach: Reach) -> tuple[Array, float] | None:
        """A leash must not make a recovery hopeless."""
        if self.situation.position:
            box = self.core.leashed(appraisal.model, appraisal.best)
            if found := reach.maximise(appraisal.worth, appraisal.best, box):
                gain = appraisal.log_gain(appraisal.model.margins(found[0][None]))[0]
                if appraisal.has_acceptable or gain > self._bars.sunk:
                    return found
        return reach.maximise(appraisal.worth, appraisal.best)

    def _next_trial(self) -> Plan:
        core, plant = self.core, self.situation
        # This environment's entries have been through the session's checks, and may be chosen.
        if plant.position and strays.weed(
            core.memory, plant, self._model().scale.unit, len(core.memory.current)
        ):
            core.parameters, core.unfitted, self._built = {}, len(core.memory.entries), None
        if core.unfitted >= REFIT_SHARE * len(core.memory.entries):
            core.parameters |= self._model().fitted(FIT_EVALUATIONS)
            core.unfitted, self._built = 0, None
        appraisal, reach = self._appraisal(), self._reach()
        if appraisal.is_best_suspect and reach.allows(appraisal.best[None])[0]:
            return Plan(appraisal.best.tolist(), has_acceptable=True)
        if appraisal.has_acceptable:
            core.crossing.succeed()
        if not (found := self._worthiest(appraisal, reach)):
            return Plan(None, has_acceptable=appraisal.has_acceptable)
        point, worth = found
        first_move = reach.first_move(point).tolist()
        if appraisal.has_acceptable:
            return Plan(first_move, worth, has_acceptable=True)
        margins = appraisal.model.margins(point[None])
        worth = float((appraisal.log_gain(margins) - AVOIDABLE_RISK * appraisal.risk(margins))[0])
        may_cross = self.options.crossing != "none" and core.memory.current and not core.pending
        if worth < (PROMISING if core.crossing.walk else self._bars.sunk) and may_cross:
            far = crossing.next_point(core.crossing, appraisal, reach, self.is_bold, core.random)
            if far is not None:
                return Plan(far.tolist(), is_step=True)
        return Plan(first_move, FUTILE if core.trials and appraisal.is_futile(margins) else worth)
