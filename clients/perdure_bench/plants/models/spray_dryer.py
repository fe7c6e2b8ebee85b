"""A spray dryer that makes milk powder. Fitness is its margin an hour, after heat and power.

More feed makes more powder, and leaves the air cooler and damper, so the powder is moister. Hotter
air dries it, and scorches some. A faster wheel makes finer drops, which dry sooner and slip past
the cyclone. Warm, moist powder sticks to the walls. Their crust wastes heat until it is washed off.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import jump, wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable

AIR_HEAT, LATENT_HEAT = 1.03, 2450  # kJ/(kg K), kJ/kg
AMBIENT = 20  # °C
CHANGES_A_DAY, CHANGES_A_WASH = 8, 22
POWDER_VALUE, FEED_COST = 900, 640  # for a tonne of solids
HEAT_PRICE, POWER_PRICE = 0.05, 0.15  # for a kWh


class SprayDryer(Plant):
    name = "spray_dryer"
    variables = (
        Variable("inlet", 170, 230, "°C"),
        Variable("air", 45, 85, "t/h"),
        Variable("feed", 3.5, 7, "t/h"),
        Variable("wheel", 10, 20, "1000 rpm"),
    )
    limits = (Limit("moisture", 4, "%", spread=0.18),)
    context = ("humidity", "solids")
    start = (208, 65.5, 5.42, 14.6)
    threshold, room = 320, 20
    is_held_out = True

    def drift(self, random: np.random.Generator, count: int) -> Array:
        changes = np.arange(count)
        day = np.sin(2 * np.pi * changes / CHANGES_A_DAY)
        humidity = 9 * np.exp(0.08 * day + wander(random, count, 0.08))  # g/kg
        solids = 48 + jump(random, count, 1.2, mean_stay=6)  # percent
        viscosity = np.exp(wander(random, count, 0.05))
        crust = (changes / CHANGES_A_WASH + 0.5) % 1
        return np.column_stack([humidity, solids, viscosity, crust])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        inlet, air, feed, wheel = settings.T
        humidity, solids, viscosity, crust = conditions.T
        powder = feed * solids / 100
        load = (feed - powder) / air  # water for each kg of air
        cooled = inlet - (0.06 + 0.03 * crust) * (inlet - AMBIENT) - load * LATENT_HEAT / AIR_HEAT
        outlet = 42 + 5 * np.logaddexp(0, (cooled - 42) / 5)  # never below the wet bulb
        vapour = humidity / 1000 + load
        saturation = 0.611 * np.exp(17.27 * outlet / (outlet + 237.3))  # kPa, by Tetens
        dampness = (101.3 * vapour / (0.622 + vapour) / saturation).clip(max=1)
        thickness = viscosity * np.exp(0.12 * (solids - 48))
        drop = (13 / wheel) ** 0.8 * (feed / 4) ** 0.2 * thickness**0.2  # over the usual size
        # What is in balance with the air, and what the drops had no time to lose.
        moisture = 9 * np.sqrt(dampness) + drop**2 * (air / 55) * 45 / (outlet - 35)
        glass_point = 101 - 7 * moisture
        stuck = 0.2 / (1 + np.exp((glass_point + 35 - outlet).clip(max=200) / 6))
        scorched = 0.1 / (1 + np.exp((225 - inlet) / 9))
        fines = 0.015 * (air / 55) ** 2 / drop**3
        sold = powder * (1 - stuck) * (1 - scorched) * (1 - fines)
        heat = air * AIR_HEAT * (inlet - AMBIENT) / 3.6  # kW
        power = 220 * (air / 55) ** 3 + 15 * feed * (wheel / 13) ** 2
        costs = FEED_COST * powder + HEAT_PRICE * heat + POWER_PRICE * power
        return np.column_stack([POWDER_VALUE * sold - costs, moisture])
