"""A transcritical CO₂ refrigeration cycle, with CoolProp's properties, through summer weather.

Warmer air calls for a higher pressure, and a little too low a one loses much of the cooling. The
internal heat exchanger wins some back, and heats the compressor's discharge. Fitness is the
coefficient of performance: cooling, over the power of the compressor and the fan.

The weather is NREL's typical year (TMY3) for Greensboro, North Carolina, as pvlib ships it.
"""

from functools import cached_property, partial
from importlib.metadata import distribution
from typing import Any

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable

WEATHER_FILE, AIR_COLUMN = "pvlib/data/723170TYA.CSV", 31
SUMMER_HOURS = slice(151 * 24, 243 * 24)  # June to August
HOURS_A_CHANGE = 2
TYPICAL_AIR = 26  # °C

KELVIN, PASCALS_A_BAR = 273.15, 1e5
SUPERHEAT = 5  # K, on leaving the evaporator
APPROACH = 7  # K above the air on leaving the gas cooler, at full load and full fan
FAN_POWER = 0.08  # of the full load, at full speed
# The compressor's isentropic efficiency falls with the pressure ratio.
EFFICIENCY, EFFICIENCY_LOSS = 0.80, 0.04
LEAST_COOLING = 1e3  # J/kg: the cycle has all but stopped cooling


def _cycle(
    fluid: Any, high: float, cooled: float, evaporation: float, exchange: float
) -> tuple[float, float]:
    """The compressor's work for a unit of cooling, and the discharge temperature. All in SI."""
    from CoolProp import PT_INPUTS, QT_INPUTS, HmassP_INPUTS, PSmass_INPUTS

    fluid.update(QT_INPUTS, 1, evaporation)
    low, vapour = fluid.p(), evaporation + SUPERHEAT
    fluid.update(PT_INPUTS, high, cooled)
    cooled_enthalpy = fluid.hmass()
    # What the exchanger takes from the cooled gas it gives to the suction, so it adds cooling.
    fluid.update(PT_INPUTS, low, vapour + exchange * (cooled - vapour))
    suction_enthalpy = fluid.hmass()
    fluid.update(PSmass_INPUTS, high, fluid.smass())
    work = (fluid.hmass() - suction_enthalpy) / (EFFICIENCY - EFFICIENCY_LOSS * high / low)
    fluid.update(HmassP_INPUTS, suction_enthalpy + work, high)
    return work / max(suction_enthalpy - cooled_enthalpy, LEAST_COOLING), fluid.T()


class Refrigeration(Plant):
    name = "refrigeration"
    variables = (
        Variable("pressure", 75, 120, "bar"),
        Variable("fan", 30, 100, "%"),
        Variable("heat_exchange", 0, 80, "%"),
    )
    limits = (Limit("discharge", 120, "°C", spread=3),)
    context = ("air", "load")
    start = (82, 80, 40)
    is_relative = True
    threshold, room = 92, 8
    packages = ("CoolProp", "pvlib")
    population, generations = 12, 24

    @cached_property
    def _summer(self) -> Array:
        # Read as a file, since importing pvlib takes a second.
        file = str(distribution("pvlib").locate_file(WEATHER_FILE))
        return np.loadtxt(file, delimiter=",", skiprows=2, usecols=AIR_COLUMN)[SUMMER_HOURS]

    def drift(self, random: np.random.Generator, count: int) -> Array:
        hours = HOURS_A_CHANGE * np.arange(count)
        is_typical = np.abs(self._summer - TYPICAL_AIR) < 1
        air = self._summer.take(random.choice(np.flatnonzero(is_typical)) + hours, mode="wrap")
        load = 0.8 * np.exp(0.015 * (air - TYPICAL_AIR) + wander(random, count, 0.03, memory=0.8))
        evaporation = -8 + wander(random, count, 0.4, memory=0.9)
        fouling = np.exp(wander(random, count, 0.03))
        return np.column_stack([air, load, evaporation, fouling])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        from CoolProp.CoolProp import AbstractState

        # Made anew each time: CoolProp complains at exit of a state that is still held.
        cycle = partial(_cycle, AbstractState("HEOS", "CO2"))
        pressure, fan, exchange = (settings / [1, 100, 100]).T
        air, load, evaporation, fouling = conditions.T
        cooled = air + APPROACH * load * fouling / fan
        states = (pressure * PASCALS_A_BAR, cooled + KELVIN, evaporation + KELVIN, exchange)
        work, discharge = np.array(list(map(cycle, *states))).T
        return np.column_stack([1 / (work + FAN_POWER * fan**3 / load), discharge - KELVIN])
