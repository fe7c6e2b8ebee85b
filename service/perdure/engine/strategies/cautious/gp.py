"""A Gaussian process for one quantity, over the variables, time and context."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from perdure.engine.codec import Array

SPACE, TIME, LEVEL_MOVES = [-0.5, -0.5, -0.5, 0.5], [0, -1.5, -1.5], 0.0
SPACE_OUT, TIME_OUT, LEVEL_MOVES_OUT = [-2.0, -2.0, 1.0, 0.5], [0, -3.0, -3.0], 1.5
S0, S1, S2, S3, T1, T2, O0, O1, O2, O3, OT = (
    -0.5,
    -0.5,
    -0.5,
    0.5,
    -1.5,
    -1.5,
    -2.0,
    -2.0,
    1.0,
    0.5,
    -3.0,
)
AMP_SD, TIME_SD, SPACE_SD = 1.0, 1.5, 1.0
WAVES, WAVE_LENGTH = 4, 0.3
BOLD_STILL, BOLD_MOVING, BOLD_LENGTH, BOLD_MEAN = 1.0, 0.5, 0.3, -1.0
GLOBAL_SD = 2.0
LENGTH, LENGTH_POWER, LENGTH_SD, COMMON_LENGTH_SD = 0.3, 0.25, 0.5, 0.4
MEMORY, MEMORY_SD = 12.0, 0.8
CONTEXT_LENGTH, CONTEXT_SD = 2.5, 0.7
NUGGET, NUGGET_SD = -8.0, 2.0
BOWL, BOWL_SD = 1.0, 1.0
SMOOTH, SMOOTH_SD = -1.0, 1.5
SMOOTH_MEMORY = 5.0
KERNEL = "m52"
LOG_BOWL = False
SHOCK_B, SHOCK_L, SHOCK_C = 0,0,0


class Times(NamedTuple):
    time: Array  # [time]
    context: Array  # [time, condition]
    doubt: Array  # [time, condition], variance
    shock: Array


class Data(NamedTuple):
    features: Array
    axes: Array  # [feature, axis]
    when: np.ndarray
    times: Times
    values: Array
    noise: Array | None
    counts: Array
    is_score: bool
    waves: Array


class Layout:
    def __init__(self, dimension: int, conditions: int, is_score: bool, is_unknown: bool) -> None:
        d, m = dimension, conditions
        self.amp = slice(0, 12)
        self.memory, self.nugget, self.bowl, self.smooth, self.smooth_memory = 12, 13, 14, 15, 16
        self.lengths = slice(17, 17 + d)
        self.context = slice(17 + d, 17 + d + m)
        amps = np.add.outer(
            *(([S0, S1, S2, S3], [0, T1, T2]) if is_score else ([O0, O1, O2, O3], [0, OT, OT]))
        )
        amps[3, 1:] += LEVEL_MOVES if is_score else LEVEL_MOVES_OUT
        self.mean = np.array(
            [
                *amps.ravel(),
                np.log(MEMORY),
                -3 if is_unknown else NUGGET,
                np.log(BOWL),
                SMOOTH,
                np.log(SMOOTH_MEMORY),
            ]
            + [np.log(LENGTH * d**LENGTH_POWER)] * d
            + [np.log(CONTEXT_LENGTH)] * m
        )
        sd = np.array(
            [AMP_SD] * 12
            + [MEMORY_SD, NUGGET_SD, BOWL_SD, SMOOTH_SD, MEMORY_SD]
            + [LENGTH_SD] * d
            + [CONTEXT_SD] * m
        )
        factors = np.zeros((len(sd), 8))
        factors[:12, 0] = GLOBAL_SD
        factors[self.bowl, 0] = GLOBAL_SD / 2
        factors[self.lengths, 1] = COMMON_LENGTH_SD
        factors[1:12:3, 2] = TIME_SD
        factors[2:12:3, 3] = TIME_SD
        for i in range(4):
            factors[3 * i : 3 * i + 3, 4 + i] = SPACE_SD
        self.root = np.linalg.cholesky(np.diag(sd**2) + factors @ factors.T)


def _bumps(squared: Array) -> tuple[Array, Array]:
    """The kernel, and -2 times its derivative by the squared distance."""
    if KERNEL == "se":
        k = np.exp(-0.5 * squared)
        return k, k
    r = np.sqrt(5 * squared)
    e = np.exp(-r)
    first = (1 + r) * e
    return first + (5 / 3) * squared * e, (5 / 3) * first


def waves(features: Array) -> Array:
    """[point, feature, wave]"""
    frequencies = np.arange(2, 2 + WAVES) * np.pi / 1.5
    weights = (5 + (frequencies * WAVE_LENGTH) ** 2) ** -1.5
    weights *= 0.3 * 2**0.5 / np.linalg.norm(weights)
    return np.cos((features[:, :, None] + 0.25) * frequencies) * weights


class Process:
    def __init__(self, data: Data, layout: Layout, whitened: Array, bold: bool = False) -> None:
        self.data, self.layout = data, layout
        theta = layout.mean + layout.root @ whitened
        self.p = p = np.exp(theta.clip(-25, 25))
        self.amp = p[layout.amp].reshape(4, 3).copy()
        self.bowl, self.level = p[layout.bowl] * data.is_score, 0.0
        if bold:
            self.bowl, self.level = 0.0, BOLD_MEAN
            self.amp[2] = 0
            self.amp[3, 0] = 0
            self.amp[0] = np.maximum(self.amp[0], [BOLD_STILL, BOLD_MOVING, 0])
            p[layout.lengths] = np.minimum(
                p[layout.lengths], BOLD_LENGTH * data.axes.shape[1] ** LENGTH_POWER
            )
        if not data.times.context.shape[1]:
            self.amp[:, 2] = 0
        self.scales = data.axes @ (1 / p[layout.lengths])
        self.ordered = data.axes @ (data.axes.sum(axis=0) == 1)
        self.centre = data.features.mean(axis=0)
        self.z = z = (data.features - self.centre) * self.scales
        self.linear = z @ z.T
        self.waves = (data.waves * self.scales[:, None]).reshape(len(z), -1)
        self.additive = self.waves @ self.waves.T
        self.squares = squares = self.linear.diagonal().copy()
        self.bumps, self.bumps_slope = _bumps(
            (squares[:, None] + squares - 2 * self.linear).clip(0)
        )
        self.wander, self.similar = self._over_time(data.times, data.times)
        np.fill_diagonal(self.similar, 1.0)
        g = self._mix(self.wander, self.similar)
        self.g = g = g.take(data.when, 1).take(data.when, 2)
        k = g[0] * self.bumps + g[1] * self.additive + g[2] * self.linear + g[3]
        self.nugget = p[layout.nugget] / data.counts
        k.flat[:: len(k) + 1] += (
            self.nugget + (0 if data.noise is None else data.noise) + 1e-9 * k.diagonal().max()
        )
        factor, _ = lapack.dpotrf(k, lower=1)
        self.log_det = np.log(factor.diagonal()).sum()
        self.whiten, _ = lapack.dtrtri(factor, lower=1)
        self.residual = data.values - self._prior(z)
        self.alpha = self.whiten.T @ (self.whiten @ self.residual)

    def _prior(self, z: Array) -> Array:
        squares = (z * z) @ self.ordered
        return self.level - self.bowl * (np.log1p(squares) if LOG_BOWL else squares)

    def _over_time(self, a: Times, b: Times) -> tuple[Array, Array]:
        p, l = self.p, self.layout
        gap = np.abs(a.time[:, None] - b.time)
        self._shock = np.outer(a.shock, b.shock) * np.exp(-gap / 4)
        share = p[l.smooth] / (1 + p[l.smooth])
        rough = np.exp(-gap / p[l.memory])
        smooth, slope = _bumps((gap / p[l.smooth_memory]) ** 2)
        squared = p[l.context] ** 2
        width = squared + a.doubt[:, None] + b.doubt
        apart = (a.context[:, None] - b.context) ** 2 / width
        similar = np.sqrt((squared / width).prod(axis=2)) * np.exp(-0.5 * apart.sum(axis=2))
        self._parts = gap, share, rough, smooth, slope, squared / width, apart
        return (1 - share) * rough + share * smooth, similar

    def _mix(self, wander: Array, similar: Array) -> Array:
        a = self.amp[:, :, None, None]
        shock = np.array([SHOCK_B, 0, SHOCK_L / self.data.axes.shape[1], SHOCK_C])[:, None, None] * self._shock * self.data.is_score
        return a[:, 0] + a[:, 1] * wander + a[:, 2] * similar + shock

    def loss(self) -> tuple[float, Array]:
        data, l, p = self.data, self.layout, self.p
        w = 0.5 * (self.whiten.T @ self.whiten - np.outer(self.alpha, self.alpha))
        member = np.zeros((len(w), len(data.times.time)))
        member[np.arange(len(w)), data.when] = 1
        r = np.array(
            [
                member.T @ each @ member
                for each in (w * self.bumps, w * self.additive, w * self.linear, w)
            ]
        )
        grad = np.zeros_like(p)
        sums = [
            r.sum(axis=(1, 2)),
            (r * self.wander).sum(axis=(1, 2)),
            (r * self.similar).sum(axis=(1, 2)),
        ]
        grad[l.amp] = (self.amp * np.array(sums).T).ravel()
        gap, share, rough, smooth, slope, ratio, apart = self._parts
        by_wander = np.tensordot(self.amp[:, 1], r, 1)
        grad[l.memory] = (by_wander * rough * gap).sum() * (1 - share) / p[l.memory]
        grad[l.smooth] = (by_wander * (smooth - rough)).sum() * share * (1 - share)
        grad[l.smooth_memory] = (by_wander * slope * gap**2).sum() * share / p[l.smooth_memory] ** 2
        by_similar = np.tensordot(self.amp[:, 2], r, 1) * self.similar
        np.fill_diagonal(by_similar, 0)
        grad[l.context] = np.tensordot(by_similar, 1 - ratio + apart * ratio, 2)
        grad[l.nugget] = w.diagonal() @ self.nugget
        grad[l.bowl] = -self.alpha @ self._prior(self.z)
        z = self.z
        q = w * self.g[0] * self.bumps_slope
        by_feature = 2 * (q.sum(axis=1) @ z**2) - 2 * (z * ((q + w * self.g[2]) @ z)).sum(axis=0)
        by_feature -= (
            2
            * self.bowl
            * (self.alpha / (1 + (self.z**2 @ self.ordered) * LOG_BOWL))
            @ z**2
            * self.ordered
        )
        by_feature -= 2 * (self.waves * ((w * self.g[1]) @ self.waves)).sum(axis=0).reshape(
            -1, WAVES
        ).sum(axis=1)
        grad[l.lengths] = by_feature @ data.axes
        return 0.5 * self.residual @ self.alpha + self.log_det, l.root.T @ grad

    def predict(
        self, features: Array, times: Times, same: int | None
    ) -> tuple[Array, Array, Array]:
        """Mean, variance and covariance with the first time, each [time, point]."""
        z = (features - self.centre) * self.scales
        squares, linear = (z * z).sum(axis=1), z @ self.z.T
        bumps, _ = _bumps((squares[:, None] + self.squares - 2 * linear).clip(0))
        wander, similar = self._over_time(times, self.data.times)
        if same is not None:
            similar[0, same] = 1.0
        g = self._mix(wander, similar).take(self.data.when, 2)[:, :, None]
        own_waves = (waves(features) * self.scales[:, None]).reshape(len(z), -1)
        k = g[0] * bumps + g[1] * (own_waves @ self.waves.T) + g[2] * linear + g[3]
        mean = self._prior(z) + k @ self.alpha
        v = (k.reshape(-1, k.shape[2]) @ self.whiten.T).reshape(k.shape)
        wander, similar = self._over_time(times, times)
        similar[0, 0] = 1.0
        own = self._mix(wander, similar)[:, 0, :, None]
        prior = own[0] + own[1] * (own_waves**2).sum(axis=1) + own[2] * squares + own[3]
        variance = (prior[0] - np.einsum("tpn,tpn->tp", v, v)).clip(1e-12)
        return mean, variance, prior - np.einsum("tpn,pn->tp", v, v[0])

    def surprises(self) -> Array:
        return self.alpha / np.sqrt((self.whiten**2).sum(axis=0))


def fit(data: Data, layout: Layout, start: Array, evaluations: int) -> Array:
    def loss(whitened: Array) -> tuple[float, Array]:
        value, gradient = Process(data, layout, whitened).loss()
        return value + 0.5 * whitened @ whitened, gradient + whitened

    found = minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        options={"maxfun": evaluations, "maxls": 4, "ftol": 1e-4},
    )
    return np.ascontiguousarray(found.x)
