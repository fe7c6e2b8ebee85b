"""Climbs summits, tracks them through changes, and ranks them by expected survival."""

from dataclasses import dataclass, field
from math import dist, sqrt

import numpy as np

from perdure.engine.codec import Array, Random
from perdure.engine.strategies import robustness
from perdure.engine.strategies.base import FAILED, Choice, Proposal, Strategy
from perdure.engine.strategies.survival import lead, schedule, stencil, territory
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.forecast import forecast
from perdure.engine.strategies.survival.options import SurvivalOptions
from perdure.engine.strategies.survival.summit import Summit

ARCHIVE_SIZE = 9
MAX_CLIMBERS = 100
MAX_CLIMB_STEPS = 30
# The fourth power of a score over the smallest radius stays finite.
MAX_SCORE = 1e60
# A summit that may have moved this far is found as quickly from scratch.
LOST = 0.4
# A stencil keeps a radius over which the score falls by this many deviations of the noise.
NOISE_FLOOR = 2.0


@dataclass(slots=True)
class SurvivalCore:
    random: Random
    dynamics: Dynamics
    pace: schedule.Pace = field(default_factory=schedule.Pace)
    next_id: int = 1
    in_flight: int = 0


class SurvivalStrategy(Strategy[SurvivalOptions, SurvivalCore, Summit]):
    core_type = SurvivalCore
    region_type = Summit

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> SurvivalCore:
        return SurvivalCore(np.random.default_rng(seed), Dynamics(dimension))

    @property
    def _threshold(self) -> float:
        return min(max(self.situation.threshold, -MAX_SCORE), MAX_SCORE)

    @property
    def _noise(self) -> float:
        return min(self.situation.noise or 0.0, MAX_SCORE)

    @property
    def _settled(self) -> list[Summit]:
        return [each for each in self.regions.values() if each.is_settled]

    def propose(self, room: int, idle: bool) -> Proposal | None:
        core, size = self.core, stencil.stencil_size(self.situation.dimension)
        limit = core.pace.round_size(self.situation)
        # An asker who comes back while others work is a spare evaluator, and is kept busy.
        if limit is not None and not (idle and core.in_flight):
            room = min(room, int(limit) - core.in_flight)
            if not idle and room < size:
                return None
        settled = self._settled
        if unchecked := schedule.to_check(settled, core.pace, self.situation)[: max(room, size)]:
            for each in unchecked:
                each.task = "archive"
            core.pace.on_archives += len(unchecked)
            core.in_flight += len(unchecked)
            return robustness.next_entries(unchecked)
        chosen = self._choose(settled, max(-(-room // size), 1))
        if not chosen:
            return None
        for each in chosen:
            self._assign(each)
        points = stencil.lay_out(chosen, core.random)
        for index, each in enumerate(chosen):
            if each.task == "scout":
                points[index] = core.random.random(points.shape[1:])
            elif each.task == "lead":
                points[index] = lead.path_ahead(each, size, self._threshold)
        core.in_flight += size * len(chosen)
        return Proposal("search", [each.id for each in chosen], points)

    def tell(self, told: Proposal, scores: Array) -> None:
        self.core.in_flight -= scores.size
        self.core.pace.spent += scores.size
        raw = scores.tolist()
        usable = scores.clip(-MAX_SCORE, MAX_SCORE)
        if (failed := scores == FAILED).any():  # as bad as the worst of its group
            worst = np.where(failed, MAX_SCORE, usable).min(axis=1, keepdims=True)
            usable = np.where(failed, worst, usable)
        surveys = stencil.survey(told.points, usable) if told.purpose == "search" else []
        for index, owner in enumerate(told.owners):
            if not (each := self.regions.get(owner)):
                continue
            task, each.task = each.task, None
            points, group = told.points[index], raw[index]
            if task == "archive":
                self._take_entry(each, group[0], float(usable[index, 0]))
            elif task == "scout":
                self._take_scouts(each, points, group)
            elif task == "lead":
                lead.take_path(each, points, group, self._threshold)
            else:
                self._take_stencil(each, points, group, surveys[index])
        alive = [self.regions[owner] for owner in told.owners if owner in self.regions]
        if told.purpose == "search":
            territory.exclude(self.regions, alive, self._threshold)
        self._forecast([each for each in alive if each.is_settled])

    def observe(self, point: Array, score: float) -> None:
        """An acceptable point far from every region is a place to climb from."""
        radius = territory.catchment(len(self._settled), self.situation.dimension)
        is_new = all(dist(each.centre, point) > radius for each in self.regions.values())
        if is_new and score >= self.situation.threshold and (climber := self._start()):
            climber.best = climber.centre = point
            climber.score, climber.is_scouted, climber.size = score, True, radius / 2

    def change(self, ended: int) -> None:
        core = self.core
        core.in_flight = 0
        # Notices with nothing measured between them count as one change.
        is_news = core.pace.spent > 0
        core.pace.change()
        core.dynamics.learn(self.regions.values(), self.options.forgetting)
        for each in list(self.regions.values()):
            if each.is_settled:
                robustness.archive_best(each, ARCHIVE_SIZE)
                each.steps = 0
            each.outdate(ended)
            each.task, each.is_probed, each.is_led = None, False, False
            each.ahead, each.ahead_score, each.lead = None, FAILED, 0.0
            each.carried_score = None
            if is_news:
                core.dynamics.predict(each)
            each.size = min(each.size, stencil.MAX_RADIUS)
            if each.is_settled and each.error > LOST:
                each.is_settled, each.fix = False, None
        self._forecast(self._settled)

    def rank(self) -> list[Choice]:
        measured = [each for each in self.regions.values() if each.score > FAILED]
        self._forecast(measured)
        if self.options.forecast:
            measured.sort(key=lambda each: (not each.is_settled, -each.value, -each.score))
        else:
            measured.sort(key=lambda each: -each.score)
        return [self._choice(each) for each in measured]

    def is_ready(self) -> bool:
        """No other known summit may be better, and exploring has had its turn."""
        settled, threshold = self._settled, self.situation.threshold
        return (
            self.situation.budget_left < 0.5
            and self._has_seen_changes
            and any(each.steps and each.score >= threshold for each in settled)
            and not schedule.contenders(settled, threshold)
            and not any(each.task == "lead" for each in settled)
        )

    def expected_survival(self, region: Summit) -> float | None:
        is_known = region.is_settled and region.score > FAILED and self._has_seen_changes
        return region.expected if is_known else None

    @property
    def _has_seen_changes(self) -> bool:
        return self.core.dynamics.squared_shifts.weight > 0

    def _choice(self, summit: Summit) -> Choice:
        expected = self.expected_survival(summit)
        point, score, place = summit.best, summit.score, "at the centre of"
        if summit.ahead is not None:
            point, score, place = (
                summit.ahead,
                summit.ahead_score,
                "ahead of the drift of" if summit.lead > 0 else "short of the turning point of",
            )
        if not self.options.forecast or not summit.is_settled:
            reason = "It is the fittest point that the search has reached."
        elif expected is None:
            reason = f"It is {place} the region with the most room; no movement has been seen yet."
        else:
            reason = (
                f"It is {place} the region expected to last longest, about {expected:.1f} changes, "
                "given its margin, its slope and how it has moved."
            )
        return Choice(point, score, reason, summit.robustness, expected)

    def _choose(self, settled: list[Summit], count: int) -> list[Summit]:
        pace, threshold = self.core.pace, self.situation.threshold
        wanted: list[Summit] = []
        if self.situation.is_due and pace.usual is not None:
            wanted = schedule.contenders(settled, threshold)
        wanted += schedule.to_track(settled, pace)
        if self.situation.is_due and settled and all(each.score < threshold for each in settled):
            # With nothing acceptable in hand, the highest summit gets every other turn.
            highest = max(settled, key=lambda each: each.cone.height)
            if highest.size > stencil.MIN_RADIUS and self.core.random.random() < 0.5:
                wanted.append(highest)
        chosen = list({each.id: each for each in wanted if not each.task}.values())[:count]
        pace.on_tracking += len(chosen) * stencil.stencil_size(self.situation.dimension)
        climbers = [each for each in self.regions.values() if not (each.is_settled or each.task)]
        chosen += sorted(climbers, key=lambda each: -each.steps)[: count - len(chosen)]
        while len(chosen) < count and (climber := self._start()):
            chosen.append(climber)
        return chosen

    def _assign(self, summit: Summit) -> None:
        summit.task = "stencil" if summit.is_scouted else "scout"
        if not summit.is_settled or summit.steps < 2 or not self.situation.is_due:
            return
        reach = summit.reach(self._threshold)
        if not summit.is_probed:
            summit.is_probed = True
            if reach > 2.5 * summit.stride:
                summit.size = min(0.8 * reach, 8 * summit.stride, stencil.MAX_RADIUS / 2)
        elif (
            self.options.lead and summit.drift and reach and summit.steps > 3 and not summit.is_led
        ):
            summit.task, summit.is_led = "lead", True

    def _start(self) -> Summit | None:
        if len(self.regions) - len(self._settled) >= MAX_CLIMBERS:
            return None
        core, dimension = self.core, self.situation.dimension
        centre, still = np.full(dimension, 0.5), np.zeros(dimension)
        # Wide stencils find the wide basins, and narrow ones those in between.
        size = min(0.1 * sqrt(dimension) * core.random.uniform(0.3, 1.0), stencil.MAX_RADIUS)
        climber = Summit(
            id=core.next_id,
            best=centre,
            archive=[],
            size=size,
            centre=centre,
            last_step=still,
            error=size,
            velocity=still,
            shift=core.dynamics.shift,
        )
        core.next_id += 1
        self.regions[climber.id] = climber
        return climber

    def _take_entry(self, summit: Summit, score: float, usable: float) -> None:
        if not summit.robustness and not summit.steps and score > FAILED:
            if np.array_equal(summit.archive[0], summit.best):
                summit.score = score
            distance = summit.error + summit.drift / 2
            spread = 0.35 * summit.cone.slope * distance
            summit.cone.take(usable, distance, spread**2 + self._noise**2)
        robustness.take_entry(summit, score, self.situation.threshold)

    def _take_scouts(self, climber: Summit, points: Array, scores: list[float]) -> None:
        if max(scores) == min(scores) and scores[0] < self.situation.threshold:
            del self.regions[climber.id]
            return
        merits = np.array(scores).clip(-MAX_SCORE, MAX_SCORE)
        if self.options.novelty and (known := [each for each in self._settled if each.fix]):
            # Start where the score most exceeds what the known summits account for.
            offsets = points[:, None] - np.array([each.centre for each in known])
            slopes = np.array([each.cone.slope for each in known])
            merits += (np.linalg.norm(offsets, axis=2) * slopes).min(axis=1)
        start = int(merits.argmax())
        climber.score, climber.is_scouted = scores[start], True
        climber.best = climber.centre = points[start].copy()

    def _take_stencil(
        self, summit: Summit, points: Array, scores: list[float], found: stencil.Survey
    ) -> None:
        threshold, radius, top = self.situation.threshold, summit.size, max(scores)
        if top == FAILED or (top == min(scores) and top < threshold and not summit.is_settled):
            del self.regions[summit.id]
            return
        if not summit.steps and summit.fix and summit.fix.changes_ago == 1 and scores[0] > FAILED:
            summit.carried_score = found.centre_score
        summit.steps += 1
        if scores[0] > FAILED and (scores[0] >= threshold or summit.score < threshold):
            summit.best, summit.score = points[0].copy(), scores[0]
        if not summit.is_settled:
            summit.shift = max(self.core.dynamics.shift, stencil.MIN_RADIUS)
        floor = 0.3 * summit.stride
        if summit.is_settled and summit.steps > 3 and top < threshold:
            floor = 0.0
        if summit.cone.slope > 0:
            floor = max(floor, min(NOISE_FLOOR * self._noise / summit.cone.slope, radius))
        offset = stencil.climb(summit, points[0], found, floor)
        reach = min(summit.reach(self._threshold), 8 * summit.stride)
        stencil.fit_cone(summit, found, radius, offset, reach, self._noise)
        if not summit.is_settled:
            has_arrived = offset < max(1.5 * summit.stride, floor)
            if has_arrived or summit.steps >= MAX_CLIMB_STEPS:
                summit.is_settled, summit.steps = True, 1
                self.core.dynamics.estimate(summit)

    def _forecast(self, summits: list[Summit]) -> None:
        if summits:
            forecast(summits, self.core.dynamics, self._threshold, self._noise)
