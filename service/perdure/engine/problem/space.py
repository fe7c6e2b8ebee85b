"""The map between a strategy's unit cube (points) and the user's variables (values)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from perdure.engine.checks import is_finite
from perdure.engine.codec import Array
from perdure.engine.errors import InvalidInputError
from perdure.engine.problem.axis import Axis
from perdure.engine.problem.cube import Cube
from perdure.engine.problem.fields import MAX_MAGNITUDE
from perdure.engine.problem.lattice import Lattice
from perdure.engine.problem.maps import Projection, Stretch
from perdure.engine.problem.polytope import Frame, Polytope, weight_matrix
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.problem.variables import ROUNDING

# Where the constraints leave less of every range than this, a search's usual lengths are too long.
SMALL_POLYTOPE = 0.2
# A setting that was reached may miss what is allowed by this share of a range.
OVERSHOOT = 0.01
WITHIN_STEP = 0.49
# Two points this near, as a share of each range, are the same to a person.
SAME_SETTING = 1e-3


def _map_for(spec: ProblemSpec, polytope: Polytope) -> Projection | Stretch:
    frame = polytope.frame
    if frame.is_stretched is None:
        frame.is_stretched = not spec.is_modelled and Stretch(polytope).extent < SMALL_POLYTOPE
    return (Stretch if frame.is_stretched else Projection)(polytope)


class Space:
    """The cube's axes are first the free variables, and then those that constraints tie."""

    def __init__(self, spec: ProblemSpec, frame: Frame | None = None) -> None:
        variables = spec.variables
        self.names = [variable.name for variable in variables]
        self._known_names = frozenset(self.names)
        self._constraints = spec.constraints
        self._weights = weight_matrix(spec)
        self._limits = np.array([each.limits for each in spec.constraints]).T
        polytope = Polytope(spec, frame) if spec.constraints else None
        self.frame = polytope.frame if polytope else None
        self._tied = polytope.columns if polytope else []
        self._map = _map_for(spec, polytope) if polytope else None
        self.axes = [Axis(each, i in self._tied) for i, each in enumerate(variables)]
        self._free = [i for i, v in enumerate(variables) if not (v.is_fixed or i in self._tied)]
        self._fixed = [i for i, each in enumerate(variables) if each.is_fixed]
        self._moving = len(self._free) + (self._map.dimension if self._map else 0)
        # A problem in which nothing can vary keeps one axis, which changes nothing.
        self.dimension = max(self._moving, 1)
        self._low, self._high = np.array([each.bounds for each in variables], dtype=float).T
        self._span = self._high - self._low
        self._shaped = [i for i in self._free if not self.axes[i].is_linear]
        self._whole = [i for i, each in enumerate(variables) if each.type == "int" or each.choices]
        self.lattice = Lattice(spec, self.axes, polytope)
        along = [self.axes[i] for i in self._free]
        projection = self._map if isinstance(self._map, Projection) else None
        if projection:
            along += [self.axes[i] for i in self._tied]
        self.cube = Cube(along, self._moving, projection, spec.live)

    def changed_to(self, spec: ProblemSpec) -> "Space":
        """It refuses bounds within which the constraints cannot be met."""
        before = [each.variable for each in self.axes]
        if spec.variables == before:
            return self
        pairs = zip(before, spec.variables, strict=True)
        return Space(spec, None if any(a.bounds != b.bounds for a, b in pairs) else self.frame)

    def decode(self, points: Array) -> Array:
        """The values of each row of points."""
        shares, free = points, len(self._free)
        if free < len(self.names):
            shares = np.zeros((len(points), len(self.names)))
            shares[:, self._free] = points[:, :free]
        values: Array = shares * self._span + self._low
        np.minimum(np.maximum(values, self._low, out=values), self._high, out=values)
        for column in self._shaped:
            values[:, column] = [self.axes[column].value(s) for s in shares[:, column].tolist()]
        if self._map:
            tied = self._map.decode(points[:, free : self._moving]).T.tolist()
            for column, found in zip(self._tied, tied, strict=True):
                values[:, column] = list(map(self.axes[column].value, found))
        return values

    def encode(self, values: Sequence[float]) -> Array:
        shares = [self.axes[i].share(values[i]) for i in self._free]
        if self._map:
            tied = [self.axes[i].share(values[i]) for i in self._tied]
            shares += self._map.encode(np.array(tied)).tolist()
        return np.array(shares or [0.5])

    def unrounded(self, point: Array) -> list[float]:
        """As `decode`, but a free variable is not brought onto its steps or within its bounds."""
        values: list[float] = self.decode(point[None].clip(0.0, 1.0))[0].tolist()
        for share, column in zip(point.tolist(), self._free, strict=False):
            axis, value = self.axes[column], self.axes[column].unrounded(share)
            if axis.step and 0 <= share <= 1:  # halfway between two steps, it might round to either
                slack = WITHIN_STEP * axis.step
                value = min(max(value, values[column] - slack), values[column] + slack)
            values[column] = value
        if isinstance(self._map, Projection):
            for share, column in zip(point[len(self._free) :].tolist(), self._tied, strict=False):
                values[column] = self.axes[column].unrounded(share)
        return values

    def allows(self, values: Sequence[float]) -> bool:
        """Whether a point that was allowed before the bounds changed still is."""
        pairs = zip(self.axes, values, strict=True)
        return not any(not axis.variable.choices and axis.fault(value) for axis, value in pairs)

    def has_place_for(self, values: Sequence[float]) -> bool:
        """A fixed variable has no axis, so a point with another value of it has no place."""
        return all(values[column] == self.axes[column].low for column in self._fixed)

    def params(self, values: Sequence[float]) -> dict[str, Any]:
        params: dict[str, Any] = dict(zip(self.names, values, strict=True))
        for column in self._whole:
            params[self.names[column]] = self.axes[column].shown(values[column])
        return params

    def held(self, params: Mapping[str, Any]) -> list[float]:
        """The reverse of `params`, with no checks."""
        return [axis.held(params[name]) for name, axis in zip(self.names, self.axes, strict=True)]

    def params_at(self, point: Array) -> dict[str, Any]:
        return self.params(self.decode(point[None])[0].tolist())

    def params_at_each(self, points: Sequence[Array]) -> list[dict[str, Any]]:
        if self._map:  # a matrix product's last bit may depend on how many rows it has
            return list(map(self.params_at, points))
        return list(map(self.params, self.decode(np.array(points)).tolist()))

    def values(self, params: Mapping[str, Any], field: str = "params") -> list[float]:
        """Check a point that a user names."""
        for name in params:
            if name not in self._known_names:
                known = ", ".join(map(repr, self.names))
                message = f"{field} names {name!r}, which is not a variable. Variables: {known}."
                raise InvalidInputError("invalid_params", message, f"{field}.{name}")
        for name, axis in zip(self.names, self.axes, strict=True):
            fault = axis.fault(params[name]) if name in params else "is missing"
            if fault:
                message = f"{field}: variable {name!r} {fault}."
                raise InvalidInputError("invalid_params", message, f"{field}.{name}")
        values = self.held(params)
        for index in self._in_doubt(values):
            if fault := self._constraints[index].fault(params):
                message = f"{field} breaks constraints[{index}]: {fault}."
                raise InvalidInputError("invalid_params", message, field)
        return values

    def reached(self, params: Mapping[str, Any], field: str) -> list[float]:
        """Check a setting that was reached. One just off what is allowed counts as the nearest."""
        try:
            return self.values(params, field)
        except InvalidInputError:
            if (nearest := self._nearest_allowed(params)) is None:
                raise
            return nearest

    def _nearest_allowed(self, params: Mapping[str, Any]) -> list[float] | None:
        if params.keys() != self._known_names:
            return None
        for name, axis in zip(self.names, self.axes, strict=True):
            if axis.fault(params[name]) and (axis.variable.choices or not is_finite(params[name])):
                return None
        nearest = self.nearest(given := self.held(params))
        sizes = np.where(self._span > 0, self._span, np.abs(self._low))
        return nearest if (np.abs(np.subtract(nearest, given)) <= OVERSHOOT * sizes).all() else None

    def nearest(self, values: Sequence[float]) -> list[float]:
        """Within the bounds, on the steps, and meeting the constraints."""
        nearest = [
            axis.nearest(min(max(value, axis.low), axis.high))
            for axis, value in zip(self.axes, values, strict=True)
        ]
        if self._in_doubt(nearest):
            allowed = self.decode(self.encode(nearest)[None])[0].tolist()
            nearest = [allowed[i] if i in self._tied else each for i, each in enumerate(nearest)]
        return nearest

    def anywhere(self, params: Mapping[str, Any], field: str) -> list[float]:
        """Check where a live plant is said to be. A person may have put it off what is allowed."""
        try:
            return self.reached(params, field)
        except InvalidInputError:
            if params.keys() != self._known_names:
                raise
        for name, axis in zip(self.names, self.axes, strict=True):
            value, least = params[name], 0.0 if axis.variable.log else -MAX_MAGNITUDE
            is_number = not axis.variable.choices and is_finite(value)
            if (fault := axis.fault(value)) and not (is_number and least < value < MAX_MAGNITUDE):
                message = f"{field}: variable {name!r} {fault}."
                raise InvalidInputError("invalid_params", message, f"{field}.{name}")
        return self.held(params)

    def is_feasible(self, values: list[float]) -> bool:
        """As `allows`, for any point: it also meets the constraints."""
        doubted = (self._constraints[index] for index in self._in_doubt(values))
        return self.allows(values) and not any(e.fault(self.params(values)) for e in doubted)

    def is_near(self, one: Sequence[float], other: Sequence[float], share: float) -> bool:
        """Within this share of every range, and with the same choices and fixed values."""
        return all(
            a == b
            if axis.variable.choices or axis.low == axis.high
            else a == b or abs(axis.share(a) - axis.share(b)) <= share
            for axis, a, b in zip(self.axes, one, other, strict=True)
        )

    def is_same(self, one: Sequence[float], other: Sequence[float]) -> bool:
        return all(
            a == b
            if axis.step or axis.low == axis.high
            else abs(axis.share(a) - axis.share(b)) < SAME_SETTING
            for axis, a, b in zip(self.axes, one, other, strict=True)
        )

    def _in_doubt(self, values: list[float]) -> list[int]:
        """The constraints that the values do not plainly meet, found for all at once."""
        if not self._constraints:
            return []
        sums, (least, most) = self._weights @ values, self._limits
        rounding = ROUNDING / 2 * (np.abs(self._weights) @ np.abs(values))
        doubted: list[int] = np.flatnonzero(
            np.maximum(least - sums, sums - most) > rounding
        ).tolist()
        return doubted
