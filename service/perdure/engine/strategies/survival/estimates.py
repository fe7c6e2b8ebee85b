"""Three online estimators, which take one value at a time and keep only scalars.

`FadingMean` is a weighted mean in which old values count for less. Fading multiplies the weights of
all values so far by the `memory`, a number from 0 to 1.

`RegimeVariance` is a fading mean of squares that starts afresh when their size changes for good.

`Cone` estimates a summit's height and slope from scores measured at known distances from it.
"""

from dataclasses import dataclass, field
from math import log

from perdure.engine.strategies.survival.scores import TINY

# A prior of this weight matters only while there are no values.
NEGLIGIBLE_WEIGHT = 1e-9

# Tuned. Evidence is a log-likelihood ratio.
REGIME_FACTOR = 6.0  # a new regime has a variance this many times larger or smaller
EVIDENCE_TO_RESTART = 5.0
MAX_EVIDENCE_PER_VALUE = 2.5  # so that one or two outliers cannot cause a restart
MAX_SLOPE_DIVISOR = 3  # one score may divide a slope by this at most, so it stays positive


@dataclass(slots=True)
class FadingMean:
    total: float = 0.0  # the sum of value · weight
    weight: float = 0.0

    def add(self, value: float, weight: float = 1.0) -> None:
        self.total += value * weight
        self.weight += weight

    def fade(self, memory: float) -> None:
        self.total *= memory
        self.weight *= memory

    def fade_and_add(self, value: float, weight: float, memory: float) -> None:
        self.fade(memory)
        self.add(value, weight)

    def clear(self) -> None:
        self.fade(0.0)

    def mean(self, prior: float = 0.0, prior_weight: float = NEGLIGIBLE_WEIGHT) -> float:
        """The mean of the values and of `prior`, which counts as one more value."""
        return (self.total + prior * prior_weight) / (self.weight + prior_weight)


@dataclass(slots=True)
class PossibleRegime(FadingMean):
    """The squares since a new regime may have begun, and the evidence that it has."""

    evidence: float = 0.0


@dataclass(slots=True)
class RegimeVariance(FadingMean):
    """A mean of squares that watches for a regime with a larger variance, and for a smaller."""

    wilder: PossibleRegime = field(default_factory=PossibleRegime)
    calmer: PossibleRegime = field(default_factory=PossibleRegime)

    def blended_mean(self, prior: float, prior_weight: float) -> float:
        """The mean, drawn toward that of the likelier new regime as the evidence for it grows."""
        regime = max(self.wilder, self.calmer, key=lambda each: each.evidence)
        mean = self.mean(prior, prior_weight)
        return mean + (regime.mean() - mean) * (regime.evidence / EVIDENCE_TO_RESTART) ** 2

    def restart_if_new_regime(self, square: float, weight: float, degrees_of_freedom: int) -> bool:
        """Run Page's cumulative-sum test on a square that was just added, and say if it fired.

        A square is taken to be a scaled chi-squared value. Its evidence compares a mean that is
        `factor` times the present one with the present one. A restart keeps only the squares since
        the evidence was last zero.
        """
        ratio = square / (self.mean() + TINY)
        for regime, factor in ((self.wilder, REGIME_FACTOR), (self.calmer, 1 / REGIME_FACTOR)):
            evidence = degrees_of_freedom / 2 * (ratio * (1 - 1 / factor) - log(factor))
            counted = min(weight * evidence, MAX_EVIDENCE_PER_VALUE)
            regime.evidence = max(regime.evidence + counted, 0.0)
            regime.add(square, weight)
            if not regime.evidence:
                regime.clear()
            elif regime.evidence > EVIDENCE_TO_RESTART:
                self.total, self.weight = regime.total, regime.weight
                self.wilder, self.calmer = PossibleRegime(), PossibleRegime()
                return True
        return False


@dataclass(slots=True)
class Cone:
    """A Kalman filter for the model: score = height − slope · distance from the summit."""

    height: float = 0.0
    slope: float = 0.0
    height_variance: float = 0.0
    slope_variance: float = 0.0
    covariance: float = 0.0  # of height and slope

    def update(self, score: float, distance: float, variance: float) -> None:
        """Take in a score measured at `distance`, whose error has the given variance."""
        # The covariances of the predicted score with the height and with the slope.
        with_height = self.height_variance - distance * self.covariance
        with_slope = self.covariance - distance * self.slope_variance
        residual = score - self.height + self.slope * distance
        residual_variance = max(with_height - distance * with_slope, 0.0) + variance + TINY
        height_gain, slope_gain = with_height / residual_variance, with_slope / residual_variance
        self.height += height_gain * residual
        self.slope = max(self.slope + slope_gain * residual, self.slope / MAX_SLOPE_DIVISOR)
        # The limits keep the covariance matrix valid in spite of rounding.
        self.height_variance = max(self.height_variance - height_gain * with_height, 0.0)
        self.slope_variance = max(self.slope_variance - slope_gain * with_slope, 0.0)
        limit = self.height_variance**0.5 * self.slope_variance**0.5
        self.covariance = min(max(self.covariance - height_gain * with_slope, -limit), limit)
