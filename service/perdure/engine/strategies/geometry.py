"""What a strategy may know of its cube. Points have the shape [point, axis]."""

import numpy as np
from numpy.typing import NDArray

from perdure.engine.codec import Array


class Geometry:
    """As it stands here, a plain cube. `problem/cube.py` adds steps, choices and constraints.

    A *held* axis is a choice, or a switch with two or three values. It has no slope to follow.
    """

    # Whether all of the cube is allowed, and no axis is held.
    is_plain = True
    # Whether some axes are no one variable's, since they span what narrow constraints leave.
    is_stretched = False

    def __init__(self, dimension: int) -> None:
        # For each axis, into how many equal, unordered parts it is split; 0 if it is ordered.
        self.choice_counts = [0] * dimension
        # For each axis, the usual distance between neighbouring values; 0 if it is continuous.
        self.grid: Array = np.zeros(dimension)
        # [axis, direction]: orthonormal directions that keep every held axis and every equality.
        self.basis: Array = np.eye(dimension)

    def spaced(self, points: Array) -> Array:
        """The points, placed so that any two that differ in a held axis are at least 1 apart."""
        return points

    def distances(self, point: Array, others: list[Array]) -> Array:
        spaced = self.spaced(np.array([point, *others]))
        found: Array = np.linalg.norm(spaced[1:] - spaced[0], axis=1)
        return found

    def scatter(self, uniform: Array) -> Array:
        """Uniform random points, spread over what is allowed."""
        return uniform

    def settle(self, points: Array) -> Array:
        """Points nearby that meet every constraint, with held axes in the middle of a value."""
        return points

    def snap(self, points: Array) -> Array:
        """As `settle`, and on every variable's steps too."""
        return points.clip(0.0, 1.0)

    def walls(self, point: Array) -> tuple[Array, Array]:
        """Each wall's outward normal, of shape [wall, direction], and its distance."""
        return np.concatenate([self.basis, -self.basis]), np.concatenate([1 - point, point])

    def step_box(self, points: Array) -> tuple[Array, Array]:
        """The low and the high corner of what is within `max_step` of each point."""
        return np.zeros_like(points), np.ones_like(points)


class Pinned(Geometry):
    """Another geometry, in which some axes may not leave a point."""

    is_plain = False

    def __init__(self, free: Geometry, is_pinned: NDArray[np.bool_], point: Array) -> None:
        self.choice_counts, self.grid, self.basis = free.choice_counts, free.grid, free.basis
        self._free, self._is_pinned, self._point = free, is_pinned, point

    def snap(self, points: Array) -> Array:
        """Where a constraint would move a pinned axis, it is the point itself."""
        snapped = self._free.snap(np.where(self._is_pinned, self._point, points))
        is_kept = np.isclose(snapped, self._point)[:, self._is_pinned].all(axis=1, keepdims=True)
        return np.where(is_kept, snapped, self._point)

    def step_box(self, points: Array) -> tuple[Array, Array]:
        return self._free.step_box(points)
