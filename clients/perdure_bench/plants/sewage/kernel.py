"""Steps bsm2-python's equations of IWA's BSM2 in Numba, since the package's own solver is slow.

The steps are Euler's, of a fixed length. A stream, like a tank's contents, is the package's row of
21 numbers: ASM1's concentrations in g/m³, then the solids, the flow, the temperature and 5 spares.
Time is in days.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from math import log
from typing import NamedTuple

import numpy as np
from numba import njit

from perdure_bench.gmpb import Array


@contextmanager
def _logging_kept() -> Iterator[None]:
    """On import, bsm2-python has the whole process log to standard output, twice over."""
    level, handlers = logging.root.level, list(logging.root.handlers)
    try:
        yield
    finally:
        logging.root.setLevel(level)
        logging.root.handlers[:] = handlers


with _logging_kept():
    from bsm2_python.bsm2 import asm1_bsm2 as asm1
    from bsm2_python.bsm2.asm1_bsm2 import asm1equations
    from bsm2_python.bsm2.init import aerationcontrolinit as control
    from bsm2_python.bsm2.init import asm1init_bsm2 as tank
    from bsm2_python.bsm2.init import plantperformanceinit_bsm2 as energy
    from bsm2_python.bsm2.init import primclarinit_bsm2 as primary
    from bsm2_python.bsm2.init import reginit_bsm2 as operation
    from bsm2_python.bsm2.init import settler1dinit_bsm2 as settler
    from bsm2_python.bsm2.primclar_bsm2 import primclarequations
    from bsm2_python.bsm2.settler1d_bsm2 import get_output, settlerequations

SUBSTRATE, OXYGEN, AMMONIA, NITRATE = asm1.SS, asm1.SO, asm1.SNH, asm1.SNO
SOLIDS, FLOW, TEMPERATURE = asm1.TSS, asm1.Q, asm1.TEMP

STEPS_A_SAMPLE = 15
STEP = 1 / (96 * STEPS_A_SAMPLE)  # a minute

VOLUMES = np.array([tank.VOL1, tank.VOL2, tank.VOL3, tank.VOL4, tank.VOL5])
AIR_SHARES = np.array([0, 0, control.KLA3GAIN, 1, control.KLA5GAIN])
SENSED_TANK = 3

# The operational cost index. The package has these numbers only inside its Python methods.
OXYGEN_A_KWH = 1800  # g
MIXING = 0.005 * 24  # kWh/d for a cubic metre
LEAST_MIXING_AIR = 20  # 1/d: a tank with a lower transfer coefficient must be stirred
CARBON_WEIGHT = 3 / 1000  # for a gram of COD


class State(NamedTuple):
    """`run` alters these in place."""

    clarifier: Array
    tanks: Array
    layers: Array
    integral: Array  # the controller's one number


def initial_state() -> State:
    return State(
        primary.YINIT1.copy(),
        np.array([tank.YINIT1, tank.YINIT2, tank.YINIT3, tank.YINIT4, tank.YINIT5]),
        settler.settlerinit.copy(),
        np.array([float(control.KLA4OFFSET)]),
    )


@njit()
def _add(total: Array, amounts: Array, factor: float) -> None:
    # Numba's array expressions allocate, which takes longer than the sums.
    for i in range(len(total)):
        total[i] += factor * amounts[i]


@njit()
def _copy(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@njit()
def _nitrogen(stream: Array) -> float:
    free: float = stream[AMMONIA] + stream[NITRATE] + stream[asm1.SND] + stream[asm1.XND]
    living: float = tank.I_XB * (stream[asm1.XBH] + stream[asm1.XBA])
    inert: float = tank.I_XP * (stream[asm1.XP] + stream[asm1.XI])
    return free + living + inert


@njit()
def _aerate(integral: Array, error: float) -> float:
    """BSM2's PI controller, which gives the sensed tank's oxygen transfer coefficient.

    The package's own forgets its integral at each step, so it does not reach the setpoint.
    """
    asked: float = control.KSO4 * error + integral[0]
    given: float = min(max(asked, control.KLA4_MIN), control.KLA4_MAX)
    integral[0] += STEP * (control.KSO4 * error / control.TISO4 + (given - asked) / control.TTSO4)
    return given


@njit()
def _blend(
    feed: Array, state: State, returned: Array, clarified: float, carbon: float, recycle: float
) -> None:
    """Makes the first tank's feed. The clarifier takes out solids by Otterpohl and Freund's fit."""
    minutes = 24 * 60 * primary.VOL_P / state.clarifier[FLOW]
    percent = primary.F_CORR * (2.88 * primary.F_X - 0.118) * (1.45 + 6.15 * log(minutes))
    removed = percent / primary.F_X / 100
    flow = clarified + tank.QR + recycle + carbon
    for i in range(len(feed)):
        fresh = state.clarifier[i] * (1 - removed * primary.XVECTOR_P[i])
        feed[i] = (clarified * fresh + tank.QR * returned[i] + recycle * state.tanks[-1, i]) / flow
    feed[SUBSTRATE] += operation.CARBONSOURCECONC * carbon / flow
    feed[TEMPERATURE] *= flow / (flow - carbon)  # the dose is as warm as the rest
    feed[FLOW] = flow


@njit()
def _react(contents: Array, feed: Array, air: float, volume: int) -> None:
    rates = asm1equations(0.0, contents, feed, tank.PAR1, air, volume, np.True_, np.False_)
    # Bacteria can use up these three within a step, and plain steps would swing. So each is damped
    # by about how fast it is used, as in an implicit step. That moves no equilibrium.
    growth = tank.MU_H * contents[asm1.XBH] / tank.Y_H
    fed = contents[SUBSTRATE] / (tank.K_S + contents[SUBSTRATE])
    breathing = (1 - tank.Y_H) * growth * fed
    rates[SUBSTRATE] /= 1 + STEP * growth / (tank.K_S + contents[SUBSTRATE])
    rates[OXYGEN] /= 1 + STEP * breathing / (tank.K_OH + contents[OXYGEN])
    rates[NITRATE] /= 1 + STEP * breathing / 2.86 * tank.K_NO / (tank.K_NO + contents[NITRATE]) ** 2
    _add(contents, rates, STEP)
    contents[SOLIDS] = tank.X_I2TSS * contents[asm1.XI : asm1.XP + 1].sum()


@njit(cache=True)
def run(
    state: State, samples: Array, oxygen: float, carbon: float, recycle: float
) -> tuple[float, float, float]:
    """Runs through a day's influent. Gives the cost, and the effluent's ammonia and nitrogen."""
    clarifier, tanks, layers, integral = state
    sewage, feed = np.zeros_like(clarifier), np.zeros_like(clarifier)
    liquor, discharged = np.zeros_like(clarifier), np.zeros_like(clarifier)
    cost = CARBON_WEIGHT * operation.CARBONSOURCECONC * carbon
    cost += energy.PF_QINTR * recycle + energy.PF_QR * tank.QR + energy.PF_QW * tank.QW
    water = 0.0
    for step in range(len(samples) * STEPS_A_SAMPLE):
        _copy(sewage, samples[step // STEPS_A_SAMPLE])
        bypassed = max(sewage[FLOW] - operation.QBYPASS, 0.0)
        sewage[FLOW] -= bypassed
        drawn = primary.F_PS * sewage[FLOW]
        clarified = sewage[FLOW] - drawn
        _copy(liquor, tanks[-1])
        liquor[FLOW] = clarified + carbon + tank.QR
        returned, _, effluent, _, _ = get_output(
            layers, liquor, settler.LAYER[1], np.True_, tank.QR, tank.QW,
            settler.DIM, tank.PAR1, settler.SETTLERPAR,
        )  # fmt: skip
        _add(discharged, effluent, effluent[FLOW])
        _add(discharged, sewage, bypassed)
        water += effluent[FLOW] + bypassed
        cost += STEP * energy.PF_QPU * drawn

        _blend(feed, state, returned, clarified, carbon, recycle)
        aeration = _aerate(integral, oxygen - tanks[SENSED_TANK, OXYGEN])
        # Against the flow, so that each tank gets just what the one before it then gives up.
        for k in range(len(tanks) - 1, -1, -1):
            air, inflow = aeration * AIR_SHARES[k], tanks[k - 1] if k else feed
            inflow[FLOW] = feed[FLOW]
            _react(tanks[k], inflow, air, VOLUMES[k])
            power = tank.SOSAT1 * air / OXYGEN_A_KWH + MIXING * (air < LEAST_MIXING_AIR)
            cost += STEP * VOLUMES[k] * power
        settling = settlerequations(
            0.0, layers, liquor, settler.SETTLERPAR, settler.DIM, settler.LAYER,
            tank.QR, tank.QW, np.True_, settler.MODELTYPE,
        )  # fmt: skip
        _add(layers, settling, STEP)
        mixing = primclarequations(0.0, clarifier, sewage, primary.PAR_P, primary.VOL_P, np.True_)
        _add(clarifier, mixing, STEP)
    return cost, discharged[AMMONIA] / water, _nitrogen(discharged) / water
