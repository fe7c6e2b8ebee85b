"""Small online estimators."""

from dataclasses import dataclass

# Keeps divisions defined on a flat landscape, whatever the units of fitness.
TINY = 1e-140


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
