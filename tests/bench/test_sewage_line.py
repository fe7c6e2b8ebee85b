import copy
import itertools
import subprocess
import sys

import numpy as np
import pytest

from perdure_bench.plants.sewage.line import DEFAULTS, LIMITS, VARIABLES, WaterLine, influent

SUMMER, WINTER = 260, 460
STORM = 15  # the day on which most is bypassed
MINUTE = 1 / 1440
FLOW, TEMPERATURE = 14, 15


def run(line, days, **changes):
    """Rows of cost, ammonia and nitrogen, with a column for each day. `line` stays as it is."""
    line = copy.deepcopy(line)
    ran = [line.day(DEFAULTS | changes) for _ in range(days)]
    return np.array(
        [[day.cost, day.outcomes["ammonia"], day.outcomes["nitrogen"]] for day in ran]
    ).T


def mixed(*streams):
    flows = np.array([stream[FLOW] for stream in streams])
    return flowing(flows @ np.array(streams) / flows.sum(), flows.sum())


def flowing(stream, flow):
    return np.concatenate([stream[:FLOW], [flow], stream[FLOW + 1 :]])


def solved_by_the_package(state, days, oxygen, carbon, recycle):
    """As `run`, by the package's units, solver and cost index. Only the controller is not its."""
    from bsm2_python import BSM2Base
    from bsm2_python.bsm2.init.plantperformanceinit_bsm2 import PP_PAR

    plant = BSM2Base(np.column_stack([np.arange(96), influent(0)]), tempmodel=True)
    index, clarifier, settler = plant.performance, plant.primclar, plant.settler
    tanks = [plant.reactor1, plant.reactor2, plant.reactor3, plant.reactor4, plant.reactor5]
    volumes = np.array([tank.volume for tank in tanks])
    clarifier.yp0, contents, settler.ys0, [integral] = copy.deepcopy(state)
    for tank, start in zip(tanks, contents, strict=True):
        tank.y0 = start
    tanks[0].carb, liquor = carbon, contents[-1]
    returned, *_ = settler.output(0, 0, liquor)
    for day in days:
        costs, discharged = [], []
        for sewage in influent(day).repeat(15, axis=0):
            error = oxygen - tanks[3].y0[7]
            asked = 25 * error + integral
            given = min(max(asked, 0), 360)
            integral += MINUTE * (25 * error / 0.002 + (given - asked) / 0.001)
            airs = given * np.array([0, 0, 1, 1, 0.5])
            treated = min(sewage[FLOW], 60_000)
            drawn, clarified, _ = clarifier.output(MINUTE, 0.0, flowing(sewage, treated))
            liquor = mixed(clarified, returned, flowing(liquor, recycle))
            for tank, air in zip(tanks, airs, strict=True):
                tank.kla = air
                liquor = tank.output(MINUTE, 0.0, liquor)
            fed = flowing(liquor, liquor[FLOW] - recycle)
            returned, wasted, effluent, *_ = settler.output(MINUTE, 0.0, fed)
            discharged += [effluent, flowing(sewage, sewage[FLOW] - treated)]
            pumped = np.array([recycle, returned[FLOW], wasted[FLOW], drawn[FLOW]])
            pumping = 24 * index.pumpingenergy_step(pumped, PP_PAR[10:14])
            aeration = 24 * index.aerationenergy_step(airs, volumes, 8)
            mixing = 24 * index.mixingenergy_step(airs, volumes)
            dosed = index.added_carbon_mass(carbon, tanks[0].csourceconc)
            costs.append(index.oci(pumping, aeration, mixing, 0, dosed, 0, 0))
        mean = mixed(*discharged)
        yield np.mean(costs), mean[9], index.advanced_quantities(mean, ["totalN"]).item()


@pytest.fixture(scope="module")
def winter():
    return WaterLine(WINTER)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first_day", "changes"),
    [(STORM - 1, {}), (SUMMER, {"oxygen": 0.7, "carbon": 0.5, "recycle": 95_000})],
)
def test_the_steps_agree_with_the_package_s_solver(first_day, changes):
    line, days = WaterLine(first_day), range(first_day, first_day + 3)
    solved = np.array([*solved_by_the_package(line._state, days, **DEFAULTS | changes)]).T
    found = run(line, 3, **changes)
    np.testing.assert_allclose(found[0], solved[0], rtol=0.001)
    np.testing.assert_allclose(found[1:], solved[1:], rtol=0.01)


@pytest.mark.slow
def test_the_defaults_are_the_package_s():
    from perdure_bench.plants.sewage.kernel import control, operation, tank

    assert list(DEFAULTS.values()) == [control.SO4REF, operation.CARB1, tank.QINTR]


