"""Implements the `TolerantStrategy` interface: remember each measure, and plan at any news."""

from statistics import NormalDist
from typing import Any

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.records import Forgetting, Result
from perdure.engine.strategies.base import Move, bounded
from perdure.engine.strategies.cautious.memory import Entry, origin_of
from perdure.engine.strategies.cautious.options import CautiousOptions
from perdure.engine.strategies.cautious.state import CautiousState
from perdure.engine.strategies.cautious.tracking import fitting, keeping, lag, surprises
from perdure.engine.strategies.cautious.tracking.advice import advice, expectations
from perdure.engine.strategies.cautious.tracking.course import JUMP
from perdure.engine.strategies.cautious.tracking.model import ClockModel
from perdure.engine.strategies.cautious.tracking.nearby import HERE, Nearby
from perdure.engine.strategies.cautious.tracking.planner import Planner
from perdure.engine.strategies.modelled import Plant
from perdure.engine.strategies.tolerant import Advice, Leeway, TolerantStrategy

# All the figures here were tuned.
QUIET = 4  # a plant at rest is planned for at every so many entries
MOST_UNFITTED = 30  # further steps of the fit, after history
# Overruns add up only beyond this part of the share that is allowed, and to no more than this.
OVERRUN_AIM, MOST_OVERRUNS = 0.7, 8.0
FALL_KEPT, OVERRUNS_KEPT = 0.98, 0.975  # at each entry


