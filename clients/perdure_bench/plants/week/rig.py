"""Stands between a method and the plant: it keeps the clock, adds the sensors' faults, and scores.

A method calls `run` once for each tick, until that raises `OverError`.
"""

import time
from typing import NamedTuple

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.week.scenario import TICK_SECONDS, TICKS, Week

FIRST_TICK_AT = 1_780_000_000.0
SPIKE = 20  # deviations
# A bad tick loses this many units, and one more than the fixed setting does then.
BAD_LOSS = 5
RECENT = 3  # ticks, that an alarm may be about


class Setting(NamedTuple):
    noise: float = 0.1  # a measure's deviation: in units for the fitness, in spreads for an outcome
    correlation: float = 0.0  # of the errors at successive ticks
    spikes: float = 0.0  # the share of ticks that have one in the fitness
    lag: float = 0.0  # the share of the last measure that lingers in the next
    has_context: bool = True
    is_still: bool = False


SETTINGS = {
    "clean": Setting(),
    "rough": Setting(noise=0.3, correlation=0.5, spikes=0.01),
    "lagged": Setting(lag=0.3),
    "blind": Setting(has_context=False),
    "still": Setting(is_still=True),
}


class Tally(NamedTuple):
    loss: float  # as a share of the best fixed setting's
    moves: int
    bad: int
    overruns: float  # the share of measures past a limit, of the ticks at which it can be kept
    late_trials: int  # in the last 672 ticks
    seconds: float  # of CPU time, inside the method
    false_alarms: str = ""  # the code of each, with spaces between


class OverError(Exception):
    """The week has ended."""


def _errors(setting: Setting, shape: tuple[int, ...], seed: int) -> Array:
    """In deviations. Every method meets the same."""
    random = np.random.default_rng([seed, 1])
    errors, kept = random.standard_normal(shape), setting.correlation
    for tick in range(1, len(errors)):
        errors[tick] = kept * errors[tick - 1] + (1 - kept**2) ** 0.5 * errors[tick]
    has_spike = random.random(len(errors)) < setting.spikes
    errors[:, 0] += SPIKE * has_spike * random.choice([-1, 1], len(errors))
    return errors


class Rig:
    def __init__(self, week: Week, setting: Setting, seed: int) -> None:
        self.week, self.setting, self.tick = week, setting, 0
        spreads = [week.unit, *(each.spread for each in week.plant.limits)]
        self._errors = setting.noise * _errors(setting, week.best.shape, seed) * spreads
        self._truths, self._shown = np.zeros((2, *week.best.shape))
        self._settings, self._is_trial = [week.start], np.zeros(len(week.best), dtype=bool)
        self._alarms, self._false_alarms = set[str](), list[str]()
        self._began = time.process_time()

    def now(self) -> float:
        return FIRST_TICK_AT + TICK_SECONDS * self.tick

    @property
    def context(self) -> dict[str, float]:
        """During the last tick."""
        conditions = self.week.conditions[self.tick - 1]
        return self.week.plant.context_in(conditions) if self.setting.has_context else {}

    def run(self, setting: Array, is_trial: bool = False) -> Array:
        """One tick at this setting. Returns what the sensors show."""
        week, tick, began = self.week, self.tick, time.process_time()
        if tick == len(week.conditions):
            raise OverError
        is_as_before = self.setting.is_still and tick and (setting == self._settings[-1]).all()
        self._truths[tick] = (
            self._truths[tick - 1]
            if is_as_before
            else week.plant.simulate(setting[None], week.conditions[tick : tick + 1])[0]
        )
        lingering = self._shown[tick - 1] - self._truths[tick] if tick else 0.0
        self._shown[tick] = self._truths[tick] + self.setting.lag * lingering
        self._settings.append(setting.copy())
        self._is_trial[tick], self.tick = is_trial, tick + 1
        self._began += time.process_time() - began
        return np.array(self._shown[tick] + self._errors[tick])

    def note_alarms(self, codes: set[str]) -> None:
        """These plants have no faults, so only an alarm about a passed limit can be true."""
        recent = self._truths[max(self.tick - RECENT, 0) : self.tick]
        true = {"harm", "trips"} if (self.week.plant.excess(recent) > 0).any() else set()
        self._false_alarms += sorted(codes - self._alarms - true)
        self._alarms = codes

    def tally(self) -> Tally:
        week, settings, seconds = self.week, self._settings, time.process_time() - self._began
        losses, fixed_losses = week.losses(self._truths), week.losses(week.left_alone())
        is_past = week.plant.excess(self._shown + self._errors) > 0
        return Tally(
            loss=round(float(losses.mean()), 4),
            moves=len(losses) - sum(map(week.plant.box.is_same, settings, settings[1:])),
            bad=int(((losses > BAD_LOSS) & (losses > fixed_losses + 1)).sum()),
            overruns=round(float(is_past[week.is_keepable()].mean()), 4),
            late_trials=int(self._is_trial[-TICKS:].sum()),
            seconds=round(seconds, 3),
            false_alarms=" ".join(self._false_alarms),
        )
