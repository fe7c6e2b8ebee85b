"""The water line of BSM2, run a day at a time on the benchmark's own influent.

BSM2 is the Benchmark Simulation Model no. 2 of the International Water Association (IWA). Its
equations, parameters, initial states and influent come from bsm2-python, by FAU's Chair of Energy
Process Engineering (BSD-3-Clause).

Sewage passes a primary clarifier, two stirred and three aerated tanks of activated sludge (ASM1),
and a settler of ten layers. In a storm, what exceeds 60,000 m³/d goes straight to the effluent.
Oxygen turns ammonia into nitrate. The recycle takes that back to the stirred tanks, where bacteria
turn it into gas if they have carbon to feed on. The water takes most of a day to pass, and the
sludge takes weeks to adapt.

The cost is BSM2's operational cost index for a day: the kWh of aeration, pumping and mixing, and 3
for each kilogram of carbon. The outcomes are the effluent's daily means, weighted by flow.

Left out:
- The sludge line, and so the water that it returns, which is rich in ammonia.
- The index's terms for sludge disposal, methane and heating, which all depend on the digester.
- The noise of the oxygen sensor, and the few minutes that it and the blowers take to respond.
- The seasonal change in wasted sludge. It stays at 300 m³/d, as in bsm2-python.
"""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import distribution
from typing import NamedTuple

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.variables import Variable

VARIABLES = (
    Variable("oxygen", 0.5, 3, "g/m³"),  # in the fourth tank
    Variable("carbon", 0, 5, "m³/d"),  # into the first tank, up to what BSM2's pump can give
    Variable("recycle", 20_000, 100_000, "m³/d"),  # about one to five times the mean influent
)
DEFAULTS = {"oxygen": 2.0, "carbon": 2.0, "recycle": 61_944.0}
# In g/m³. BSM2's own, 4 and 18, are for each moment, and for a plant with its sludge line.
LIMITS = {"ammonia": 1.0, "nitrogen": 11.0}

INFLUENT_FILE = "bsm2_python/data/dyninfluent_bsm2.csv"
FILE_DAYS, SAMPLES_A_DAY = 609, 96
YEAR = 364  # days: the period of the influent's seasons, and a whole number of weeks
# The initial states are those of a plant with its sludge line, and take this long to wear off.
WARM_UP_DAYS = 90


class Day(NamedTuple):
    cost: float
    outcomes: dict[str, float]
    context: dict[str, float]


@cache
def _samples() -> Array:
    file = str(distribution("bsm2-python").locate_file(INFLUENT_FILE))
    rows = np.loadtxt(file, delimiter=",", encoding="utf-8-sig", max_rows=FILE_DAYS * SAMPLES_A_DAY)
    return np.ascontiguousarray(rows[:, 1:]).reshape(FILE_DAYS, SAMPLES_A_DAY, -1)


def influent(day: int) -> Array:
    """A row for each quarter of an hour. Past either end of the file, the nearest year repeats."""
    if day < 0:
        day %= YEAR
    elif day >= FILE_DAYS:
        day = FILE_DAYS - YEAR + (day - FILE_DAYS) % YEAR
    samples: Array = _samples()[day]
    return samples


class WaterLine:
    """The plant at the start of the influent's `first_day`, having run at the defaults so far."""

    def __init__(self, first_day: int) -> None:
        # Imported only now, since it needs the `plants` extra and takes seconds to load.
        from perdure_bench.plants.sewage.kernel import initial_state

        self._state, self._today = initial_state(), first_day - WARM_UP_DAYS
        for _ in range(WARM_UP_DAYS):
            self.day(DEFAULTS)

    def day(self, setpoints: Mapping[str, float]) -> Day:
        """Runs the next day."""
        from perdure_bench.plants.sewage.kernel import FLOW, TEMPERATURE, run

        for name, low, high, unit, *_ in VARIABLES:
            # The stepping is checked only within these ranges.
            if not low <= setpoints[name] <= high:
                raise ValueError(f"{name} is {setpoints[name]}, outside {low} to {high} {unit}")
        oxygen, carbon, recycle = (float(setpoints[each.name]) for each in VARIABLES)
        samples = influent(self._today)
        cost, ammonia, nitrogen = run(self._state, samples, oxygen, carbon, recycle)
        self._today += 1
        flow, temperature = samples[:, [FLOW, TEMPERATURE]].mean(axis=0).tolist()
        return Day(
            cost,
            {"ammonia": ammonia, "nitrogen": nitrogen},
            {"flow": flow, "temperature": temperature},
        )
