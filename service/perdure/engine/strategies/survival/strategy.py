"""Implements the `Strategy` interface by passing each call on to the module that does the work.

`propose` gives each chosen summit a task and one group of points for it. `tell` hands each group's
scores to the module for that task, and then renews the forecasts. `change` learns from the
environment that ended, and predicts the next. Points have the shape [group, point, axis], and
scores the shape [group, point].
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies import robustness
from perdure.engine.strategies.base import (
    FAILED,
    Choice,
    Move,
    Outlook,
    Proposal,
    Strategy,
    steady_outlook,
)
from perdure.engine.strategies.seeds import Seed
from perdure.engine.strategies.survival import (
    climbing,
    decision,
    exploring,
    lead,
    metric,
    moving,
    outlook,
    schedule,
    stalling,
    stencil,
    territory,
)
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.forecast import forecast, forecast_trades, tempered
from perdure.engine.strategies.survival.options import SurvivalOptions
from perdure.engine.strategies.survival.scores import (
    clipped_noise,
    clipped_scores,
    clipped_threshold,
)
from perdure.engine.strategies.survival.state import SurvivalState
from perdure.engine.strategies.survival.summit import Summit, tracked_summits

# The same as the default of the `paper` strategy.
ARCHIVE_SIZE = 9
# Tuned. A summit with a greater position error is as good as lost, and becomes a climber again.
MAX_TRACKED_ERROR = 0.4


class SurvivalStrategy(Strategy[SurvivalOptions, SurvivalState, Summit]):
    core_type = SurvivalState
    region_type = Summit
    alters_only_owners = True

    @classmethod
    def first_core(cls, seed: int, dimension: int) -> SurvivalState:
        return SurvivalState(np.random.default_rng(seed), Dynamics(dimension))

    def propose(self, room: int, idle: bool) -> Proposal | None:
        state, group_size = self.core, self._group_size
        round_size = state.spending.round_size(self.situation)
        # An asker who comes back while others work is a spare evaluator, and is kept busy.
        if round_size is not None and not (idle and state.in_flight):
            room = min(room, int(round_size) - state.in_flight)
            if not idle and room < group_size:
                return None
        room = max(room, group_size)
        tracked = tracked_summits(self.regions)
        return self._propose_checks(tracked, room) or self._propose_search(tracked, room)

    def tell(self, told: Proposal, scores: Array) -> None:
        self.core.in_flight -= scores.size
        self.core.spending.spent += scores.size
        if told.purpose == "search":
            self._take_search(told, scores)
        else:
            self._take_checks(told, scores)
        owners = [self.regions[owner] for owner in told.owners if owner in self.regions]
        if told.purpose == "search":
            threshold, geometry = clipped_threshold(self.situation), self.geometry
            merged = territory.remove_redundant(self.regions, owners, threshold, geometry)
            self.also_altered.update(merged)
        self._forecast([each for each in owners if each.is_tracked])

    def observe(self, point: Array, score: float) -> None:
        is_good = score >= self.situation.threshold
        if not (is_good and exploring.offer(self.regions, self.core, point, score, self.geometry)):
            self.suggest(point, score)

    def suggest(self, point: Array, score: float | None, at: float | None = None) -> None:
        self.core.seeds.add(Seed(point, score, at), self.situation)

    @property
    def takes_help(self) -> bool:
        return self.options.model

    def change(self, ended: int) -> None:
        state = self.core
        state.in_flight = 0
        # Notices with nothing measured between them count as one change.
        is_new_change = state.spending.spent > 0
        state.spending.change()
        state.dynamics.learn(self.regions.values(), self.options.forgetting)
        for each in self.regions.values():
            _end_environment(each, ended)
            if is_new_change:
                state.dynamics.predict(each)
            each.size = min(each.size, stencil.MAX_RADIUS)
            if each.is_tracked and each.position_error > MAX_TRACKED_ERROR:
                each.is_tracked, each.last_sighting = False, None
        if is_new_change:
            threshold = clipped_threshold(self.situation)
            stalling.reclimb(self.regions.values(), threshold, state.dynamics.shift, state.random)
        self._forecast(tracked_summits(self.regions))

    def move(self, move: Move) -> None:
        moving.carry_over(self.core, self.regions, move)
        self._forecast(tracked_summits(self.regions))

    def rank(self) -> list[Choice]:
        measured = [each for each in self.regions.values() if each.score > FAILED]
        self._forecast(measured)
        return decision.rank(measured, self.core.dynamics, self.options.forecast)

    def offered_points(self) -> list[Array]:
        leads = [each.lead_point for each in self.regions.values() if each.lead_point is not None]
        return super().offered_points() + leads

    def outlook(self, point: Array, score: float) -> Outlook:
        summits = [each for each in self.regions.values() if each.stencils or each.is_tracked]
        dynamics = self.core.dynamics
        if not (summits and self.options.forecast and outlook.is_grounded(dynamics)):
            return steady_outlook()
        threshold = clipped_threshold(self.situation)
        return outlook.of_point(point, score, summits, dynamics, threshold, self.geometry)

    def is_ready(self) -> bool:
        return decision.is_ready(tracked_summits(self.regions), self.core.dynamics, self.situation)

    def expected_survival(self, region: Summit) -> float | None:
        return decision.expected_survival(region, self.core.dynamics)

    @property
    def _group_size(self) -> int:
        return 1 + 2 * self.core.spending.pairs(stencil.full_pairs(self.geometry), self.situation)

    def _propose_checks(self, tracked: list[Summit], room: int) -> Proposal | None:
        state = self.core
        chosen = schedule.to_check(tracked, state.spending, self.situation)[:room]
        if not chosen:
            return None
        for each in chosen:
            each.task = "archive"
        state.spending.on_archives += len(chosen)
        state.in_flight += len(chosen)
        return robustness.next_entries(chosen)

    def _propose_search(self, tracked: list[Summit], room: int) -> Proposal | None:
        state, situation = self.core, self.situation
        group_size = self._group_size
        groups = -(-room // group_size)  # rounded up
        chosen = schedule.to_search(self.regions, tracked, groups, group_size, state, situation)
        if not chosen:
            return None
        least_radius = stencil.least_radius(self.geometry)
        for each in chosen:
            schedule.assign_task(each, situation, self.options.lead)
            each.size = max(each.size, least_radius)
        # Most groups are stencils, so all are laid out as such at once, and the others replaced.
        points = stencil.lay_out_within(self.geometry, chosen, group_size // 2, state.random)
        for index, each in enumerate(chosen):
            if each.task == "scout":
                points[index] = self.geometry.scatter(state.random.random(points.shape[1:]))
            elif each.task == "lead":
                points[index] = lead.lay_out(each, group_size, clipped_threshold(situation))
        state.in_flight += group_size * len(chosen)
        return Proposal("search", [each.id for each in chosen], points)

    def _take_checks(self, told: Proposal, scores: Array) -> None:
        as_told, clipped = scores[:, 0].tolist(), clipped_scores(scores)[:, 0].tolist()
        for index, owner in enumerate(told.owners):
            if summit := self.regions.get(owner):
                summit.task = None
                climbing.take_archive_entry(
                    summit, told.points[index, 0], as_told[index], clipped[index], self.situation
                )

    def _take_search(self, told: Proposal, scores: Array) -> None:
        full_pairs = stencil.full_pairs(self.geometry)
        as_told, least_radius = scores.tolist(), stencil.least_radius(self.geometry)
        surveys = stencil.survey(told.points, clipped_scores(scores), full_pairs)
        drops, noise = np.array([each.drops for each in surveys]), clipped_noise(self.situation)
        metrics = metric.learned(told.points, drops, noise) if self.geometry.is_plain else None
        level = stalling.level(self.regions.values(), clipped_threshold(self.situation))
        for index, owner in enumerate(told.owners):
            if summit := self.regions.get(owner):
                was_stencil = summit.task == "stencil"
                self._take_group(
                    summit, told.points[index], as_told[index], surveys[index], least_radius, level
                )
                if was_stencil and metrics and metrics[index] is not None:
                    summit.metric = metrics[index]

    def _take_group(
        self,
        summit: Summit,
        points: Array,
        scores: list[float],
        survey: stencil.Survey,
        least_radius: float,
        level: float,
    ) -> None:
        task, summit.task = summit.task, None
        situation = self.situation
        if task == "lead":
            lead.take_line(summit, points, scores, clipped_threshold(situation))
        elif task == "scout":
            if exploring.is_dead_end(scores, situation.threshold):
                del self.regions[summit.id]
            else:
                exploring.take_sample(summit, points, scores)
        elif climbing.is_dead_end(summit, scores, situation.threshold):
            del self.regions[summit.id]
        else:
            climbing.take_stencil(
                summit, points, scores, survey, self.core.dynamics, situation, least_radius, level
            )

    def _forecast(self, summits: list[Summit]) -> None:
        if summits:
            threshold, noise = clipped_threshold(self.situation), clipped_noise(self.situation)
            forecast(summits, self.core.dynamics, threshold, noise)
            for each in summits:
                each.expected_survival = tempered(each.expected_survival)
            if terms := self.situation.terms:
                is_flat = not self.options.forecast
                forecast_trades(summits, self.core.dynamics, threshold, noise, terms, is_flat)


def _end_environment(summit: Summit, ended: int) -> None:
    """Archive the summit's best point, and clear all that held only in that environment."""
    if summit.is_tracked:
        robustness.archive_best(summit, ARCHIVE_SIZE)
        summit.stencils = 0
    summit.outdate(ended)
    summit.task, summit.has_tested_reach, summit.has_tried_lead = None, False, False
    summit.lead_point, summit.lead_score, summit.lead_distance = None, FAILED, 0.0
    # A change may turn a summit, and a wrong metric costs more than none.
    summit.score_after_change = summit.metric = None
