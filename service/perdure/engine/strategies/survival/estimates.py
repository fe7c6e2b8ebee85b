"""Small online estimators."""

from dataclasses import dataclass, field
from math import log

# Keeps divisions defined on a flat landscape, whatever the units of fitness.
TINY = 1e-140
# A new regime is a variance this many times larger or smaller. It is taken up at this much
# evidence, as a log-likelihood ratio, of which no one value may give more than the second figure.
REGIME = 6.0
CONVINCING, MOST_EVIDENCE = 5.0, 2.5


@dataclass(slots=True)
class FadingMean:
    total: float = 0.0
    weight: float = 0.0

    def add(self, value: float, weight: float = 1.0) -> None:
        self.total += value * weight
        self.weight += weight

    def fade(self, memory: float) -> None:
        self.total *= memory
        self.weight *= memory

    def follow(self, value: float, weight: float, memory: float) -> None:
        self.fade(memory)
        self.add(value, weight)

    def mean(self, prior: float = 0.0, prior_weight: float = 1e-9) -> float:
        return (self.total + prior * prior_weight) / (self.weight + prior_weight)


@dataclass(slots=True)
class Rival(FadingMean):
    """The values since a new regime may have begun, and the evidence that it has."""

    evidence: float = 0.0


@dataclass(slots=True)
class Variance(FadingMean):
    """A mean of squares with a long memory, which starts afresh when they plainly break with it."""

    wilder: Rival = field(default_factory=Rival)
    calmer: Rival = field(default_factory=Rival)

    def likely(self, prior: float, prior_weight: float) -> float:
        """The mean, drawn toward a rival's as the evidence for that grows."""
        rival = max(self.wilder, self.calmer, key=lambda each: each.evidence)
        mean = self.mean(prior, prior_weight)
        return mean + (rival.mean() - mean) * (rival.evidence / CONVINCING) ** 2

    def restart_if_broken(self, square: float, weight: float, freedom: int) -> bool:
        """Page's test, for a chi-squared value that was just added."""
        ratio = square / (self.mean() + TINY)
        for rival, factor in ((self.wilder, REGIME), (self.calmer, 1 / REGIME)):
            evidence = freedom / 2 * (ratio * (1 - 1 / factor) - log(factor))
            rival.evidence = max(rival.evidence + min(weight * evidence, MOST_EVIDENCE), 0.0)
            rival.add(square, weight)
            if not rival.evidence:
                rival.fade(0.0)
            elif rival.evidence > CONVINCING:
                self.total, self.weight = rival.total, rival.weight
                self.wilder, self.calmer = Rival(), Rival()
                return True
        return False


@dataclass(slots=True)
class Cone:
    """A Kalman filter for score = height − slope · distance from the summit."""

    height: float = 0.0
    slope: float = 0.0
    height_variance: float = 0.0
    slope_variance: float = 0.0
    covariance: float = 0.0

    def take(self, score: float, distance: float, variance: float) -> None:
        on_height = self.height_variance - distance * self.covariance
        on_slope = self.covariance - distance * self.slope_variance
        spread = max(on_height - distance * on_slope, 0.0) + variance + TINY
        height_gain, slope_gain = on_height / spread, on_slope / spread
        surprise = score - self.height + self.slope * distance
        self.height += height_gain * surprise
        self.slope = max(self.slope + slope_gain * surprise, self.slope / 3)
        self.height_variance = max(self.height_variance - height_gain * on_height, 0.0)
        self.slope_variance = max(self.slope_variance - slope_gain * on_slope, 0.0)
        limit = self.height_variance**0.5 * self.slope_variance**0.5
        self.covariance = min(max(self.covariance - height_gain * on_slope, -limit), limit)
