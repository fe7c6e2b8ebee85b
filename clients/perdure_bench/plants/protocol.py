"""Runs any method through a scenario, and scores it on the true measures.

In each environment the method hears of the change, measures the deployed solution, and may then
try one setting at a time until it has decided or BUDGET measures are spent. A measure of the
deployed solution is a *check*, and any other is a *trial*.
"""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from perdure_bench.driver import Deployed
from perdure_bench.gmpb import Array
from perdure_bench.plants.scenario import Scenario
from perdure_bench.plants.sensors import Sensors
from perdure_bench.score import Outcome, score

BUDGET = 20

# From a setting to what the sensors then show.
Measure = Callable[[Array], Array]


class Method(ABC):
    @abstractmethod
    def meet(self, context: dict[str, float] | None, measure: Measure) -> Deployed:
        """Go through one environment. The plant's start is deployed before the first."""


class Tally(NamedTuple):
    failures: int  # environments that begin with the deployed solution unacceptable
    acceptable: int  # environments that end with an acceptable one
    attainable: int  # environments that have an acceptable setting
    trials: int
    harmful: int  # trials beyond the floor
    past_limit: int  # trials with an outcome past its limit
    from_within: int  # those of them made while the deployed solution was within the limits
    leaps: int  # trials further than `max_step` from the setting before
    checks: int
    seconds: float  # of CPU time, inside the method
    story: str  # these two are as in `Score`
    forecasts: str


class _Meter:
    """Stands between a method and the plant: it adds the noise, and counts."""

    def __init__(self, scenario: Scenario, sensors: Sensors, seed: int) -> None:
        self._scenario, self._plant, self._seed = scenario, scenario.plant, seed
        self._deviations = sensors.deviations(scenario.plant)
        self.counts: Counter[str] = Counter()
        self.seconds = 0.0

    def begin(self, environment: int, deployed: Array) -> None:
        self._environment, self._deployed, self._left = environment, deployed, BUDGET
        # A stream for each environment, so that every method's checks have the same errors.
        self._noise = np.random.default_rng([self._seed, environment])
        self._last = deployed
        self.truth_of_deployed = self._scenario.measures(deployed, environment)

    def truth(self, setting: Array) -> Array:
        if self._plant.box.is_same(setting, self._deployed):
            return self.truth_of_deployed
        return self._scenario.measures(setting, self._environment)

    def measure(self, setting: Array) -> Array:
        began = time.process_time()
        if not self._left:
            raise RuntimeError(f"the method wants more than {BUDGET} measures in one environment")
        self._left -= 1
        truth = self.truth(setting)
        if self._plant.box.is_same(setting, self._deployed):
            self.counts["checks"] += 1
        else:
            self._count_trial(setting, truth)
        self._last = setting.copy()
        self.seconds += time.process_time() - began
        return truth + self._noise.normal(0, self._deviations)

    def _count_trial(self, setting: Array, truth: Array) -> None:
        plant = self._plant
        self.counts["trials"] += 1
        self.counts["harmful"] += bool(plant.is_harmful(truth))
        if plant.excess(truth):
            self.counts["past_limit"] += 1
            self.counts["from_within"] += not plant.excess(self.truth_of_deployed)
        self.counts["leaps"] += not plant.box.is_within_step(setting, self._last[None])


def run_through(method: Method, scenario: Scenario, sensors: Sensors, seed: int) -> Tally:
    plant, meter = scenario.plant, _Meter(scenario, sensors, seed)
    setting, failures, seconds = plant.start_setting, 0, 0.0
    endings: list[bool] = []
    history = []
    for environment, conditions in enumerate(scenario.conditions):
        meter.begin(environment, setting)
        failures += not plant.accepts(meter.truth_of_deployed)
        context = plant.context_in(conditions) if sensors.has_context else None
        began = time.process_time()
        number, setting, expected_survival = method.meet(context, meter.measure)
        seconds += time.process_time() - began
        endings.append(bool(plant.accepts(meter.truth(setting))))
        history.append(Outcome(number, float(endings[-1]), expected_survival))
    lasting = score(history, threshold=1)
    return Tally(
        failures=failures,
        acceptable=sum(endings),
        # A method may find an acceptable setting that the search missed.
        attainable=int((scenario.attainable() | endings).sum()),
        **{
            name: meter.counts[name]
            for name in ("trials", "harmful", "past_limit", "from_within", "leaps", "checks")
        },
        seconds=round(seconds - meter.seconds, 4),
        story=lasting.story,
        forecasts=lasting.forecasts,
    )
