"""Algorithms 1 and 4, as a state machine in which each subpopulation waits only for itself."""

from dataclasses import dataclass, field
from itertools import repeat
from math import dist
from statistics import fmean

import numpy as np

from perdure.engine.codec import Array, Random
from perdure.engine.strategies import robustness
from perdure.engine.strategies.base import (
    FAILED,
    HORIZONS,
    Choice,
    Heard,
    Move,
    Outlook,
    Proposal,
    Strategy,
    bounded,
    steady_outlook,
)
from perdure.engine.strategies.paper import allocation, decision, optimizers
from perdure.engine.strategies.paper.options import PaperOptions
from perdure.engine.strategies.paper.subpopulation import Subpopulation
from perdure.engine.strategies.seeds import Seed, Seeds

UNKNOWN_SHIFT = 0.01
MAX_SUBPOPULATIONS = 200
# How many subpopulations may explore at once for evaluators that would otherwise be idle.
MAX_EXPLORERS = 16
# Not in the paper, which is told of no points. How far individuals scatter about a seed, along each
# axis, and how often a new subpopulation passes the seeds over.
SEEDED_SPREAD, SCATTER_EVERY = 0.03, 3
BESIDE = 0.2  # how far a subpopulation is carried to a better point


@dataclass(slots=True)
class PaperCore:
    random: Random
    next_id: int = 1
    has_changed: bool = False
    iteration: list[int] = field(default_factory=list)  # the rest of Algorithm 3's list
    has_news: bool = True  # something was told since that list was drawn
    has_unchecked_archives: bool = False
    seeds: Seeds = field(default_factory=Seeds)
    is_operated: bool = False  # it has heard of a reading, or of a solution from a person


