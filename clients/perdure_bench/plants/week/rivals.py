"""What an engineer might do for a week instead. Each is told the fixed setting's mean loss."""

from copy import copy
from functools import partial
from itertools import cycle

import numpy as np

from perdure_bench.plants.rivals.cobyqa import Cobyqa
from perdure_bench.plants.rivals.restarting import Visit
from perdure_bench.plants.week.rig import Rig
from perdure_bench.plants.week.scenario import TICKS_A_DAY

# Up, down, down, up: a steady drift drops out of the difference.
DITHER = (1, -1, -1, 1)


def fixed(rig: Rig, seed: int) -> None:
    while True:
        rig.run(rig.week.start)


def seeking(
    rig: Rig, seed: int, *, amplitude: float = 0.015, gain: float = 0.12, back_off: float = 0.5
) -> None:
    """Extremum seeking: it dithers each continuous variable in turn, and follows the slope.

    `amplitude` is a share of the range, and so is `gain`, the step for a difference of one unit.
    An outcome costs a unit for each spread that it comes within `back_off` spreads of its limit.
    """
    plant, box = rig.week.plant, rig.week.plant.box
    centre = box.points(rig.week.start)
    for axis in cycle(np.eye(len(centre))[[not each.is_integer for each in plant.variables]]):
        difference = 0.0
        for side in DITHER:
            measures = rig.run(box.settings(centre + side * amplitude * axis), is_trial=True)
            penalty = (plant.overruns(measures) + back_off).clip(min=0).sum()
            difference += side * (plant.sign * measures[0] / rig.week.unit - penalty) / 2
        step = np.clip(gain * difference, -2 * amplitude, 2 * amplitude)
        centre = box.points(box.settings(centre + step * axis))


def daily(rig: Rig, seed: int, *, radius: float = 0.05, back_off: float = 0.5) -> None:
    """COBYQA, for up to 20 measures at the start of each day."""
    plant = copy(rig.week.plant)
    plant.start = tuple(plant.box.params(rig.week.start).values())
    plant.threshold, plant.room = 0.0, rig.week.unit
    search = Cobyqa(plant, seed, radius=radius, back_off=back_off)
    while True:
        best = search.improve(Visit(plant, partial(rig.run, is_trial=True)))
        while rig.tick % TICKS_A_DAY:
            rig.run(best)
