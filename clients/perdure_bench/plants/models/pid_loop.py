"""A PID controller on a heater in a pipe: two lags and a dead time, simulated with SciPy.

Less flow means more gain and more dead time, so gains that were brisk can make the loop unstable.
Fitness is the integral of the absolute error, over a step of the setpoint and a step of the load.
"""

import numpy as np

from perdure_bench.gmpb import Array
from perdure_bench.plants.drift import wander
from perdure_bench.plants.plant import Limit, Plant
from perdure_bench.plants.variables import Variable

SAMPLE, DURATION = 0.25, 80  # s
HEATER_LAG, SENSOR_LAG, DERIVATIVE_LAG = 10, 2, 0.5  # s
DEAD_TIME = 3  # s, at the usual flow
# An unstable loop swings until the plant trips, at an error of this many steps.
TRIP = 3

_STEP = np.ones(round(DURATION / SAMPLE))
_DIFFERENCE = np.array([1.0, -1.0])


def _lag(seconds: float) -> tuple[float, Array]:
    """A first-order lag's numerator and denominator. Polynomials are in the delay of one sample."""
    kept = np.exp(-SAMPLE / seconds)
    return 1 - kept, np.array([1, -kept])


def _respond(kp: float, ki: float, kd: float, gain: float, dead_time: float) -> tuple[float, float]:
    """The integral of the error, and the overshoot in percent."""
    from scipy.signal import lfilter

    heater, sensor, smoothing = _lag(HEATER_LAG), _lag(SENSOR_LAG), _lag(DERIVATIVE_LAG)
    # A dead time between two samples is shared between them, which keeps the drift smooth.
    whole, part = divmod(dead_time / SAMPLE, 1)
    process = gain * heater[0] * sensor[0] * np.append(np.zeros(int(whole) + 1), [1 - part, part])
    # The controller's terms, over one denominator. The derivative does not see the setpoint.
    denominator = np.convolve(_DIFFERENCE, smoothing[1])
    on_setpoint = np.convolve([kp + ki * SAMPLE, -kp], smoothing[1])
    on_measure = on_setpoint + kd / SAMPLE * smoothing[0] * np.convolve(_DIFFERENCE, _DIFFERENCE)
    loop = np.convolve(process, on_measure)
    lags = np.convolve(np.convolve(heater[1], sensor[1]), denominator)
    loop[: len(lags)] += lags
    followed = lfilter(np.convolve(process, on_setpoint), loop, _STEP)
    disturbed = lfilter(np.convolve(process, denominator), loop, _STEP)
    errors = np.abs([followed - 1, disturbed]).clip(max=TRIP)
    return SAMPLE * errors.sum(), 100 * min(max(followed.max() - 1, 0), TRIP)


class PidLoop(Plant):
    name = "pid_loop"
    variables = (
        Variable("kp", 0.3, 6, is_log=True),
        Variable("ki", 0.02, 0.6, "1/s", is_log=True),
        Variable("kd", 0.3, 15, "s", is_log=True),
    )
    limits = (Limit("overshoot", 10, "%", spread=10),)
    context = ("flow",)
    start = (2.4, 0.155, 6.5)
    direction = "minimize"
    is_relative = True
    threshold, room = 120, 20
    population, generations = 16, 36

    def drift(self, random: np.random.Generator, count: int) -> Array:
        flow = np.exp(wander(random, count, 0.05))
        gain = np.exp(wander(random, count, 0.03)) / flow
        dead_time = DEAD_TIME * np.exp(wander(random, count, 0.02)) / flow
        return np.column_stack([flow, gain, dead_time])

    def simulate(self, settings: Array, conditions: Array) -> Array:
        rows = np.column_stack([settings, conditions[:, 1:]]).tolist()
        return np.array([_respond(*row) for row in rows])
