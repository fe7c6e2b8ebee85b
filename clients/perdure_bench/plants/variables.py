"""A plant's variables, and the unit box in which searches see them.

A setting is a row of values in the variables' own units, where a choice is its index.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from perdure_bench.gmpb import Array

Mask = NDArray[np.bool_]

# The share of a variable's range that is Perdure's `max_step` when none is given.
DEFAULT_STEP = 0.2
# Differences below this, in the unit box, are from rounding.
ROUNDING = 1e-9


class Variable(NamedTuple):
    name: str
    low: float
    high: float
    unit: str = ""
    is_integer: bool = False
    is_log: bool = False
    choices: tuple[str, ...] = ()
    max_step: float | None = None

    @classmethod
    def choice(cls, name: str, *choices: str) -> Self:
        return cls(name, 0, len(choices) - 1, is_integer=True, choices=choices)

    def definition(self) -> dict[str, Any]:
        if self.choices:
            return {"name": self.name, "choices": list(self.choices)}
        optional = {
            "type": self.is_integer and "int",
            "log": self.is_log,
            "unit": self.unit,
            "max_step": self.max_step,
        }
        given = {field: value for field, value in optional.items() if value}
        return {"name": self.name, "low": self.low, "high": self.high, **given}

    def shown(self, value: float) -> float | str:
        if self.choices:
            return self.choices[round(value)]
        return round(value) if self.is_integer else value

    def is_within_step(self, value: float, others: Array) -> Mask:
        """Whether `value` is at most `max_step` from each of the others."""
        if self.choices:
            return np.full(len(others), True)
        gaps = np.abs(others - value)
        if self.max_step:
            steps = gaps / self.max_step
        elif self.is_log:
            steps = np.abs(np.log(others / value)) / np.log(self.high / self.low) / DEFAULT_STEP
        else:
            steps = gaps / (self.high - self.low) / DEFAULT_STEP
        is_within: Mask = (steps <= 1 + ROUNDING) | (self.is_integer & (gaps <= 1))
        return is_within


class Supply(NamedTuple):
    """A linear constraint: continuous variables on linear scales draw on one supply."""

    users: tuple[str, ...]
    at_most: float

    def definition(self) -> dict[str, Any]:
        return {"weights": dict.fromkeys(self.users, 1), "at_most": self.at_most}


class Box:
    """Turns settings into points of the unit box and into Perdure's `params`, and back."""

    def __init__(self, variables: Sequence[Variable], supply: Supply | None) -> None:
        self._variables, self._supply = variables, supply
        self._is_log = np.array([each.is_log for each in variables])
        self._is_integer = np.array([each.is_integer for each in variables])
        self.low = np.array([each.low for each in variables], dtype=float)
        self.high = np.array([each.high for each in variables], dtype=float)
        self.is_supplied = np.array([bool(supply and v.name in supply.users) for v in variables])
        self._origin = self._scaled(self.low)
        self._span = self._scaled(self.high) - self._origin

    def _scaled(self, settings: Array) -> Array:
        scaled: Array = np.log(settings, out=settings.astype(float), where=self._is_log)
        return scaled

    def points(self, settings: Array) -> Array:
        return (self._scaled(settings) - self._origin) / self._span

    def settings(self, points: Array) -> Array:
        """What the plant can be set to: within the bounds and the supply, and whole if need be."""
        values = self._origin + self._span * points
        np.exp(values, out=values, where=self._is_log)
        values = np.where(self._is_integer, values.round(), values).clip(self.low, self.high)
        return self._rationed(values, self._supply.at_most) if self._supply else values

    def _rationed(self, settings: Array, available: float) -> Array:
        """If the supply is short, each user loses the same share of what it asks above its low."""
        asked = (settings - self.low) * self.is_supplied
        spare = available - self.low @ self.is_supplied
        granted = spare / np.maximum(asked.sum(axis=-1, keepdims=True), spare)
        rationed: Array = settings - asked * (1 - granted)
        return rationed

    def params(self, setting: Array) -> dict[str, Any]:
        pairs = zip(self._variables, setting.tolist(), strict=True)
        return {variable.name: variable.shown(value) for variable, value in pairs}

    def setting(self, params: Mapping[str, Any]) -> Array:
        values = [
            each.choices.index(params[each.name]) if each.choices else params[each.name]
            for each in self._variables
        ]
        return np.array(values, dtype=float)

    def is_same(self, one: Array, other: Array) -> bool:
        return bool(np.abs(self.points(one) - self.points(other)).max() <= ROUNDING)

    def is_within_step(self, setting: Array, others: Array) -> bool:
        """Whether some one of the others is within `max_step` in every variable."""
        columns = zip(self._variables, setting.tolist(), others.T, strict=True)
        near = [variable.is_within_step(value, column) for variable, value, column in columns]
        return bool(np.all(near, axis=0).any())
