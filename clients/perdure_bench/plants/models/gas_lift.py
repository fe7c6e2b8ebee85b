"""Six oil wells that share one supply of lift gas, one flowline and one water treatment plant.

Gas lightens a well's column, so more flows, until its friction takes over. All the wells push
against the flowline, where an emulsion forms unless the demulsifier suits the water's share.
Coolers cut the compressor's fuel on a warm day, and use power themselves. Fitness is the oil
produced, less the fuel and power as oil.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Supply, Variable

WELLS = tuple(f"gas_{n}" for n in range(1, 7))
RESERVOIR = np.array([165, 150, 180, 155, 170, 160])  # bar
PRODUCTIVITY = np.array([9, 12, 6, 11, 8, 10])  # m³/day for a bar of drawdown
COLUMN = np.array([170, 160, 195, 165, 185, 175])  # bar, of oil with no gas
HALVING_GAS = np.array([22, 30, 16, 34, 20, 26])  # the lift gas that halves the column's weight
FRICTION = np.array([6, 4, 9, 4, 7, 5]) * 1e-3  # bar for the square of the lift gas
# The log-odds of water in each well's liquid, and how they follow the field's water injection.
WETNESS = np.array([-1.2, 0.0, -0.8, -0.4, 0.3, -1.0])
BREAKTHROUGH = np.array([1.5, 0.3, 0.2, 1.2, 0.3, 0.8])
# The gas that each well brings up by itself, and how its logarithm follows the injection.
OWN_GAS, GAS_RESPONSE = 15, np.array([-2.5, 2.5, 2.0, -2.0, 1.5, -2.5])
WATER_WEIGHT = 0.2  # how much heavier than oil it is
FLOWLINE = 0.003  # bar for a m³/day
# The share of water at which each demulsifier works best.
DEMULSIFIERS = {"resin": 0.39, "polyol": 0.35, "amine": 0.43}


class GasLift(Plant):
    name = "gas_lift"
    variables = (
        *(Variable(well, 2, 52, "1000 m³/day") for well in WELLS),
        Variable("coolers", 1, 8, is_integer=True),
        Variable.choice("demulsifier", *DEMULSIFIERS),
    )
    supply = Supply(WELLS, at_most=130)
    limits = (Limit("water", 1100, "m³/day", spread=100),)
    context = ("injection", "separator", "ambient")
    start = (23, 24, 15, 28, 13, 27, 3, "resin")
    is_relative = True
    threshold, room = 98, 2

    def drift(self, random: np.random.Generator, count: int) -> Array:
        injection = 1 + wander(random, count, 0.05)
        separator = 20 + wander(random, count, 0.8)
        ambient = 20 + wander(random, count, 2)
        own_gas = [
            OWN_GAS * np.exp(response * (injection - 1) + wander(random, count, 0.05))
            for response in GAS_RESPONSE
        ]
        return np.column_stack([injection, separator, ambient, *own_gas])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        gas, (coolers, demulsifier) = settings[:, :-2], settings[:, -2:].T
        (injection, separator, ambient), own_gas = conditions[:, :3].T, conditions[:, 3:]
        water_cut = 1 / (1 + np.exp(-WETNESS - BREAKTHROUGH * (injection[:, None] - 1)))
        lift = gas + own_gas
        column = COLUMN * (1 + WATER_WEIGHT * water_cut) / (1 + lift / HALVING_GAS)
        drive = (RESERVOIR - column - FRICTION * lift**2 - separator[:, None]).clip(min=0)
        suited = np.take(list(DEMULSIFIERS.values()), demulsifier.astype(int))
        mismatch = (water_cut @ PRODUCTIVITY / PRODUCTIVITY.sum() - suited) / 0.08
        resistance = FLOWLINE * (1.4 - 0.4 * np.exp(-(mismatch**2)))
        # The flow that the flowline's own back pressure leaves.
        total = drive @ PRODUCTIVITY / (1 + resistance * PRODUCTIVITY.sum())
        liquid = PRODUCTIVITY * (drive - (resistance * total)[:, None]).clip(min=0)
        water = (liquid * water_cut).sum(axis=1)
        gas_heat = (ambient + 25) / coolers  # K that the coolers leave in the gas
        fuel = 0.8 * gas.sum(axis=1) * (1 + gas_heat / 60) + 7 * coolers
        return np.column_stack([liquid.sum(axis=1) - water - fuel, water])