class TrackingStrategy(TolerantStrategy[CautiousOptions, CautiousState]):
    core_type = CautiousState

    def __init__(
        self, options: CautiousOptions, plant: Plant, core: CautiousState, regions: dict[int, Any]
    ) -> None:
        super().__init__(options, plant, core, regions)
        self._course = core.by_clock()

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> CautiousState:
        return CautiousState(np.random.default_rng(seed))

    @property
    def has_news(self) -> bool:
        return self._course.has_news

    def learn(self, point: Array, result: Result, count: int) -> None:
        course, memory = self._course, self.core.memory
        has_moved = not (course.point and keeping.is_same_setting(course.point, point.tolist()))
        last, now = course.clock.now, course.clock.tick(result.at or 0.0, has_moved)
        if last is not None and now - last > JUMP * course.clock.pace:
            course.look_again()
        course.point = point.tolist()
        if result.fitness is None:
            memory.add_failure(point, now, origin_of(result))
            course.has_news = True
            return
        entry, latest = self._entry(point, result, now), memory.entries[-1:]
        is_repeat = latest and keeping.is_same_setting(latest[0].point, entry.point)
        is_awaited = course.is_searching or not course.expected
        if is_repeat and not is_awaited and now - course.span_began < course.clock.pace / 2:
            keeping.absorb(latest[0], entry)
            return
        if latest:
            lag.link(latest[0], entry, course.clock.pace)
        keeping.add(memory, entry, course.clock.pace)
        course.fall *= FALL_KEPT
        course.note_context(entry.context)
        self._note_overruns(entry)
        course.span_began, course.quiet = now, course.quiet + 1
        course.has_news |= has_moved or is_awaited or self._is_news(entry) or course.quiet >= QUIET

    def _note_overruns(self, entry: Entry) -> None:
        """A model's doubt is normal and a plant's scatter is not, so overruns are counted too."""
        plant, overruns = self.situation, self._course.overruns
        for name in entry.outcomes:
            is_past = any(e.outcome == name and e.margin(entry.outcomes) < 0 for e in plant.limits)
            allowed = OVERRUN_AIM * NormalDist().cdf(-plant.clearance(name))
            count = OVERRUNS_KEPT * overruns.get(name, 0.0) + is_past - allowed
            overruns[name] = min(max(count, 0.0), MOST_OVERRUNS)

    def doubts(self, point: Array, result: Result) -> dict[str, float]:
        core, course = self.core, self._course
        entry = self._entry(point, result, (result.at or 0.0) + course.clock.ahead)
        is_at_rest = course.point and keeping.is_same_setting(course.point, entry.point)
        if not core.memory.entries or (is_at_rest and course.expected and not self._is_news(entry)):
            return {}
        model = ClockModel(core.memory, self.situation, core.parameters, course, entry)
        return surprises.doubts(model, entry)

    def confirm(self, point: Array, result: Result) -> None:
        doubted = self.doubts(point, result)
        self._course.expected = {}
        self.learn(point, result, 1)
        entries, tolerance = self.core.memory.entries, self.situation.tolerance
        assert tolerance
        for name, expected in doubted.items():
            size = abs(entries[-1].score - expected) / (tolerance.at(expected) or 1.0)
            surprises.note_jump(entries, len(entries) - 1, name, size, self._course)

    def forget(self, forgetting: Forgetting) -> None:
        self.core.forget(forgetting)
        self._course = self.core.by_clock()
        self.core.unfitted = min(self.core.unfitted, MOST_UNFITTED)
        self.reconsider()

    def _is_news(self, entry: Entry) -> bool:
        return any(
            not each.low <= entry.value(name or None) <= each.high
            for name, each in self._course.expected.items()
            if not name or name in entry.outcomes
        )

    def remember(self, point: Array, result: Result) -> None:
        core, clock = self.core, self._course.clock
        if self.options.remember and result.fitness is not None:
            entry = self._entry(point, result, result.at or 0.0)
            entry.is_history, entry.is_dated = True, result.at is not None
            if entry.is_dated and clock.now is None and core.memory.entries:
                clock.note_gap(abs(entry.time - core.memory.entries[-1].time))
            keeping.add(core.memory, entry, clock.pace)
            core.unfitted = min(core.unfitted + 1, MOST_UNFITTED)
            self.reconsider()

    def change(self, ended: int) -> None:
        self._course.note_change()
        self._course.expected = {}

    def move(self, move: Move) -> None:
        self.core.move(move)
        self._course.point = self._course.best = None

    def start_from(self, point: Array, is_given: bool) -> None:
        self.core.start_from(point, is_given)
        self._course.expected, self._course.is_searching = {}, False

    def reconsider(self) -> None:
        self._course.has_news |= self._course.clock.now is not None

    def _entry(self, point: Array, result: Result, time: float) -> Entry:
        outcomes, context = (
            {name: bounded(value) for name, value in (each or {}).items()}
            for each in (result.outcomes, result.context)
        )
        score = bounded(self.situation.score(result))
        return Entry(point.tolist(), time, score, outcomes, context, origin=origin_of(result))

    def advise(self, leeway: Leeway) -> Advice | None:
        core, course = self.core, self._course
        course.has_news, course.quiet = False, 0
        measured = {name for each in core.memory.entries for name in each.outcomes}
        if not core.memory.entries or any(e.outcome not in measured for e in self.situation.limits):
            return None
        model = fitting.current_model(core, self.situation)
        best = leeway.here if course.best is None else np.array(course.best)
        choices = Nearby(model, core.random).choices(leeway, best, core.leashed(model, best))
        planner = Planner(model, choices, leeway.needs_approval)
        is_at_rest = choices.home == HERE and not course.is_searching
        has_failed = any(each.time == course.clock.now for each in core.memory.failures)
        action, row = planner.choose(is_at_rest, leeway.may_try and not has_failed)
        if is_at_rest and core.memory.entries[-1].distrust:  # the next measure will tell
            action, row, course.quiet = "keep", HERE, QUIET
        course.best = choices.points[planner.values.argmax()].tolist()
        course.is_searching = row != HERE or action == "try"
        if course.is_searching or not course.rested_at:
            course.rested_at = course.clock.now or 0.0
        else:
            course.fall = max(course.fall, model.fall(leeway.here, course.rested_at))
        course.expected = expectations(planner, row)
        fitting.refit_next(core, model)
        return advice(planner, action, row, leeway.proposed is not None)
