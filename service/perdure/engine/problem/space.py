"""The map between a strategy's unit cube (points) and the user's variables (values)."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.errors import InvalidInputError
from perdure.engine.problem.polytope import Frame, Polytope
from perdure.engine.problem.spec import ProblemSpec
from perdure.engine.problem.variables import Variable

# How far from a step, in steps, a value may be through rounding alone.
STEP_TOLERANCE = 1e-9


class Axis:
    """One variable's scale and steps."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        self.step = variable.step or (1.0 if variable.type == "int" else 0.0)
        self.is_linear = not (self.step or variable.log)
        low, high = variable.low, variable.high
        if self.step:
            exact_low, exact_step = Decimal(repr(low)), Decimal(repr(self.step))
            self.last_step = int((Decimal(repr(high)) - exact_low) / exact_step)
            self.decimals = -min(int(n.as_tuple().exponent) for n in (exact_low, exact_step))
            # Half a step of slack gives the end values as large a share as the others.
            slack = min(self.step, low) / 2 if variable.log else self.step / 2
            low, high = low - slack, low + (self.last_step + 0.5) * self.step
        self.start, self.end = (math.log(low), math.log(high)) if variable.log else (low, high)

    def value(self, share: float) -> float:
        variable = self.variable
        value = self.start + share * (self.end - self.start)
        if variable.log:
            value = math.exp(value)
        return self.nearest(value)

    def nearest(self, value: float) -> float:
        variable = self.variable
        if self.step:
            steps = min(max(round((value - variable.low) / self.step), 0), self.last_step)
            value = round(variable.low + steps * self.step, self.decimals)
        return min(max(value, variable.low), variable.high)

    def share(self, value: float) -> float:
        if self.end == self.start:
            return 0.5
        scaled = math.log(value) if self.variable.log else value
        return min(max((scaled - self.start) / (self.end - self.start), 0.0), 1.0)

    def fault(self, value: object) -> str | None:
        """Why the variable cannot take this value, if it cannot."""
        low, high = self.variable.low, self.variable.high
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return f"must be a number, not {value!r}"
        if not low <= value <= high:
            return f"must be from {low:g} to {high:g}, not {value}"
        if self.step:
            steps = (float(value) - low) / self.step
            if abs(steps - round(steps)) > STEP_TOLERANCE * max(1.0, steps):
                return f"must be {low:g} plus a whole number of steps of {self.step:g}, not {value}"
        return None


class Space:
    def __init__(self, spec: ProblemSpec, frame: Frame | None = None) -> None:
        self.names = [variable.name for variable in spec.variables]
        self.axes = [Axis(variable) for variable in spec.variables]
        self._integers = [v.name for v in spec.variables if v.type == "int"]
        self._constraints = spec.constraints
        steps = [axis.step for axis in self.axes]
        self._polytope = Polytope(spec, steps, frame) if spec.constraints else None
        self.frame = self._polytope.frame if self._polytope else None
        tied = self._polytope.columns if self._polytope else []
        self._free = [i for i, v in enumerate(spec.variables) if v.low < v.high and i not in tied]
        self._moving = len(self._free) + (self._polytope.dimension if self._polytope else 0)
        # A problem in which nothing can vary keeps one axis, which changes nothing.
        self.dimension = max(self._moving, 1)
        self._low = np.array([variable.low for variable in spec.variables], dtype=float)
        self._high = np.array([variable.high for variable in spec.variables], dtype=float)
        self._span = self._high - self._low
        self._shaped = [i for i in self._free if not self.axes[i].is_linear]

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
        if self._polytope:
            tied = self._polytope.decode(points[:, free : self._moving]).T.tolist()
            for column, found in zip(self._polytope.columns, tied, strict=True):
                values[:, column] = list(map(self.axes[column].nearest, found))
        return values

    def encode(self, values: Sequence[float]) -> Array:
        shares = [self.axes[i].share(values[i]) for i in self._free]
        if self._polytope:
            shares += self._polytope.encode(np.array(values)[self._polytope.columns]).tolist()
        return np.array(shares or [0.5])

    def params(self, values: Sequence[float]) -> dict[str, float]:
        params = dict(zip(self.names, values, strict=True))
        for name in self._integers:
            params[name] = round(params[name])
        return params

    def params_at(self, point: Array) -> dict[str, float]:
        return self.params(self.decode(point[None])[0].tolist())

    def values(self, params: Mapping[str, float], field: str = "params") -> list[float]:
        """Check a point that a user names."""
        for name in params:
            if name not in self.names:
                known = ", ".join(map(repr, self.names))
                message = f"{field} names {name!r}, which is not a variable. Variables: {known}."
                raise InvalidInputError("invalid_params", message, f"{field}.{name}")
        for name, axis in zip(self.names, self.axes, strict=True):
            fault = axis.fault(params[name]) if name in params else "is missing"
            if fault:
                message = f"{field}: variable {name!r} {fault}."
                raise InvalidInputError("invalid_params", message, f"{field}.{name}")
        for index, constraint in enumerate(self._constraints):
            if fault := constraint.fault(params):
                message = f"{field} breaks constraints[{index}]: {fault}."
                raise InvalidInputError("invalid_params", message, field)
        return [float(params[name]) for name in self.names]
