"""The stirred reactor of Williams and Otto (1960), at its steady state. Fitness is profit a second.

    A + B → C        B + C → P + E        C + P → G

P and E are sold, and G is waste. More of B and more heat make more P, until the third reaction
takes it. The feed of A drifts and is measured. The first reaction's rate drifts too, and is not.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable

USUAL_FEED_A, HOLDUP = 1.8275, 2105.2  # kg/s, kg
# Each rate constant is its factor, in 1/s, times exp(-its temperature / the reactor's).
FACTORS = np.array([1.6599e6, 7.2117e8, 2.6745e12])
ACTIVATIONS = np.array([6666.7, 8333.3, 11111])
PRICE_P, PRICE_E, PRICE_A, PRICE_B = 1143.38, 25.92, 76.23, 114.34
HALVINGS = 44


def _shares(b: Array, fed_a: Array, rates: Array) -> tuple[Array, Array, Array]:
    """The shares by mass of A, C and P that go with one of B. Rates are per outflow."""
    first, second, third = rates
    a = fed_a / (1 + first * b)
    # With P eliminated, the balance of C is a quadratic.
    made, taken = 2 * first * a * b, 1 + 2 * second * b
    square, linear = third * (taken / 2 + second * b), taken - made * third / 2
    c = 2 * made / (linear + np.sqrt(linear**2 + 4 * square * made))
    return a, c, second * b * c / (1 + third * c / 2)


class Reactor(Plant):
    name = "reactor"
    variables = (Variable("feed_b", 3, 7, "kg/s"), Variable("temperature", 70, 100, "°C"))
    limits = (Limit("waste", 0.1, "kg/kg", spread=0.008),)
    context = ("feed_a",)
    start = (4.8, 87)
    threshold, room = 187, 5

    def drift(self, random: np.random.Generator, count: int) -> Array:
        feed_a = USUAL_FEED_A * np.exp(wander(random, count, 0.04))
        return np.column_stack([feed_a, np.exp(wander(random, count, 0.05))])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        (feed_b, temperature), (feed_a, activity) = settings.T, conditions.T
        outflow = feed_a + feed_b
        constants = FACTORS[:, None] * np.exp(-ACTIVATIONS[:, None] / (temperature + 273.15))
        constants[0] *= activity
        first, second, third = rates = HOLDUP * constants / outflow
        low, high = np.zeros(len(settings)), feed_b / outflow
        for _ in range(HALVINGS):  # toward the share at which B is in balance
            b = (low + high) / 2
            a, c, p = _shares(b, feed_a / outflow, rates)
            is_short = b * (1 + first * a + second * c) < feed_b / outflow
            low, high = np.where(is_short, b, low), np.where(is_short, high, b)
        sales = outflow * (PRICE_P * p + PRICE_E * 2 * second * b * c)
        return np.column_stack([sales - PRICE_A * feed_a - PRICE_B * feed_b, 1.5 * third * c * p])
