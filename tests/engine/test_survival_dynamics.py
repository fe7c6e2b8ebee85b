"""What is learned from simulated summits, which are located exactly after every change."""

import numpy as np
import pytest

from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.estimates import Cone
from perdure.engine.strategies.survival.summit import Summit

DIMENSION, SUMMITS, CHANGES = 5, 8, 120


def walks(shifts, drift=0.0):
    """Positions [environment, summit, axis]. A shift is the root mean square random move."""
    moves = np.random.default_rng(0).normal(0, DIMENSION**-0.5, (CHANGES, SUMMITS, DIMENSION))
    moves *= np.asarray(shifts)[..., None]
    moves[:, :, 0] += drift
    return 0.3 + moves.cumsum(axis=0)


def learn(positions, heights=None, forgetting=True):
    heights = np.full(positions.shape[:2], 50.0) if heights is None else heights
    dynamics, zero = Dynamics(DIMENSION), np.zeros(DIMENSION)
    summits = [
        Summit(
            id=number,
            best=zero,
            archive=[],
            size=0.1,
            centre=zero,
            last_step=zero,
            position_error=0.0,
            velocity=zero,
            shift=dynamics.shift,
            is_tracked=True,
            stencils=1,
        )
        for number in range(SUMMITS)
    ]
    for centres, tops in zip(positions, heights, strict=True):
        for summit, centre, height in zip(summits, centres, tops, strict=True):
            summit.centre, summit.position_error, summit.cone = centre, 0.0, Cone(height, 100.0)
        dynamics.learn(summits, forgetting)
        for summit in summits:
            dynamics.predict(summit)
    return dynamics, summits


def test_each_summit_learns_its_own_shift_and_a_random_walk_has_no_drift():
    shifts = np.linspace(0.004, 0.012, SUMMITS)
    _, summits = learn(walks(shifts))
    assert [each.shift for each in summits] == pytest.approx(shifts, rel=0.2)
    assert not any(each.drift for each in summits)


def test_a_steady_drift_is_told_from_the_shift_and_predicted():
    positions = walks(0.0005, drift=0.003)
    _, summits = learn(positions[:-1])
    for summit, next_position in zip(summits, positions[-1], strict=True):
        assert summit.drift == pytest.approx(0.003, rel=0.15)
        # The error of the velocity adds to the shift.
        assert 0.0005 < summit.shift < 0.001
        assert np.linalg.norm(summit.centre - next_position) < 0.0012


def test_the_mean_volatility_and_persistence_of_reverting_heights_are_learned():
    random, heights = np.random.default_rng(1), np.full((CHANGES, SUMMITS), 50.0)
    for change in range(1, CHANGES):
        heights[change] = 50 + 0.8 * (heights[change - 1] - 50) + random.normal(0, 3, SUMMITS)
    dynamics, summits = learn(walks(0.005), heights)

    volatility = np.sqrt((np.diff(heights, axis=0) ** 2).mean())
    assert dynamics.heights.mean() == pytest.approx(50, abs=2)
    assert np.mean([each.volatility for each in summits]) == pytest.approx(volatility, rel=0.15)
    assert np.mean([dynamics.persistence(each) for each in summits]) == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize(("before", "after"), [(0.002, 0.01), (0.01, 0.002)])
def test_a_new_regime_is_learned_in_ten_changes_only_with_forgetting(before, after):
    positions = walks(np.where(np.arange(CHANGES) < CHANGES - 10, before, after)[:, None])
    with_it, without = (
        np.median([each.shift for each in learn(positions, forgetting=forgetting)[1]])
        for forgetting in (True, False)
    )
    assert with_it == pytest.approx(after, rel=0.2)
    assert abs(without - before) < abs(without - after)


def test_one_leap_is_not_learned():
    positions = walks(0.005)
    positions[-3:, 0] += 0.2
    assert learn(positions)[1][0].shift == pytest.approx(0.005, rel=0.2)
