"""The online estimators, against the same quantities worked out from all the data at once."""

import numpy as np
import pytest
from scipy import stats

from perdure.engine.strategies.survival.estimates import (
    EVIDENCE_TO_RESTART,
    MAX_EVIDENCE_PER_VALUE,
    REGIME_FACTOR,
    Cone,
    FadingMean,
    RegimeVariance,
)


@pytest.mark.parametrize("memory", [1.0, 0.85, 0.0])
def test_a_fading_mean_is_a_weighted_average(memory):
    random = np.random.default_rng(0)
    values, weights = random.normal(5, 2, 30), random.uniform(0.1, 1, 30)
    mean = FadingMean()
    for value, weight in zip(values, weights, strict=True):
        mean.fade_and_add(value, weight, memory)

    faded = weights * memory ** np.arange(30)[::-1]
    assert mean.mean() == pytest.approx(np.average(values, weights=faded))
    with_prior = np.average([*values, -7], weights=[*faded, 2])
    assert mean.mean(prior=-7, prior_weight=2) == pytest.approx(with_prior)


def test_a_mean_of_nothing_is_its_prior():
    assert FadingMean().mean(prior=3.5) == pytest.approx(3.5)


def test_the_cone_filter_agrees_with_bayesian_linear_regression():
    random = np.random.default_rng(1)
    distances, variances = random.uniform(0, 0.2, 25), random.uniform(0.1, 2, 25)
    scores = random.normal(60 - 200 * distances, np.sqrt(variances))
    prior_mean, prior_covariance = np.array([55.0, 170]), np.array([[25.0, 40], [40, 2500]])
    cone = Cone(*prior_mean, *prior_covariance.diagonal(), prior_covariance[0, 1])
    for score, distance, variance in zip(scores, distances, variances, strict=True):
        cone.update(score, distance, variance)

    design = np.column_stack([np.ones(25), -distances])
    prior_precision = np.linalg.inv(prior_covariance)
    covariance = np.linalg.inv(prior_precision + design.T @ (design / variances[:, None]))
    mean = covariance @ (prior_precision @ prior_mean + design.T @ (scores / variances))
    assert [cone.height, cone.slope] == pytest.approx(mean)
    assert [cone.height_variance, cone.slope_variance] == pytest.approx(covariance.diagonal())
    assert cone.covariance == pytest.approx(covariance[0, 1])


def test_a_wild_score_leaves_the_slope_positive():
    cone = Cone(height=60, slope=90, height_variance=0.01, slope_variance=1e4)
    cone.update(score=500, distance=0.1, variance=0.01)
    assert 0 < cone.slope < 90


def log_likelihood_ratio(square, degrees, new_mean, old_mean):
    new, old = (stats.chi2(degrees, scale=mean / degrees) for mean in (new_mean, old_mean))
    return new.logpdf(square) - old.logpdf(square)


def established(mean):
    """So heavy that a few more squares do not move it."""
    return RegimeVariance(total=mean * 1e12, weight=1e12)


def restarts(variance, square, degrees=3, weight=1.0):
    variance.add(square, weight)
    return variance.restart_if_new_regime(square, weight, degrees)


@pytest.mark.parametrize("degrees", [1, 3])
@pytest.mark.parametrize("weight", [1.0, 0.4])
def test_the_evidence_is_the_best_log_likelihood_ratio_over_all_starts(degrees, weight):
    squares = np.array([2.0, 0.5, 7, 6.5, 5, 1, 0.2, 0.4, 0.6, 3, 7.5])
    variance = established(2.0)
    for count, square in enumerate(squares, start=1):
        assert not restarts(variance, square, degrees, weight)
        for regime, mean in (
            (variance.wilder, 2 * REGIME_FACTOR),
            (variance.calmer, 2 / REGIME_FACTOR),
        ):
            ratios = weight * log_likelihood_ratio(squares[:count], degrees, mean, 2.0)
            best = max(ratios[start:].sum() for start in range(count + 1))
            assert regime.evidence == pytest.approx(best)


@pytest.mark.parametrize("square", [3.3, 0.1])
def test_a_restart_comes_with_enough_evidence_and_keeps_only_the_new_squares(square):
    new_mean = REGIME_FACTOR if square > 1 else 1 / REGIME_FACTOR
    needed = int(EVIDENCE_TO_RESTART / log_likelihood_ratio(square, 3, new_mean, 1.0)) + 1
    variance = established(1.0)
    restarts(variance, 1.0)

    assert [restarts(variance, square) for _ in range(needed)] == [False] * (needed - 1) + [True]
    assert (variance.mean(), variance.weight) == pytest.approx((square, needed))


def test_one_outlier_moves_the_estimate_but_causes_no_restart():
    variance = established(1.0)
    assert not restarts(variance, 1000.0)
    assert variance.wilder.evidence == MAX_EVIDENCE_PER_VALUE
    assert 2 < variance.blended_mean(1.0, 0.5) < 500


def test_a_steady_variance_seldom_restarts():
    """Lorden's bound puts false alarms at least e ** evidence values apart, for each regime."""
    squares = np.random.default_rng(2).chisquare(3, 3000) / 3
    alarms, variance = 0, established(1.0)
    for square in squares:
        if restarts(variance, square):
            alarms, variance = alarms + 1, established(1.0)
    assert alarms < 2 * len(squares) / np.exp(EVIDENCE_TO_RESTART)