class PaperStrategy(Strategy[PaperOptions, PaperCore, Subpopulation]):
    core_type = PaperCore
    region_type = Subpopulation
    alters_only_owners = True

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> PaperCore:
        return PaperCore(np.random.default_rng(seed))

    @property
    def _radius(self) -> float:
        """Of convergence and of exclusion."""
        return float(0.5 / max(len(self.regions), 1) ** (1 / self.situation.dimension))

    @property
    def _is_recovering(self) -> bool:
        is_dual = self.options.allocation == "dual_mode"
        return is_dual and self.core.has_changed and self.situation.is_due

    def propose(self, room: int, idle: bool) -> Proposal | None:
        if unchecked := self._unchecked():
            chosen = [each for each in unchecked if not each.busy][:room]
        else:
            chosen = self._next_in_iteration(-(-room // self.options.subpopulation_size))
        if not chosen and idle:
            chosen = self._spare_work()
        if not chosen:
            return None
        for each in chosen:
            each.busy = True
        owners = [each.id for each in chosen]
        if robustness.is_unchecked(chosen[0]):
            return robustness.next_entries(chosen)
        if not chosen[0].memory_scores:  # Algorithm 4, line 22
            points = np.array([each.memories for each in chosen])
        elif self.options.optimizer == "pso":
            points = optimizers.fly(chosen, self.options, self.core.random)
        else:
            points = optimizers.breed(chosen, self.core.random)
        return Proposal("search", owners, points)

    def tell(self, told: Proposal, scores: Array) -> None:
        self.core.has_news = True
        improved = []
        for index, group in enumerate(scores.tolist()):
            if not (each := self.regions.get(told.owners[index])):
                continue
            each.busy = False
            if told.purpose == "archive":
                is_best = not each.robustness and np.array_equal(each.archive[0], each.best)
                if is_best and group[0] > each.score:
                    each.best, each.score = told.points[index, 0].copy(), group[0]
                robustness.take_entry(each, group[0], self.situation.threshold)
                continue
            before = each.score if each.memory_scores else FAILED
            each.take(told.points[index], group, self.options)
            if each.score > before:
                improved.append(each)
        if improved:
            self._exclude(improved)

    def observe(self, point: Array, score: float) -> None:
        """A point improves the subpopulation beside it, founds one if acceptable, or is a seed."""
        everyone = [*self.regions.values()]
        distances = self.geometry.distances(point, [each.best for each in everyone])
        nearest = everyone[distances.argmin()] if (distances < self._radius).any() else None
        if nearest and FAILED < nearest.score < score and distances.min() < BESIDE:
            nearest.adopt(point, score)
        elif (
            not nearest and score >= self.situation.threshold and len(everyone) < MAX_SUBPOPULATIONS
        ):
            self._start(Seed(point, score)).score = score
        else:
            self.suggest(point, score)

    def suggest(self, point: Array, score: float | None, at: float | None = None) -> None:
        self.core.seeds.add(Seed(point, score, at), self.situation)

    def hear(self, heard: Heard) -> bool:
        self.core.is_operated |= heard.source == "reading"
        return super().hear(heard)

    def start_from(self, point: Array, is_given: bool) -> None:
        self.core.is_operated |= is_given
        if self._is_beyond_the_paper:
            super().start_from(point, is_given)

    @property
    def wants_retries(self) -> bool:
        return self._is_beyond_the_paper

    @property
    def _is_beyond_the_paper(self) -> bool:
        """The paper has no noise, sensors or people. Until then, this is the published method."""
        return self.core.is_operated or self.situation.is_noisy

    @property
    def takes_help(self) -> bool:
        return any(self.geometry.choice_counts)

    def change(self, ended: int) -> None:
        """Algorithm 4, lines 13 to 22. The evaluations they call for are proposed later."""
        options, core, radius = self.options, self.core, self._radius
        core.has_changed = core.has_news = core.has_unchecked_archives = True
        core.iteration = []
        for each in self.regions.values():
            if each.score > FAILED:
                each.age += 1
            each.close_environment()
        known = [each.shift.mean for each in self.regions.values() if each.shift.count]
        pooled = fmean(known) if known and options.shift == "pooled" else None
        for each in self.regions.values():
            if each.age > 1 and options.estimates_robustness:
                robustness.archive_best(each, options.archive_size)
            each.outdate_memories()
            if each.score > FAILED and each.size < radius:
                self._scatter(each, pooled or each.shift.mean or UNKNOWN_SHIFT)
            each.outdate(ended)
            each.busy = False

    def move(self, move: Move) -> None:
        self.core.iteration, self.core.has_news = [], True
        self.core.seeds.move(move)
        for each in self.regions.values():
            each.move(move)
            each.resize(self.options.subpopulation_size)

    def rank(self) -> list[Choice]:
        return decision.rank(self.regions.values(), self.options.decision, self.situation.threshold)

    def outlook(self, point: Array, score: float) -> Outlook:
        """Its region loses the usual fluctuation at each change, in a random direction."""
        measured = [each for each in self.regions.values() if each.score > FAILED]
        if not measured or self.options.decision == "fitness":
            return steady_outlook()
        distances = self.geometry.distances(point, [each.best for each in measured])
        nearest = measured[distances.argmin()]
        known = [each.fluctuation.mean for each in measured if each.fluctuation.count]
        usual = nearest.fluctuation.mean if nearest.fluctuation.count else fmean(known or [0.0])
        lost = max(bounded(nearest.score) - bounded(score), 0.0)
        changes = lost - np.hypot(lost, usual * np.sqrt(HORIZONS))
        return Outlook(changes, steady_outlook(nearest.robustness).chances)

    def is_ready(self) -> bool:
        return (
            self.options.deploy_at == "recovery_end"
            and self._is_recovering
            and not self._unchecked()
            and not allocation.quick_recovery(self.regions.values(), self.options.r_min)
        )

    def _unchecked(self) -> list[Subpopulation]:
        """Those with archive entries to evaluate now, in order of use to the decision."""
        if not self.core.has_unchecked_archives:
            return []
        everyone = self.regions.values()
        unchecked = [each for each in everyone if robustness.is_unchecked(each)]
        self.core.has_unchecked_archives = bool(unchecked)
        r_min = self.options.r_min
        if unchecked and self._is_recovering and allocation.quick_recovery(everyone, r_min):
            # An archive shorter than the highest robustness cannot win, so it waits.
            most = max(each.robustness for each in everyone)
            unchecked = [each for each in unchecked if len(each.archive) >= most]
        return sorted(unchecked, key=lambda each: (-len(each.archive), -each.last_score))

    def _next_in_iteration(self, most: int) -> list[Subpopulation]:
        """The next few that are free to run. Those with outdated fitness go first, apart."""
        core = self.core
        waiting = [
            each
            for number in core.iteration
            if (each := self.regions.get(number)) and not each.busy
        ]
        if not waiting and core.has_news:
            core.has_news = False
            waiting = [each for each in self._allocate() if not each.busy]
        chosen = ([each for each in waiting if not each.memory_scores] or waiting)[:most]
        taken = {each.id for each in chosen}
        core.iteration = [each.id for each in waiting if each.id not in taken]
        return chosen

    def _allocate(self) -> list[Subpopulation]:
        options, everyone, radius = self.options, self.regions.values(), self._radius
        seeds = self.core.seeds
        if urgent := seeds.take_urgent(everyone, self.situation):
            return [self._start(urgent)]
        if not any(each.size > radius for each in everyone):  # Algorithm 4, lines 11 and 12
            self._start(
                seeds.take(everyone, self.situation) if self.core.next_id % SCATTER_EVERY else None
            )
        if options.allocation == "round_robin" or not self.core.has_changed:
            chosen = allocation.round_robin(everyone, options.r_min)
        else:
            chosen = (
                self._is_recovering and allocation.quick_recovery(everyone, options.r_min)
            ) or allocation.normal(everyone, options, self.core.random)
        # A budget may end in the middle of an iteration.
        return sorted(chosen, key=lambda each: (-each.robustness, -each.last_score))

    def _spare_work(self) -> list[Subpopulation]:
        """Work for an evaluator that finds every chosen subpopulation waiting on others."""
        awake = allocation.round_robin(self.regions.values(), self.options.r_min)
        if free := [each for each in awake if not each.busy]:
            return [max(free, key=lambda each: each.robustness)]
        explorers = sum(each.age == 0 for each in awake)
        return [self._start()] if explorers < MAX_EXPLORERS else []

    def _start(self, seed: Seed | None = None) -> Subpopulation:
        if len(self.regions) >= MAX_SUBPOPULATIONS:
            weakest = min(
                self.regions.values(),
                key=lambda each: (each.busy, each.robustness, max(each.score, each.last_score)),
            )
            del self.regions[weakest.id]
        shape = (self.options.subpopulation_size, self.situation.dimension)
        positions = self.geometry.scatter(self.core.random.random(shape))
        # Choices have no order to fly along, so a subpopulation keeps to one of each.
        positions = np.where(self._is_ordered, positions, positions[0])
        started = Subpopulation.scattered(self.core.next_id, positions)
        self.core.next_id += 1
        self.regions[started.id] = started
        if seed:
            started.best = seed.point
            self._scatter(started, SEEDED_SPREAD)
        return started

    @property
    def _is_ordered(self) -> Array:
        return np.array(self.geometry.basis.any(axis=1), dtype=float)

    def _scatter(self, subpopulation: Subpopulation, shift: float) -> None:
        subpopulation.rediversify(shift * self._is_ordered, self.core.random)

    def _exclude(self, moved: list[Subpopulation]) -> None:
        """Algorithm 4, lines 6 to 8, among those measured in this environment."""
        measured = [each for each in self.regions.values() if each.memory_scores]
        spaced, radius = self.geometry.spaced, self._radius
        bests = spaced(np.array([each.best for each in measured])).tolist()
        for one in moved:
            distances = list(map(dist, repeat(spaced(one.best).tolist()), bests))
            if len(distances) < 2 or sorted(distances)[1] >= radius:  # the nearest is itself
                continue
            for other, distance in zip(measured, distances, strict=True):
                are_alive = one.id in self.regions and other.id in self.regions
                if distance < radius and other is not one and are_alive:
                    loser, winner = (other, one) if other.score < one.score else (one, other)
                    del self.regions[loser.id]
                    if self.options.exclusion == "inherit" and loser.age > winner.age:
                        winner.inherit(loser)
                        self.also_altered.add(winner.id)
