"""Stencils, on landscapes whose gradient, curvature and summit are known."""

from types import SimpleNamespace

import numpy as np
import pytest

from perdure.engine.strategies.survival import climbing, metric, stencil
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.spending import Spending
from perdure.engine.strategies.survival.summit import Summit

TOP = np.array([0.4, 0.55, 0.5, 0.6])


def climber(centre, radius):
    centre = np.array(centre, dtype=float)
    zero = np.zeros_like(centre)
    return Summit(
        id=1,
        best=centre,
        archive=[],
        size=radius,
        centre=centre,
        last_step=zero,
        position_error=radius,
        velocity=zero,
        shift=0.01,
    )


def survey(score, centre, radius, seed=0):
    points = stencil.lay_out([climber(centre, radius)], np.random.default_rng(seed))
    return stencil.survey(points, score(points))[0]


def cone(points):
    return 60 - 200 * np.linalg.norm(points - TOP, axis=-1)


@pytest.mark.parametrize(("dimension", "pairs"), [(1, 1), (5, 5), (40, 24)])
def test_a_stencil_is_mirrored_pairs_along_orthogonal_directions(dimension, pairs):
    (points,) = stencil.lay_out([climber([0.5] * dimension, 0.1)], np.random.default_rng(0))
    assert len(points) == 1 + 2 * pairs
    centre, forward, backward = np.split(points - 0.5, [1, 1 + pairs])
    assert not centre.any()
    assert backward == pytest.approx(-forward)
    assert forward @ forward.T == pytest.approx(0.01 * np.eye(pairs))


@pytest.mark.parametrize("seed", range(3))
def test_rise_and_drop_are_the_gradient_and_curvature_of_a_quadratic(seed):
    root = np.random.default_rng(9).normal(0, 10, (4, 4))
    hessian, centre, radius = root @ root.T, np.full(4, 0.45), 0.05

    def quadratic(points):
        return 60 - np.einsum("...i,ij,...j", points - TOP, hessian, points - TOP) / 2

    found, gradient = survey(quadratic, centre, radius, seed), hessian @ (TOP - centre)
    mean_curvature = np.linalg.eigvalsh(hessian).mean()
    assert found.centre_score == pytest.approx(quadratic(centre))
    assert found.rise == pytest.approx(np.linalg.norm(gradient) * radius)
    assert found.drop == pytest.approx(mean_curvature * radius**2 / 2)
    assert found.ring_score == pytest.approx(found.centre_score - found.drop)
    assert found.step @ gradient > 0


def test_on_a_plane_the_step_is_about_one_radius_up_the_gradient():
    gradient = np.array([3.0, -4, 0, 12])
    step = survey(lambda points: points @ gradient, TOP, 0.05).step
    assert step / np.linalg.norm(step) == pytest.approx(gradient / 13)
    assert np.linalg.norm(step) == pytest.approx(0.05, rel=0.15)


def test_near_the_tip_of_a_cone_one_step_covers_most_of_the_way():
    centre = TOP + np.array([0.004, -0.002, 0.001, 0.002])
    after = centre + survey(cone, centre, 0.05).step
    assert np.linalg.norm(after - TOP) < 0.15 * np.linalg.norm(centre - TOP)


def test_a_slope_into_a_wall_does_not_hide_the_slope_along_it():
    found = survey(lambda points: points @ np.array([1000.0, 1]), [1.0, 0.5], 0.05)
    assert found.rise == pytest.approx(0.05)
    assert found.step[0] == 0
    assert found.step[1] > 0.04


def test_repeated_stencils_find_the_position_height_and_slope_of_a_cone():
    summit, dynamics, random = climber([0.2] * 4, 0.1), Dynamics(4), np.random.default_rng(0)
    situation = SimpleNamespace(threshold=50.0, noise=None)
    for _ in range(25):
        points = stencil.lay_out([summit], random)
        scores = cone(points)
        (found,) = stencil.survey(points, scores)
        climbing.take_stencil(summit, points[0], scores[0].tolist(), found, dynamics, situation)

    assert summit.is_tracked
    assert summit.centre == pytest.approx(TOP, abs=1e-3)
    assert summit.cone.height == pytest.approx(60, abs=0.2)
    assert summit.cone.slope == pytest.approx(200, rel=0.1)


def test_partial_stencils_go_through_a_whole_frame_before_they_repeat_an_axis():
    summit, random = climber([0.5] * 9, 0.1), np.random.default_rng(0)
    rings = [stencil.lay_out([summit], random, 3)[0] for _ in range(3)]
    assert all(ring.shape == (7, 9) for ring in rings)
    arms = np.concatenate([ring[1:4] - 0.5 for ring in rings])
    assert arms @ arms.T == pytest.approx(0.01 * np.eye(9), abs=1e-12)


@pytest.mark.parametrize(("usual", "pairs"), [(2500, 10), (100, 6), (40, 3), (5, 3)])
def test_stencils_are_cut_down_where_an_environment_has_few_evaluations(usual, pairs):
    assert Spending(usual).pairs(10, SimpleNamespace(evaluations_left=None)) == pairs


def ridge(points):
    return -(((points - TOP) * [1, 3, 10, 30]) ** 2).sum(axis=-1)


def learn(summit, random, noise=0.0):
    points = stencil.lay_out([summit], random)
    drops = stencil.survey(points, ridge(points))[0].drops
    (summit.metric,) = metric.learned(points, drops[None], noise)


def test_the_metric_makes_a_ridge_round():
    summit, random = climber(TOP, 0.01), np.random.default_rng(0)
    for _ in range(40):
        learn(summit, random)
    assert np.linalg.cond(summit.metric * [1, 3, 10, 30]) < 2


def test_no_metric_is_learned_from_noise_or_at_a_wall():
    random = np.random.default_rng(0)
    for summit, noise in ((climber(TOP, 0.001), 1.0), (climber([0, 0.5, 0.5, 0.5], 0.01), 0.0)):
        learn(summit, random, noise)
        assert summit.metric is None
