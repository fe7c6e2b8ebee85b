"""Says which points a trial may go to, and finds the worthiest of them by random search.

An *anchor* is a point that was deployed or measured. A trial lies within `max_step` of one anchor
in every variable. A live plant must also be walked there from where it is, and each further move
has a price. Points have the shape [point, axis].
"""

from collections.abc import Callable
from math import inf, log

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.memory import SAME_POINT
from perdure.engine.strategies.geometry import Geometry
from perdure.engine.strategies.modelled import Position

# All the figures here were tuned.
# Until the model has seen some ground, a step is kept shorter than `max_step` would allow.
FIRST_RADIUS, RADIUS_PER_ANCHOR = 0.06, 0.03
# The first round's points: about the best point, the latest, any anchor, and anchors themselves.
AT_BEST, AT_LATEST, AT_ANCHORS, ANCHORS = 70, 30, 100, 60
FIRST_DISTANCES = (0.02, 0.4)
# Each later round scatters so many points about the worthiest few so far.
LATER_ROUNDS, LATER_POINTS, LEADERS = 2, 80, 6
LATER_DISTANCES = (0.01, 0.12)
# A share of those also go further along the way from the best point to a leader, or back.
ONWARD_SHARE, ONWARD = 0.4, (-0.3, 0.8)
# A share of all points move in about two variables alone.
SPARSE_SHARE = 1 / 3
JUMPS = 0.5  # how many discrete variables take a whole step, on average
# Worths that agree in this many digits are a tie, which the earlier point wins.
WORTH_DIGITS = 9
MOVE_PRICE = 0.5  # of a worth, which is a logarithm
STEP_SAFETY = 0.99

Box = tuple[Array | float, Array | float]  # its low corner and its high one


def _rounded(worths: Array) -> Array:
    """From a lone measure all ways are worth the same. Rounding errors must not choose."""
    fractions, exponents = np.frexp(worths)
    rounded: Array = np.ldexp(fractions.round(WORTH_DIGITS), exponents)
    return rounded


class Reach:
    def __init__(
        self,
        geometry: Geometry,
        anchors: Array,
        barred: Array,
        random: np.random.Generator,
        position: Position | None = None,
    ) -> None:
        """`barred` are points that no trial may repeat."""
        self._geometry, self._barred, self._random = geometry, barred, random
        self._latest, self._anchors = anchors[-1], np.unique(anchors, axis=0)
        self._low, self._high = map(np.asfortranarray, geometry.step_box(self._anchors))
        self._position = position
        self._is_ordered = np.array(geometry.choice_counts) == 0

    def allows(self, points: Array) -> NDArray[np.bool_]:
        # One axis at a time is several times quicker than one array with a short last axis.
        is_near = np.ones((len(points), len(self._anchors)), dtype=bool)
        for along, low, high in zip(points.T[:, :, None], self._low.T, self._high.T, strict=True):
            is_near &= (along >= low) & (along <= high)
        return np.array(is_near.any(axis=1) & self._is_new(points))

    def _is_new(self, points: Array) -> NDArray[np.bool_]:
        from scipy.spatial.distance import cdist

        return np.array((cdist(points, self._barred, "chebyshev") >= SAME_POINT).all(axis=1))

    def _moves(self, points: Array) -> Array:
        """How long the way to each is, in moves."""
        assert self._position
        here, low, high = self._position
        way = (points - here) * self._is_ordered
        longest = np.maximum(high - here, here - low).clip(SAME_POINT)
        room = np.where(way > 0, high - here, here - low)
        moves: Array = (abs(way) / np.where(room > SAME_POINT, room, longest)).max(axis=1)
        return moves

    def first_move(self, point: Array) -> Array:
        """Toward the point. Its result may show a better way on, so nothing binds it to more."""
        if not self._position or (moves := float(self._moves(point[None])[0])) <= 1:
            return point
        here = self._position.point
        share = np.where(self._is_ordered, STEP_SAFETY / moves, 1.0)
        move: Array = self._geometry.snap((here + share * (point - here))[None])
        return move[0] if self._is_new(move)[0] else point

    def maximise(
        self, worth: Callable[[Array], Array], best: Array, box: Box = (-inf, inf)
    ) -> tuple[Array, float] | None:
        """None if no point is left to try."""
        if not self._position:
            return self._search(worth, best, box)

        def net_worth(points: Array) -> Array:
            further: Array = np.ceil(self._moves(points) - 1).clip(0.0)
            return worth(points) - MOVE_PRICE * further

        return self._search(net_worth, best, box)

    def _search(
        self, worth: Callable[[Array], Array], best: Array, box: Box
    ) -> tuple[Array, float] | None:
        random, anchors = self._random, self._anchors
        centres = [
            np.tile(best, (AT_BEST, 1)),
            np.tile(self._latest, (AT_LATEST, 1)),
            anchors[random.integers(len(anchors), size=AT_ANCHORS)],
        ]
        scattered = self._scatter(np.concatenate(centres), FIRST_DISTANCES)
        points = self._pull_in(
            np.concatenate([best[None], random.permutation(anchors)[:ANCHORS], scattered]).clip(
                *box
            )
        )
        if not len(points):
            return None
        worths = _rounded(worth(points))
        for _ in range(LATER_ROUNDS):
            leaders = points[np.argsort(-worths, kind="stable")[:LEADERS]]
            one, other = leaders[random.integers(len(leaders), size=(2, LATER_POINTS))]
            onward = random.uniform(*ONWARD, (LATER_POINTS, 1))
            onward *= random.random((LATER_POINTS, 1)) < ONWARD_SHARE
            moved = one + onward * (other - best) * self._is_ordered
            if len(more := self._pull_in(self._scatter(moved, LATER_DISTANCES).clip(*box))):
                points = np.concatenate([points, more])
                worths = np.append(worths, _rounded(worth(more)))
        return points[worths.argmax()], float(worths.max())

    def _scatter(self, centres: Array, distances: tuple[float, float]) -> Array:
        random, (count, dimension) = self._random, centres.shape
        lengths = np.exp(random.uniform(log(distances[0]), log(distances[1]), (count, 1)))
        steps = random.standard_normal(centres.shape) * lengths / dimension**0.5
        is_sparse = random.random((count, 1)) < SPARSE_SHARE
        steps *= random.random(centres.shape) < np.where(is_sparse, 2 / dimension, 1.0)
        jumps = random.random(centres.shape) < JUMPS / dimension
        steps += jumps * self._geometry.grid * random.choice([-1, 1], centres.shape)
        chosen = np.where(jumps, random.random(centres.shape), centres)
        return np.where(self._is_ordered, centres + steps, chosen)

    def _pull_in(self, points: Array) -> Array:
        """Each moves into the reach of its nearest anchor, or is left out."""
        from scipy.spatial.distance import cdist

        ordered = (each * self._is_ordered for each in (points, self._anchors))
        nearest = cdist(*ordered, "sqeuclidean").argmin(axis=1)
        points = points.clip(self._low[nearest], self._high[nearest])
        # A discrete variable keeps its step, which may be longer than the radius.
        way = (points - self._anchors[nearest]) * (self._geometry.grid == 0)
        radius = FIRST_RADIUS + RADIUS_PER_ANCHOR * len(self._anchors)
        kept = radius / np.linalg.norm(way, axis=1, keepdims=True).clip(radius)
        points = self._geometry.snap(points - way * (1 - kept))
        return points[self.allows(points)]
