"""Draws the points that a plan chooses among. Points have the shape [point, axis].

Most lie about the plant's own point and the best one known. The model's slopes there, from a probe
to each side on every axis, also give steps uphill that stay within the limits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.hazards import Hazards, hazards
from perdure.engine.strategies.cautious.memory import SAME_POINT, SAME_SETTING
from perdure.engine.strategies.cautious.tracking.model import ClockModel
from perdure.engine.strategies.tolerant import Leeway

HERE = 0  # the place of the plant's own point, among the points

# All the figures here were tuned. Distances are shares of a range.
# No point is further from the measured ones than a radius that grows with their number.
FIRST_RADIUS, RADIUS_PER_POINT, MOST_RADIUS = 0.06, 0.025, 0.25
SHORTEST = 0.02  # of the steps that are drawn at random
LEAST_MOVE = 0.01  # to a point that counts as another
SCATTERED, ABOUT_BEST, VISITED, MOST_PROBED = 28, 12, 6, 12  # how many of each kind
PROBE = 0.03
CLIMBS = np.array([0.02, 0.04, 0.08, 0.16, 0.32])  # about the lengths of steps uphill
PROJECTIONS = 3  # rounds of bringing those within the limits
LATER_DOUBT = 0.4  # the share of an outcome's variance that they allow for
REJECTED = 0.03  # no point is run this near to one that a person has rejected
MOST_HAZARD = 0.7  # Whatever a point with more might teach, it is not run.
FAILURE_MEMORY = 300.0  # paces


class Choices(NamedTuple):
    points: Array
    home: int  # the place of the solution
    moves: Array  # [from, to]: how many it takes, within `max_step`
    is_barred: NDArray[np.bool_]
    hazards: Hazards


class Nearby:
    def __init__(self, model: ClockModel, random: np.random.Generator) -> None:
        self._model, self._random, self._geometry = model, random, model.plant.geometry
        self._is_ordered = np.array(self._geometry.choice_counts) == 0
        is_left = abs(np.diff(model.points, axis=0)).max(axis=1) > LEAST_MOVE
        self._visited = model.points[np.append(is_left, True)]
        self._radius = min(FIRST_RADIUS + RADIUS_PER_POINT * (len(self._visited) - 1), MOST_RADIUS)

    def choices(self, leeway: Leeway, best: Array, box: tuple[Array, Array]) -> Choices:
        """The plant's own point comes first, and one that is proposed comes last."""
        plant, random, here = self._model.plant, self._random, leeway.here
        assert plant.deployed_point is not None
        drawn = [
            best[None],
            self._climbs(best),
            self._scattered(here, SCATTERED),
            self._scattered(best, ABOUT_BEST),
            self._jumps(here),
            self._visited[random.permutation(len(self._visited))[:VISITED]],
        ]
        others = self._within_reach(np.concatenate(drawn).clip(*box), here)
        is_home = abs(here - plant.deployed_point).max() < SAME_POINT
        known = np.array([here] if is_home else [here, plant.deployed_point])
        others = others[(abs(others[:, None] - known).max(axis=2) > SAME_SETTING).all(axis=1)]
        others = others[: None if leeway.may_venture else 0]
        proposed = [] if leeway.proposed is None else [leeway.proposed[None]]
        points = np.concatenate([known, others, *proposed])
        home = len(known) - 1
        is_barred = abs(self._geometry.snap(points) - points).max(axis=1) > SAME_SETTING / 100
        for each in leeway.rejected:
            is_near = abs(points - each).max(axis=1) < REJECTED
            is_barred |= is_near & (np.arange(len(points)) != home)
        hazards = self._hazards(points)
        is_barred[len(known) :] |= hazards.sizes[len(known) :] > MOST_HAZARD
        return Choices(points, home, self._moves(points), is_barred, hazards)

    def _moves(self, points: Array) -> Array:
        from scipy.spatial.distance import cdist

        assert self._model.plant.position
        point, low, high = self._model.plant.position
        steps = points * self._is_ordered / np.maximum(high - point, point - low).clip(SAME_POINT)
        moves = np.ceil(cdist(steps, steps, "chebyshev") - SAME_POINT).clip(1.0)
        return np.array(moves * (1 - np.eye(len(points))))

    def _hazards(self, points: Array) -> Hazards:
        ages = np.array([self._model.age(each.time) for each in self._model.memory.failures])
        return hazards(self._model, points, ages / FAILURE_MEMORY)

    def _scattered(self, centre: Array, count: int) -> Array:
        """In opposite pairs. Half of them move along one axis alone."""
        random, half = self._random, count // 2
        ways = random.standard_normal((half, len(centre))) * (self._geometry.grid == 0)
        axes = abs(ways) == abs(ways).max(axis=1, keepdims=True)
        ways[::2] *= axes[::2]
        lengths = np.exp(random.uniform(np.log(SHORTEST), np.log(self._radius), (half, 1)))
        if self._model.plant.floor is not None:
            lengths[:2] = SHORTEST / 3  # for a plant that is close to it
        ways *= lengths / np.linalg.norm(ways, axis=1, keepdims=True).clip(1e-9)
        return np.concatenate([centre + ways, centre - ways])

    def _jumps(self, centre: Array) -> Array:
        """Whole steps and other choices, alone and with a small move beside."""
        geometry, random = self._geometry, self._random
        jumps = []
        for axis in np.flatnonzero(geometry.grid):
            if count := geometry.choice_counts[axis]:
                values = (np.arange(count) + 0.5) / count
            else:
                steps = np.array(
                    [1, np.ceil(random.uniform(0, self._radius) / geometry.grid[axis])]
                )
                values = centre[axis] + geometry.grid[axis] * np.unique([steps, -steps])
            jumps += [np.where(np.arange(len(centre)) == axis, each, centre) for each in values]
        found = np.array(jumps).reshape(-1, len(centre))[
            random.permutation(len(jumps))[:MOST_PROBED]
        ]
        return np.concatenate(
            [found, found + self._scattered(0 * centre, 2 * len(found))[: len(found)]]
        )

    def _climbs(self, centre: Array) -> Array:
        """Damped Newton steps, each brought back within the limits as their slopes show them."""
        model, geometry = self._model, self._geometry
        is_smooth = self._is_ordered & (geometry.grid < 2 * PROBE)
        axes = np.eye(len(centre))[
            self._random.permutation(np.flatnonzero(is_smooth))[:MOST_PROBED]
        ]
        found = model.later(centre + PROBE * np.concatenate([0 * centre[None], axes, -axes]))

        def slopes(name: str | None) -> Array:
            up, down = found[name].mean[0, 1:].reshape(2, -1)
            return np.array((up - down) / (2 * PROBE))

        scores, uphill = found[None].mean[0], slopes(None)
        bends = (2 * scores[0] - scores[1:].reshape(2, -1).sum(axis=0)).clip(0.0) / PROBE**2
        steepness = np.linalg.norm(uphill) + 1e-9
        ease = 1 / np.maximum(bends, steepness / CLIMBS[:, None] / 2)
        steps = uphill * ease
        for _ in range(PROJECTIONS):
            for name, sign, edge, clearance in model.bounds:
                normal = sign * slopes(name)
                spread = (
                    LATER_DOUBT * found[name].variance[0, 0] + model.noise_variance(name)
                ) ** 0.5
                room = sign * (found[name].mean[0, 0] - edge) - clearance * spread
                short = (-room - steps @ normal).clip(0.0)
                steps += (short / (ease @ normal**2 + 1e-12))[:, None] * ease * normal
        points = centre + steps @ axes
        return np.concatenate([points, centre + (points - centre)[::2] / 2])

    def _within_reach(self, points: Array, here: Array) -> Array:
        from scipy.spatial.distance import cdist

        is_smooth = self._geometry.grid < self._radius
        anchors = np.concatenate([here[None], self._visited])
        nearest = anchors[
            cdist(points * self._is_ordered, anchors * self._is_ordered).argmin(axis=1)
        ]
        way = (points - nearest) * (is_smooth & self._is_ordered)
        kept = self._radius / np.linalg.norm(way, axis=1, keepdims=True).clip(self._radius)
        return self._geometry.snap(points - way * (1 - kept))
