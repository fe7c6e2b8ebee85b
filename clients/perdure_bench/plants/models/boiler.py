"""A gas-fired steam boiler, whose fuel follows the load. Fitness is its net efficiency in percent.

Too much air carries heat up the stack, and too little leaves fuel unburnt. Swirl mixes the flame,
so that less air will do, and the economizer takes heat back from the flue gas. Both resist the
flow, which costs fan power and raises the pressure in the windbox.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable

FULL_FIRING = 36e6  # W
AIR_NEEDED = 0.34e-6  # kg for a joule of natural gas
AIR_DENSITY_KELVINS = 353  # kg/m³ times K, at sea level
FLUE_HEAT = 1160  # J/K for a kilogram of air, with the fuel's share of the flue gas
FEEDWATER = 105  # °C
ECONOMIZER_TRANSFER_UNITS = 1.0  # with its damper wide open
SHELL_LOSS = 0.008  # of full firing
# A joule for the fan costs this many of fuel, in its own losses and in generation.
FAN_COST = 4
PASCALS_A_MILLIBAR = 100


class Boiler(Plant):
    name = "boiler"
    variables = (
        Variable("air", 6, 14, "m³/s"),
        Variable("swirl", 10, 60, "°"),
        Variable("economizer", 0, 100, "%"),
    )
    limits = (Limit("pressure", 30, "mbar", spread=0.7),)
    context = ("ambient", "load")
    start = (8.6, 34, 67)
    threshold, room = 90.9, 0.5

    def drift(self, random: np.random.Generator, count: int) -> Array:
        ambient = 15 + wander(random, count, 1.5)
        load = 0.8 + wander(random, count, 0.02, memory=0.92)
        air_need = np.exp(wander(random, count, 0.006))  # the gas's make-up varies
        soot = np.exp(wander(random, count, 0.015))
        return np.column_stack([ambient, load, air_need, soot])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        air, swirl, economizer = settings.T
        ambient, load, air_need, soot = conditions.T
        firing, density = FULL_FIRING * load, AIR_DENSITY_KELVINS / (ambient + 273.15)
        mass, spin, opening = air * density, np.tan(np.radians(swirl)), economizer / 100
        air_ratio = mass / (AIR_NEEDED * air_need * firing)
        # Pockets of the flame are short of air before the whole is. A rich flame burns to CO and
        # hydrogen, so a tenth too little air loses about a tenth of the heat.
        unevenness = 0.02 + 0.05 * np.exp(-2 * spin)
        unburnt = unevenness * np.logaddexp(0, (1 - air_ratio) / unevenness)
        flue = 190 + 6 * mass * soot  # °C
        stack = FEEDWATER + (flue - FEEDWATER) * np.exp(-ECONOMIZER_TRANSFER_UNITS * opening)
        resistance = 0.12 + 0.1 * spin**2 + 0.34 * soot * opening**2
        pressure = resistance * density * air**2
        lost = FLUE_HEAT * mass * (stack - ambient) + SHELL_LOSS * FULL_FIRING
        fan = FAN_COST * pressure * PASCALS_A_MILLIBAR * air
        return np.column_stack([100 * (1 - unburnt - (lost + fan) / firing), pressure])
