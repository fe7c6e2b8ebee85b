"""One variable's scale and steps. A share is a place along its range, from 0 to 1."""

import math
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.problem.rounding import in_full, is_rounded
from perdure.engine.problem.variables import Variable

# How far from a step, in steps, a value may be through rounding alone.
STEP_TOLERANCE = 1e-9
# No rounding, not even that of a float32, excuses more than this share of a step.
MOST_OFF_STEP = 0.01
# What sums of doubles may be off by, as a share of the range.
DUST = 1e-15
# The default `max_step` of a live problem, as a share of the range.
LIVE_STEP = 0.2
# Keeps a step within its limit when it is turned into the variable's units.
STEP_SAFETY = 0.99


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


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
            self._steps_to_high = self._steps_to(high)
            self.last_step = self._steps_to_high or self.last_step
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
            value = self._on_step(steps)
        return min(max(value, self.low), self.high)

    def _on_step(self, steps: int) -> float:
        if steps and steps == self._steps_to_high:
            return self.high
        value = round(self.low + steps * self.step, self.decimals)
        # Steps that add up to zero may leave -0.0, or 1e-16.
        return 0.0 if abs(value) <= min(DUST * abs(self.low), STEP_TOLERANCE * self.step) else value

    def _steps_to(self, value: float) -> int | None:
        """From `low`. None if the value lies between two steps."""
        steps = round((value - self.low) / self.step)
        target = self.low + steps * self.step
        miss = abs(value - target)
        if miss <= STEP_TOLERANCE * self.step:
            return steps
        is_near = miss <= MOST_OFF_STEP * self.step + DUST * (abs(self.low) + abs(target))
        is_on = is_near and is_rounded(value, target, self.low, self.step, target)
        return steps if is_on else None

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

    def one_move(self, value: float) -> tuple[float, float]:
        """The least and the greatest value that a live plant may move to, whatever the bounds."""
        variable = self.variable
        if variable.choices:
            return self.low, self.high
        down = up = variable.max_step or LIVE_STEP * (self.high - self.low)
        if variable.log and not variable.max_step:
            factor = (self.high / self.low) ** LIVE_STEP
            down, up = value * (1 - 1 / factor), value * (factor - 1)
        return value - max(down, self.step), value + max(up, self.step)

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
        """The reverse of `shown`. What is off by rounding is snapped; anything else stays."""
        if self.variable.choices:
            place = self._place(given)
            assert place is not None
            return float(place)
        allowed = self._allowed(number := float(given))
        return number if allowed is None else allowed

    def _place(self, given: Any) -> int | None:
        choices = self.variable.choices or []
        if (_is_number(given) or isinstance(given, str)) and given in choices:
            return choices.index(given)
        if isinstance(given, float | np.floating):
            for place, each in enumerate(choices):
                if not isinstance(each, str) and is_rounded(float(given), float(each)):
                    return place
        return None

    def _allowed(self, number: float) -> float | None:
        """The value that the number stands for, if the variable can take one."""
        low, high = self.low, self.high
        if not low <= number <= high:
            bound = low if number < low else high
            # Near zero, the error comes from the larger numbers that were subtracted.
            is_dust = not self.variable.log and abs(number - bound) <= DUST * (high - low)
            if not (is_rounded(number, bound) or (is_dust and not number.is_integer())):
                return None
            number = bound
        if not self.step:
            return number + 0.0
        return None if self._steps_to(number) is None else self.nearest(number)

    def fault(self, value: Any) -> str | None:
        """Why the variable cannot take this value, if it cannot."""
        if choices := self.variable.choices:
            if self._place(value) is not None:
                return None
            return f"must be one of {', '.join(map(repr, choices))}, not {value!r}"
        if not _is_number(value):
            return f"must be a number, not {value!r}"
        with suppress(OverflowError):  # an int may be too large for a float
            if self._allowed(float(value)) is not None:
                return None
        low, high, step = map(in_full, (self.low, self.high, self.step))
        if self.low <= value <= self.high:
            return f"must be {low} plus a whole number of steps of {step}, not {value}"
        return f"must be from {low} to {high}, not {value}"
