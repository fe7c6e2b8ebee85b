"""An ion beam, carried from its source to a target. Fitness is the percentage that arrives.

Five quadrupoles, thin lenses, each focus in one plane and spread the beam in the other. Three pairs
of steerers correct its path, which a lens bends too when it is met off centre. A stiffer beam needs
stronger magnets, and a denser one is harder to focus. Each aperture clips the beam's tails.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import jump, wander
from perdure_bench.plants.plant import Plant
from perdure_bench.plants.variables import Variable

# Lengths along the line are in m, across it in mm, and angles in mrad. Pairs are (x, y).
GAPS = (0.8, 1.0, 1.2, 1.0, 1.4)  # from each lens to the next aperture
APERTURES = (14, 14, 12, 14, 6)  # half widths; the last is the target
LENS_OFFSETS = np.array([[0.6, -0.4], [-0.8, 0.5], [0.3, 0.9], [-0.5, -0.7], [0.7, 0.2]])
STEERER_AT_LENS = {0: 0, 2: 1, 4: 2}
SOURCE_SIZE, SOURCE_DIVERGENCE = 2.5, 2.0
PLANES = np.array([1, -1])
STRAY_BEND = np.array([0.25, -0.1])  # mrad a metre


def _share_below(deviations: Array) -> Array:
    """Close to the normal distribution, with the wider tails of a beam's halo."""
    share: Array = (1 + np.tanh(0.85 * deviations)) / 2
    return share


class Beamline(Plant):
    name = "beamline"
    variables = (
        *(Variable(f"quadrupole_{number}", 0, 1.6, "1/m") for number in range(1, 6)),
        *(Variable(f"steerer_{number}{axis}", -4, 4, "mrad") for number in "123" for axis in "xy"),
    )
    context = ("energy", "current")
    start = (0.5, 0.85, 1.1, 1.1, 1.0, -0.9, -0.3, -1.1, 0.5, -1.3, 3.0)
    threshold, room = 81, 2.6
    is_held_out = True
    population, generations = 60, 400

    def drift(self, random: np.random.Generator, count: int) -> Array:
        energy = np.exp(jump(random, count, 0.12, mean_stay=8))
        current = np.exp(wander(random, count, 0.04))
        stray_field = 1 + wander(random, count, 0.1)
        aim = [wander(random, count, 0.15) for _ in "xy"]  # the source's, as its electrodes wear
        return np.column_stack([energy, current, stray_field, *aim])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        energy, current, stray_field = conditions.T[:3, :, None]
        magnets = settings / np.sqrt(energy)
        kicks = magnets[:, 5:].reshape(-1, 3, 2)
        # Three rays: the beam's centre, and two whose squares add up to its size's square.
        places, angles = np.zeros((2, 3, len(settings), 2))
        angles[0], places[1] = conditions[:, 3:], SOURCE_SIZE
        angles[2] = SOURCE_DIVERGENCE * np.sqrt(current / energy)
        arriving = np.full(len(settings), 100.0)
        for lens, (gap, aperture) in enumerate(zip(GAPS, APERTURES, strict=True)):
            focusing = (-1) ** lens * PLANES * magnets[:, [lens]]
            angles -= focusing * places
            angles[0] += focusing * LENS_OFFSETS[lens]
            angles[0] += gap * STRAY_BEND * stray_field / np.sqrt(energy)
            if lens in STEERER_AT_LENS:
                angles[0] += kicks[:, STEERER_AT_LENS[lens]]
            places += gap * angles
            centre, size = places[0], np.hypot(places[1], places[2])
            near, far = (aperture - centre) / size, (-aperture - centre) / size
            arriving *= (_share_below(near) - _share_below(far)).prod(axis=1)
        return arriving[:, None]
