"""One variable's scale and steps. A share is a place along its range, from 0 to 1."""

import math
from decimal import Decimal

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.problem.variables import Variable

# How far from a step, in steps, a value may be through rounding alone.
STEP_TOLERANCE = 1e-9
# The default `max_step` of a live problem, as a share of the range.
LIVE_STEP = 0.2
# Keeps a step within its limit when it is turned into the variable's units.
STEP_SAFETY = 0.99


class Axis:
    def __init__(self, variable: Variable, is_tied: bool) -> None:
        """A variable that a constraint ties to others is on a plain linear scale."""
        self.variable = variable
        self.low, self.high = low, high = variable.bounds
        self.step, self._is_log = variable.grid, variable.log and not is_tied
        self.is_linear = not (self.step or self._is_log)
        if self.step:
            exact_low, exact_step = Decimal(repr(low)), Decimal(repr(self.step))
            self.last_step = int((Decimal(repr(high)) - exact_low) / exact_step)
            self.decimals = -min(int(n.as_tuple().exponent) for n in (exact_low, exact_step))
        if self.step and not is_tied:
            # Half a step of slack gives the end values as large a share as the others.
            slack = min(self.step, low) / 2 if self._is_log else self.step / 2
            low, high = low - slack, low + (self.last_step + 0.5) * self.step
        self.start, self.end = (math.log(low), math.log(high)) if self._is_log else (low, high)

    def value(self, share: float) -> float:
        return self.nearest(self.unrounded(share))

    def nearest(self, value: float) -> float:
        if self.step:
            steps = min(max(round((value - self.low) / self.step), 0), self.last_step)
            value = round(self.low + steps * self.step, self.decimals)
        return min(max(value, self.low), self.high)

    def share(self, value: float) -> float:
        if self.end == self.start:
            return 0.5
        scaled = math.log(value) if self._is_log else value
        share = (scaled - self.start) / (self.end - self.start)
        # A solution may lie outside bounds that were narrowed.
        return min(max(share, 0.0), 1.0) if self.low <= value <= self.high else share

    def unrounded(self, share: float) -> float:
        """The reverse of `share`, off the steps and outside the bounds too."""
        value = self.start + share * (self.end - self.start)
        return math.exp(value) if self._is_log else value

    def _values(self, shares: Array) -> Array:
        scaled = self.start + shares * (self.end - self.start)
        return np.exp(scaled) if self._is_log else scaled

    def _shares(self, values: Array) -> Array:
        scaled = np.log(np.maximum(values, self.low / 2)) if self._is_log else values
        return (scaled - self.start) / (self.end - self.start)

    def snap(self, shares: Array) -> Array:
        """The shares of the nearest steps."""
        steps = np.round((self._values(shares) - self.low) / self.step).clip(0, self.last_step)
        return self._shares(self.low + steps * self.step)

    def step_range(self, shares: Array, is_live: bool) -> tuple[Array, Array]:
        """The least and the greatest share that one trial may step to from each."""
        most, values = self.variable.max_step, self._values(shares)
        if self.variable.choices or not (most or is_live):
            return np.zeros_like(shares), np.ones_like(shares)
        if most:
            down = up = np.full_like(values, most)
        elif self.variable.log:
            factor = (self.high / self.low) ** LIVE_STEP
            down, up = values * (1 - 1 / factor), values * (factor - 1)
        else:
            down = up = np.full_like(values, LIVE_STEP * (self.high - self.low))
        down, up = self._whole_steps(down), self._whole_steps(up)
        return self._shares(values - down), self._shares(values + up)

    def _whole_steps(self, lengths: Array) -> Array:
        if not self.step:
            return lengths * STEP_SAFETY
        # A little more, so that the last step is inside, and too little to round to the next.
        return (np.maximum(np.floor(lengths / self.step + STEP_TOLERANCE), 1) + 0.25) * self.step

    def shown(self, value: float) -> float | str:
        """As the user wrote it."""
        choices = self.variable.choices
        return choices[round(value)] if choices else round(value)

    def held(self, given: float | str) -> float:
        """The reverse of `shown`, for a value that has no `fault`."""
        choices = self.variable.choices
        return float(choices.index(given) if choices else given)

    def fault(self, value: object) -> str | None:
        """Why the variable cannot take this value, if it cannot."""
        low, high = self.low, self.high
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if choices := self.variable.choices:
            is_choice = (is_number or isinstance(value, str)) and value in choices
            listed = ", ".join(map(repr, choices))
            return None if is_choice else f"must be one of {listed}, not {value!r}"
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return f"must be a number, not {value!r}"
        if not low <= value <= high:
            return f"must be from {low:g} to {high:g}, not {value}"
        if self.step:
            steps = (float(value) - low) / self.step
            if abs(steps - round(steps)) > STEP_TOLERANCE * max(1.0, steps):
                return f"must be {low:g} plus a whole number of steps of {self.step:g}, not {value}"
        return None
