"""How long a point near a summit should stay acceptable.

After k changes the summit is about √k shifts away, which costs slope · distance, and its height has
wandered, reverting to the mean of all heights. That gives a margin over the threshold and a spread
for each k. Their ratio gives the chance of passing at k, and a first-passage approximation the
chance of passing at every change up to k.
"""

from collections.abc import Sequence
from math import hypot, sqrt

import numpy as np

from perdure.engine.strategies.base import FAILED
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.estimates import TINY
from perdure.engine.strategies.survival.summit import Summit

CHANGES = np.array([1.0, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128])
SPANS = np.gradient(np.concatenate([[0], CHANGES]))[1:]
# A random walk stays above its start for k steps with a chance that falls as 1/√k.
RENEWAL = np.concatenate([[1.0], 0.68 * np.diff(np.log(CHANGES))])
# Each change also draws afresh the part of a height that reverts, and a little of the shape.
FURTHER_CHANGES = np.diff(CHANGES, prepend=1)
RESHAPING = 0.3
# The logistic curve of this steepness follows the normal one, with heavier tails.
LOGISTIC = 1.7
# How much the loss over one distance varies with direction, as a share of itself.
LOSS_SPREAD = 0.15
REBOUND = 0.8
OPTIMISM = 1.5


def forecast(summits: Sequence[Summit], dynamics: Dynamics, threshold: float, noise: float) -> None:
    """Set each summit's `expected`, `value`, `hope` and `promise`."""
    mean_height = dynamics.heights.mean()
    ceiling = mean_height if dynamics.ceiling is None else dynamics.ceiling
    rows = []
    for each in summits:
        cone, keep = each.cone, dynamics.persistence(each) if each.fix else 1.0
        rest = (each.felt_shift, each.drift, each.volatility, keep, mean_height - threshold)
        above = cone.height - mean_height
        offset = each.error
        if each.score > FAILED:
            seen = min(max(cone.height - each.score, 0.0) / (cone.slope + TINY), 1.0)
            doubted = noise / (hypot(noise, cone.slope * offset) + TINY)
            offset = seen + doubted**2 * (offset - seen)
        rows.append((above, cone.slope, offset, each.lead, *rest))
        # The less is known of a summit, the better it may be.
        doubt = 0.3 / sqrt(1 + each.squared_shifts.weight)
        slope = max(cone.slope - sqrt(cone.slope_variance), cone.slope / 2) * (1 - doubt)
        lead = 0.7 * each.reach(threshold) if each.drift else 0.0
        for variance in (cone.height_variance, cone.height_variance + each.volatility**2):
            rows.append((above + OPTIMISM * sqrt(variance), slope, 0.0, lead, *rest))
    above, slope, offset, lead, shift, drift, volatility, keep, mean_margin = np.array(rows).T[
        :, :, None
    ]
    loss = slope * np.sqrt(offset**2 + shift**2 * CHANGES + (drift * CHANGES - lead) ** 2)
    kept = keep**CHANGES
    # The variance of a mean-reverting walk; for `keep` near 1, of a plain one.
    steps = np.minimum((1 - kept * kept + 1e-7) / (2 - 2 * keep + 1e-9), CHANGES)
    # A height cannot wander above the greatest seen, so near that it mostly falls.
    headroom = np.maximum(ceiling - mean_height, above)
    wander = volatility * np.sqrt(steps)
    expected_above = np.minimum(above * kept, np.maximum(headroom - REBOUND * wander, 0.0))
    passing = (mean_margin + expected_above - loss) / (np.hypot(wander, LOSS_SPREAD * loss) + TINY)
    at_ceiling = (mean_margin + headroom - loss) / (LOSS_SPREAD * loss + TINY)
    log_passing = -np.logaddexp(0.0, -LOGISTIC * np.minimum(passing, at_ceiling))
    renewal = RENEWAL + (RESHAPING + (1 - keep) / 2) * FURTHER_CHANGES
    log_survival = np.minimum((log_passing * renewal).cumsum(axis=1), log_passing)
    survival = np.exp(log_survival) * SPANS
    expected = survival[::3].sum(axis=1).tolist()
    values = (survival * CHANGES).sum(axis=1).reshape(-1, 3).tolist()
    for each, changes, worth in zip(summits, expected, values, strict=True):
        each.expected = changes
        each.value, each.hope, each.promise = worth
