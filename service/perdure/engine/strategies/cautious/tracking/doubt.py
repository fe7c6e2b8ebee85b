"""What the model believes before any measure, and the doubt that it keeps whatever the fit says.

A plant at rest shows nothing of its slopes, so a fit would take them to be steady, and never look
again. Losses here are in tolerances.
"""

import numpy as np

from perdure.engine.codec import Array
from perdure.engine.strategies.cautious.priors import (
    BEHAVIOURS,
    LEVEL,
    SHAPES,
    Figures,
    Pacing,
    Prior,
)
from perdure.engine.strategies.cautious.tracking.scales import SCORE_UNIT

BUMPS, TILT = 0, 2  # places among the shapes
STILL = 0  # and among the behaviours

# All the figures here were tuned.
SLOPES_PACING = Pacing((400.0, 0.8), (90.0, 0.8), (1.0, 1.5), (3.0, 0.7))
LEVEL_PACING = Pacing((250.0, 1.0), (35.0, 1.0), (1.0, 1.5), (3.0, 0.7))
SCORE = Figures(
    ((-1.0, -3.5, -3.0), (-1.5, -3.5, -3.0), (-0.5, -2.0, -1.0), (0.0, -4.0, -2.0)),
    SLOPES_PACING,
    LEVEL_PACING,
    nugget=(1e-5, 2.0),
    unknown_noise=(2e-4, 2.0),
    bowl=(1.2, 1.0),
    spreads=(1.0, 1.0, 1.2, 2.5),
)
OUTCOME = Figures(
    ((-1.0, -5.0, -4.0), (-2.0, -5.0, -4.0), (2.0, -3.0, -2.0), (0.5, -2.0, -0.5)),
    SLOPES_PACING,
    LEVEL_PACING,
    nugget=(1e-4, 2.0),
    unknown_noise=(3e-3, 2.0),
    spreads=(1.0, 1.0, 1.2, 2.5),
)
LEAST_CURVATURE = 40.0  # the loss a whole range away
CURVATURE_DOUBT = 0.2  # as a share of it
START_LOSS = 3.0
# Of a small move of the level, the share that is taken to be a loss. Then the size of a move at
# which that share has halved: a great one is mostly the load's doing.
WANDERING, BY_CONTEXT, FALL = (0.8, 2.0), (2.0, 2.0), (1.0, 20.0)
OUTCOME_SLOPES = (3.0, 0.25, 0.4)  # by behaviour, on the outcome's scale and over a range
OVERRUN_DOUBT = 0.15  # the share by which those grow at each recent overrun
FITTED_LENGTH = 0.6  # the weight of the fitted lengths, against the usual one
USUAL_LENGTH = 0.4


def of_score(prior: Prior, whitened: Array, fall: float) -> Array:
    """Where the best has moved off by a loss h, on a bowl of curvature c, the slope is 2·√(c·h).

    So some of whatever the level does is taken to be such a loss, and more of a `fall`.
    """
    fitted = prior.parameters(whitened)
    _, wandering, by_context = np.sqrt(_amplitudes(prior, fitted)[LEVEL]) * SCORE_UNIT
    curvature = fitted[prior.bowl] + LEAST_CURVATURE / SCORE_UNIT * _length(prior, fitted) ** 2
    losses = [
        START_LOSS,
        _loss(wandering, *WANDERING) + _loss(fall, *FALL),
        _loss(by_context, *BY_CONTEXT),
    ]
    least = np.zeros(prior.size)
    _amplitudes(prior, least)[TILT] = 4 * curvature * np.array(losses) / SCORE_UNIT
    _amplitudes(prior, least)[BUMPS, STILL] = (CURVATURE_DOUBT * curvature) ** 2
    return least


def of_outcome(prior: Prior, whitened: Array, overruns: float) -> Array:
    least, length = np.zeros(prior.size), _length(prior, prior.parameters(whitened))
    slopes = np.array(OUTCOME_SLOPES) * (1 + OVERRUN_DOUBT * overruns)
    _amplitudes(prior, least)[TILT] = (slopes * length) ** 2
    return least


def _amplitudes(prior: Prior, parameters: Array) -> Array:
    """A view."""
    return parameters[prior.amplitudes].reshape(SHAPES, BEHAVIOURS)


def _loss(move: float, share: float, halved_at: float) -> float:
    return share * move / (1 + move / halved_at)


def _length(prior: Prior, fitted: Array) -> float:
    lengths = fitted[prior.lengths]
    mean, usual = np.exp(np.log(lengths).mean()), USUAL_LENGTH * len(lengths) ** 0.25
    return float(mean**FITTED_LENGTH * usual ** (1 - FITTED_LENGTH))
