"""The Gaussian process against plain formulas, and the parts around it against known values."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from perdure.engine.strategies.cautious import gp, timeline
from perdure.engine.strategies.cautious.priors import OUTCOME, SCORE, Prior
from perdure.engine.strategies.cautious.scales import Scale
from perdure.engine.strategies.cautious.tracking import doubt


def data(is_score=True, count=25):
    random = np.random.default_rng(0)
    contexts = [{"load": 1.0}, {}, {"load": 3.0, "air": 2.0}, {"load": 2.0, "air": 5.0}]
    past, _ = timeline.lay_out(np.array([0.0, 1, 2, 5]), contexts)
    axes = np.repeat(np.eye(3), [1, 1, 2], axis=0)  # the last has two choices
    features = np.hstack([random.random((count, 2)), np.eye(2)[random.integers(2, size=count)] / 4])
    when, counts = random.integers(4, size=count), random.integers(1, 4, count).astype(float)
    values = random.normal(size=count)
    made = gp.Data(features, axes, past, when, values, counts, 0.01, is_score)
    prior = Prior(SCORE if is_score else OUTCOME, 3, 2, True)
    return made, prior, random.normal(0, 0.7, prior.size)


@pytest.mark.parametrize("is_score", [True, False])
def test_the_gradient_is_the_loss_s_slope(is_score):
    made, prior, whitened = data(is_score)
    slope = approx_fprime(whitened, lambda w: gp.Process(made, prior, w).loss()[0], 1e-6)
    gradient = prior.whitened_gradient(gp.Process(made, prior, whitened).loss()[1])
    np.testing.assert_allclose(gradient, slope, rtol=2e-3, atol=2e-3)


def by_clock():
    """Each entry is a moment, the level has a pace of its own, and some doubt is kept."""
    made, random = data()[0], np.random.default_rng(1)
    context = random.normal(size=(25, 2))
    moments = timeline.Moments(np.arange(-25.0, 0) * 3, context, 1.0 * (context > 1))
    prior = Prior(doubt.SCORE, 3, 2, True)
    whitened = random.normal(0, 0.7, prior.size)
    least = doubt.of_score(prior, whitened, fall=1)
    return made._replace(moments=moments, when=None, least=least), prior, whitened


def test_by_the_clock_too_the_gradient_is_the_loss_s_slope():
    made, prior, whitened = by_clock()
    slope = approx_fprime(whitened, lambda w: gp.Process(made, prior, w).loss()[0], 1e-6)
    gradient = prior.whitened_gradient(gp.Process(made, prior, whitened).loss()[1])
    np.testing.assert_allclose(gradient, slope, rtol=2e-3, atol=2e-3)


def test_a_joint_prediction_agrees_with_one_of_each_point():
    made, prior, whitened = by_clock()
    process, points = gp.Process(made, prior, whitened), made.features[:4] + 0.05
    ahead = timeline.Moments(np.array([1.0, 8]), np.eye(2), np.zeros((2, 2)))
    joint, alone = process.predict_jointly(points, ahead), process.predict(points, ahead)
    np.testing.assert_allclose(joint.mean, alone.mean)
    np.testing.assert_allclose(joint.variance, alone.variance)
    np.testing.assert_allclose(joint.covariance.diagonal(0, 1, 2), alone.covariance)


def test_predicting_an_entry_explains_what_it_adds_to_the_likelihood():
    """By the chain rule, p(all) = p(the last, given the others) · p(the others)."""
    whole, prior, whitened = data(is_score=False)
    # In the middle of the others, so that leaving it out does not move the middle.
    whole.features[-1] = whole.features[:-1].mean(axis=0)
    rest = whole._replace(
        **{k: getattr(whole, k)[:-1] for k in ("features", "when", "values", "counts")}
    )
    with_it, without = gp.Process(whole, prior, whitened), gp.Process(rest, prior, whitened)
    moment = timeline.Moments(*(each[whole.when[-1:]] for each in whole.moments))
    mean, variance, _ = (each.item() for each in without.predict(whole.features[-1:], moment))
    variance += (without.nugget + whole.noise) / whole.counts[-1]
    density = multivariate_normal.logpdf(whole.values[-1], mean, variance)
    assert with_it.loss()[0] - without.loss()[0] == pytest.approx(
        -density - np.log(2 * np.pi) / 2, 1e-4
    )
    assert with_it.surprises()[-1] == pytest.approx((whole.values[-1] - mean) / variance**0.5, 1e-4)


def test_a_scale_is_plain_up_to_its_knee_and_can_be_undone():
    scale = Scale(origin=90.0, unit=2.0, knee=3.0)
    assert scale.warp(np.array([90.0, 94, 84 - 2 * (np.e - 1)])).tolist() == pytest.approx(
        [0, 2, -4]
    )
    assert [scale.unwarp(float(scale.warp(x))) for x in (91, 82)] == pytest.approx([91, 82])


def test_a_context_that_was_not_told_relaxes_toward_its_mean():
    contexts = [{"load": float(np.sin(t / 4))} for t in range(31)] + [{}]
    past, ahead = timeline.lay_out(np.arange(32.0), contexts)
    assert past.variance[:-1].max() == 0
    assert past.context[-2, 0] > past.context[-1, 0] > ahead.context[-1, 0] > 0
    assert 0 < ahead.variance[0, 0] < ahead.variance[-1, 0] < 1


def test_a_kernel_that_is_not_positive_definite_still_gives_finite_predictions():
    made, prior, whitened = data()
    broken = gp.Process(made._replace(noise=-0.5), prior, whitened)
    assert np.isfinite(broken.predict(made.features, made.moments).mean).all()
    assert np.isfinite(broken.loss()[0])
