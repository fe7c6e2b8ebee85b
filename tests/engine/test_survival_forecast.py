"""The forecast, against simulated futures and in cases whose answer is plain.

It is a tuned approximation that runs low, and the tolerances here say by how much.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from perdure.engine.strategies.survival import decision
from perdure.engine.strategies.survival.dynamics import Dynamics
from perdure.engine.strategies.survival.estimates import Cone, FadingMean
from perdure.engine.strategies.survival.forecast import forecast, tempered
from perdure.engine.strategies.survival.summit import Sighting, Summit

DIMENSION, MEAN_HEIGHT, THRESHOLD = 5, 50.0, 45.0


class World(NamedTuple):
    """A cone, with a point deployed on its tip or `lead` ahead of it."""

    height: float = 60.0
    slope: float = 200.0
    shift: float = 0.0
    drift: float = 0.0
    lead: float = 0.0
    volatility: float = 0.0
    persistence: float = 1.0
    ceiling: float = 1000.0


def summit_in(world):
    centre, zero = np.full(DIMENSION, 0.5), np.zeros(DIMENSION)
    return Summit(
        id=1,
        best=centre,
        score=world.height,
        archive=[],
        size=0.01,
        centre=centre,
        last_step=zero,
        position_error=0.0,
        cone=Cone(world.height, world.slope),
        last_sighting=Sighting(centre, 0.0, world.height),
        velocity=zero,
        shift=world.shift,
        drift=world.drift,
        lead_distance=world.lead,
        volatility=world.volatility,
    )


def dynamics_in(world):
    dynamics = Dynamics(DIMENSION, heights=FadingMean(MEAN_HEIGHT, 1.0), ceiling=world.ceiling)
    if world.persistence < 1:
        variance = innovation(world) ** 2 / (1 - world.persistence**2)
        dynamics.squared_height_deviations.add(variance)
    return dynamics


def innovation(world):
    """The deviation of the noise with which an AR(1) series changes by `volatility` a step."""
    return world.volatility * np.sqrt((1 + world.persistence) / 2)


def forecast_in(world):
    summit = summit_in(world)
    forecast([summit], dynamics_in(world), THRESHOLD, noise=0.0)
    return summit


def simulate(world, futures=2000, changes=150):
    """The number of changes survived in each future."""
    random = np.random.default_rng(0)
    position, height = np.zeros((futures, DIMENSION)), np.full(futures, world.height)
    position[:, 0] = -world.lead
    survived, alive = np.zeros(futures), np.arange(futures)
    for _ in range(changes):
        position += random.normal(0, world.shift / np.sqrt(DIMENSION), position.shape)
        position[:, 0] += world.drift
        height = MEAN_HEIGHT + world.persistence * (height - MEAN_HEIGHT)
        height += random.normal(0, innovation(world), len(height))
        height = np.minimum(height, 2 * world.ceiling - height)
        passes = height - world.slope * np.linalg.norm(position, axis=1) >= THRESHOLD
        position, height, alive = position[passes], height[passes], alive[passes]
        survived[alive] += 1
    return survived


HEIGHTS = {
    "fixed": {},
    "calm": {"volatility": 3, "persistence": 0.9, "ceiling": 70},
    "wild": {"volatility": 7, "persistence": 0.8, "ceiling": 70},
}
WORLDS = {
    f"{name}-{height}-{shift}": World(height, shift=shift, **fields)
    for name, fields in HEIGHTS.items()
    for height in (52, 60, 68)
    for shift in (0.01, 0.02)
}


@pytest.fixture(scope="module")
def futures():
    return {name: simulate(world) for name, world in WORLDS.items()}


def age_sum(survived):
    return (survived * (survived + 1) / 2).mean()


@pytest.mark.parametrize("name", WORLDS)
def test_the_forecast_is_up_to_40_percent_below_the_simulated_survival(futures, name):
    summit = forecast_in(WORLDS[name])
    assert 0.6 < summit.expected_survival / futures[name].mean() < 1
    assert 0.3 < summit.age_sum / age_sum(futures[name]) < 1


def test_summits_are_ranked_nearly_as_simulation_ranks_them(futures):
    forecasts = [forecast_in(world).age_sum for world in WORLDS.values()]
    simulated = [age_sum(futures[name]) for name in WORLDS]
    assert stats.spearmanr(forecasts, simulated).statistic > 0.97


@pytest.mark.parametrize("height", [52, 68])
def test_a_height_that_never_reverts_is_forecast_at_a_third_to_a_half(height):
    """The forecast gives too little weight to the rare walks that rise and stay high."""
    world = World(height, shift=0.01, volatility=2)
    assert 0.3 < forecast_in(world).expected_survival / simulate(world).mean() < 0.5


@pytest.mark.parametrize(("drift", "lead"), [(0.004, 0), (0.01, 0), (0.02, 0), (0.01, 0.05)])
def test_under_a_pure_drift_the_point_lasts_until_it_is_out_of_reach(drift, lead):
    reach = (60 - THRESHOLD) / 200
    expected = forecast_in(World(drift=drift, lead=lead)).expected_survival
    assert expected == pytest.approx((reach + lead) / drift, abs=1)


def test_in_a_still_world_a_point_outlasts_the_last_horizon_or_fails_at_once():
    assert forecast_in(World(height=46)).expected_survival > 128
    assert forecast_in(World(height=44)).expected_survival == 0


@pytest.mark.parametrize(
    ("forecast_changes", "survived"), [(0.21, 0.53), (2.08, 2.24), (6.68, 5.36)]
)
def test_users_are_told_what_deployments_with_such_a_forecast_survive(forecast_changes, survived):
    """The pairs are means of groups of deployments on GMPB, with seeds from 1000."""
    assert tempered(forecast_changes) == pytest.approx(survived, rel=0.1)


def test_no_forecast_is_shown_until_summits_have_been_seen_to_move():
    summit, dynamics = summit_in(World()), dynamics_in(World())
    summit.is_tracked, summit.expected_survival = True, 2.5
    assert decision.expected_survival(summit, dynamics) is None
    dynamics.squared_shifts.add(1e-4)
    assert decision.expected_survival(summit, dynamics) == 2.5


def test_optimism_adds_only_what_is_unknown():
    world = World(shift=0.02, volatility=3)
    known, unknown = summit_in(world), summit_in(world)
    known.squared_shifts.add(world.shift**2, weight=1e12)
    unknown.cone.height_variance = 4.0
    forecast([known, unknown], dynamics_in(world), THRESHOLD, noise=0.0)

    assert known.age_sum == pytest.approx(unknown.age_sum)
    assert known.optimistic_age_sum == pytest.approx(known.age_sum, rel=1e-4)
    assert unknown.age_sum < unknown.optimistic_age_sum < unknown.optimistic_next_age_sum