@pytest.mark.slow
@pytest.mark.parametrize("oxygen", [0.5, 2, 3])
def test_the_controller_holds_the_oxygen_at_its_setpoint(winter, oxygen):
    line = copy.deepcopy(winter)
    for _ in range(5):
        line.day(DEFAULTS | {"oxygen": oxygen})
        assert line._state.tanks[3, 7] == pytest.approx(oxygen, abs=0.1)


@pytest.mark.slow
def test_less_oxygen_saves_power_and_leaves_ammonia(winter):
    cost, ammonia, _ = run(winter, 7, oxygen=1) / run(winter, 7)
    assert (cost < 0.95).all()
    assert (ammonia > 1.3).all()


@pytest.mark.slow
def test_less_carbon_saves_its_price_and_leaves_nitrogen(winter):
    cost, _, nitrogen = run(winter, 7, carbon=1) - run(winter, 7)
    # A cubic metre is 400 kg at a weight of 3, and the bacteria need some air to burn it.
    assert ((cost > -1500) & (cost < -1200)).all()
    assert (nitrogen[1:] > 0.5).all()


@pytest.mark.slow
def test_less_recycle_leaves_nitrogen(winter):
    *_, nitrogen = run(winter, 7, recycle=25_000) - run(winter, 7)
    assert (nitrogen[1:] > 1).all()


@pytest.mark.slow
def test_the_effluent_lags_by_a_day_and_the_sludge_by_weeks(winter):
    usual, line = run(winter, 100), copy.deepcopy(winter)
    *_, rise = run(winter, 3, carbon=0) - usual[:, :3]
    assert 0 < rise[0] < 0.6 * rise[1]
    for _ in range(10):
        line.day(DEFAULTS | {"oxygen": 0.5})
    _, excess, _ = run(line, 90) / usual[:, 10:] - 1
    assert excess[14] > 0.05, "the nitrifiers must grow back"
    assert abs(excess[-1]) < 0.002


@pytest.mark.slow
def test_a_first_day_gives_the_same_days_whatever_other_lines_do(winter):
    line, other = WaterLine(WINTER), WaterLine(WINTER + 1)
    other.day(DEFAULTS | {"carbon": 0})
    np.testing.assert_array_equal(run(line, 5), run(winter, 5))
    assert line.day(DEFAULTS) != other.day(DEFAULTS)


@pytest.mark.slow
def test_the_warm_up_leaves_no_trace_of_the_initial_state(winter):
    older = run(WaterLine(WINTER - 100), 105)
    np.testing.assert_allclose(run(winter, 5), older[:, 100:], rtol=0.005)


@pytest.mark.slow
def test_in_a_year_at_the_defaults_ammonia_passes_its_limit_mostly_in_the_cold():
    line = WaterLine(400)
    days = [line.day(DEFAULTS) for _ in range(364)]
    past = [day for day in days if any(day.outcomes[name] > LIMITS[name] for name in LIMITS)]
    assert 0 < len(past) < 0.2 * len(days)
    assert np.median([day.context["temperature"] for day in past]) < 12
    # BSM2's mean influent.
    assert np.mean([day.context["flow"] for day in days]) == pytest.approx(20_648, rel=0.01)
    assert np.mean([day.context["temperature"] for day in days]) == pytest.approx(15, abs=0.2)


@pytest.mark.slow
def test_jumps_between_the_corners_of_the_ranges_stay_stable():
    line = WaterLine(STORM - 8)
    corners = list(itertools.product(*[(each.low, each.high) for each in VARIABLES]))
    for corner in corners * 2:
        day = line.day(dict(zip(DEFAULTS, corner, strict=True)))
        assert 2000 < day.cost < 15_000
        assert 0 < day.outcomes["ammonia"] < day.outcomes["nitrogen"] < 30


@pytest.mark.slow
@pytest.mark.parametrize("carbon", [-1, 6, np.nan])
def test_a_setpoint_out_of_range_is_refused_and_no_day_passes(winter, carbon):
    line = copy.deepcopy(winter)
    with pytest.raises(ValueError, match="outside 0 to 5 m³/d"):
        line.day(DEFAULTS | {"carbon": carbon})
    np.testing.assert_array_equal(run(line, 1), run(winter, 1))


@pytest.mark.slow
def test_the_package_is_loaded_late_and_leaves_logging_alone():
    script = """
import logging, sys
import perdure_bench.plants.sewage.line
assert not {"bsm2_python", "numba"} & set(sys.modules)
import perdure_bench.plants.sewage.kernel
assert (logging.root.level, logging.root.handlers) == (logging.WARNING, [])
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_seasons_run_on_past_both_ends_of_the_influent():
    temperatures = [influent(day)[:, TEMPERATURE].mean() for day in range(-400, 1400)]
    assert np.ptp(temperatures) > 9
    assert np.abs(np.diff(temperatures)).max() < 0.1
    assert len({influent(day).tobytes() for day in range(500, 864)}) == 364
