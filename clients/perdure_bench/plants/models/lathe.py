"""Turning steel shafts, from batches whose hardness and oversize jump. Fitness is shafts an hour.

Faster cutting wears the tool out sooner, by Taylor's law, and each change of tool stops the lathe.
Fewer passes save time, and take more power. Flooding cools the tool best, and leaves a shaft to be
washed. A coarse feed or a built-up edge spoils the finish.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import jump, wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable

SURFACE = np.pi * 0.08 * 300  # a shaft's circumference in m, times its length in mm
HANDLING, RETURN, TOOL_CHANGE = 0.8, 0.1, 6  # minutes
NOSE_RADIUS = 1.2  # mm
USUAL_HARDNESS = 220  # Brinell
# For each coolant: the speed that a tool stands for a minute, Taylor's exponent, minutes to wash.
COOLANTS = {"mist": (265, 0.27, 0.1), "flood": (255, 0.22, 0.3), "dry": (255, 0.30, 0.0)}


class Lathe(Plant):
    name = "lathe"
    variables = (
        Variable("speed", 80, 320, "m/min"),
        Variable("feed", 0.1, 0.5, "mm"),
        Variable("passes", 1, 6, is_integer=True),
        Variable.choice("coolant", *COOLANTS),
    )
    limits = (Limit("roughness", 3.2, "µm", spread=0.4), Limit("power", 9, "kW", spread=1.6))
    context = ("hardness", "oversize")
    start = (168, 0.265, 2, "flood")
    is_relative = True
    threshold, room = 85, 15

    def drift(self, random: np.random.Generator, count: int) -> Array:
        hardness = USUAL_HARDNESS * np.exp(jump(random, count, 0.12, mean_stay=5))
        oversize = 9 * np.exp(jump(random, count, 0.2, mean_stay=8))
        abrasiveness = np.exp(wander(random, count, 0.02))
        play = np.exp(wander(random, count, 0.02))  # in the spindle and the slides
        return np.column_stack([hardness, oversize, abrasiveness, play])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        speed, feed, passes, coolant = settings.T
        hardness, oversize, abrasiveness, play = conditions.T
        endured, exponent, washing = np.array(list(COOLANTS.values()))[coolant.astype(int)].T
        depth, toughness = oversize / passes, hardness / USUAL_HARDNESS
        severity = speed * (feed / 0.3) ** 0.35 * (depth / 3) ** 0.15 * toughness**1.3
        life = (1.4 * endured / (severity * abrasiveness)) ** (1 / exponent)
        cutting = passes * SURFACE / (speed * feed)
        minutes = HANDLING + washing + RETURN * passes + cutting * (1 + TOOL_CHANGE / life)
        force = 1700 * toughness**0.7 * depth * feed**0.75  # N, by Kienzle's law
        built_up_edge = 1 + 2 * np.exp(-speed * toughness / 70)
        chatter = (depth / 5) ** 2 * toughness
        roughness = play * (1000 * feed**2 / (32 * NOSE_RADIUS) * built_up_edge + chatter)
        return np.column_stack([60 / minutes, roughness, force * speed / 60e3])
