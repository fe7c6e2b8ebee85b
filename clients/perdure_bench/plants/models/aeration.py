"""A sewage works' activated sludge line, whose inflow repeats daily. An environment is two hours.

An unaerated tank turns recycled nitrate into nitrogen gas, if it has carbon and little oxygen.
Three aerated tanks, on one blower, turn ammonia into nitrate. Each tank is taken to be at its
steady state. Fitness is the cost of treating 1000 m³: power, carbon and a levy on nitrogen.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Supply, Variable

TANKS = ("air_1", "air_2", "air_3")
CHANGES_A_DAY = 12
AMMONIA_IN = 35  # g/m³
SATURATION, OXYGEN_HALF_RATE = 9, 0.8  # g/m³ of oxygen
# Rates are for the mean inflow, so they are in g/m³ of it.
TRANSFER = 2.2  # oxygen, for 1000 m³/h of air and 1 g/m³ below saturation
RESPIRATION = np.array([70, 50, 35])  # each tank's greatest demand for oxygen
NITRIFICATION = 1.5  # tank volumes cleared of ammonia, with ample oxygen, at 15 °C
NITRATE_AS_OXYGEN, CARBON_A_NITRATE = 2.86, 5
AIR_PRICE, PUMPING_PRICE, CARBON_PRICE = 2.5, 1.0, 0.35
AMMONIA_LEVY, NITRATE_LEVY = 8, 3


def _oxygen(supply: Array, demand: Array) -> Array:
    """The level at which transfer meets the sludge's Monod demand: the root of a quadratic."""
    middle = (SATURATION - OXYGEN_HALF_RATE - demand / supply) / 2
    level: Array = middle + np.sqrt(middle**2 + SATURATION * OXYGEN_HALF_RATE)
    return level


class Aeration(Plant):
    name = "aeration"
    variables = (
        *(Variable(tank, 1, 8, "1000 m³/h") for tank in TANKS),
        Variable("recycle", 0.5, 6, "mean inflows"),
        Variable("carbon", 0, 80, "kg/h"),
    )
    supply = Supply(TANKS, at_most=16)
    limits = (Limit("ammonia", 4, "g/m³", spread=0.9),)
    context = ("inflow", "temperature")
    start = (4, 3.3, 2, 2.5, 22)
    direction = "minimize"
    is_relative = True
    threshold, room = 110, 10

    def drift(self, random: np.random.Generator, count: int) -> Array:
        day = 2 * np.pi * np.arange(count) / CHANGES_A_DAY
        habit = 0.15 * np.sin(day) + 0.05 * np.sin(2 * day)
        inflow = np.exp(habit + wander(random, count, 0.02, memory=0.8))
        temperature = 15 + 0.5 * np.sin(day) + wander(random, count, 0.15)
        strength = np.exp(0.3 * habit + wander(random, count, 0.02, memory=0.9))
        return np.column_stack([inflow, temperature, strength])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        air, (recycle, carbon) = settings[:, :3], settings[:, 3:].T
        inflow, temperature, strength = conditions.T
        oxygen = _oxygen(TRANSFER * air, RESPIRATION * (inflow * strength)[:, None])
        rate = NITRIFICATION * 1.07 ** (temperature - 15) / inflow
        activity = oxygen / (OXYGEN_HALF_RATE + oxygen)
        ammonia = AMMONIA_IN * strength / (1 + rate[:, None] * activity).prod(axis=1)
        nitrate, ratio = AMMONIA_IN * strength - ammonia, recycle / inflow
        returned = nitrate * ratio / (1 + ratio)
        # Oxygen that comes back with the recycle uses up carbon first.
        carbon_for = (90 * strength + carbon / inflow) / CARBON_A_NITRATE
        capacity = (carbon_for - ratio * oxygen[:, -1] / NITRATE_AS_OXYGEN).clip(min=1)
        removed = (returned**-6 + capacity**-6) ** (-1 / 6)  # a smooth minimum
        running = AIR_PRICE * air.sum(axis=1) + PUMPING_PRICE * recycle + CARBON_PRICE * carbon
        levy = AMMONIA_LEVY * ammonia + NITRATE_LEVY * (nitrate - removed)
        return np.column_stack([running / inflow + levy, ammonia])
