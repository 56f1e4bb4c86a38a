import math

import numpy as np
import pytest
from builders import ring, scenario, square

from mc_planner import solve, verify
from mc_planner.solver import verify_routes
from mc_planner.solver.methods.convoys.waits import Convoy
from mc_planner.solver.problem import Problem


def convoy(case):
    return Convoy(Problem.of(case))


def test_a_wait_at_one_urgent_sensor_saves_vehicles():
    case = ring(36, range(36), [2, *[11] * 35])
    found = convoy(case).fewest(36)
    assert found.routes.vehicle_count == 5 and verify_routes(case, found.routes).valid
    assert convoy(case).fewest(4) is None


@pytest.mark.parametrize("seed", range(20))
def test_no_headway_needs_fewer_vehicles(seed):
    rng = np.random.default_rng(seed)
    periods, stay = rng.uniform(2, 20, 30), seed % 2 * 0.3
    case = ring(50, rng.uniform(0, 50, 30), periods, charge_time=stay)
    headways = np.append(np.linspace(0.5, 30, 3000), periods + stay)
    laps = 50 + np.maximum(headways[:, None] - periods, stay).sum(axis=1)
    found = convoy(case).fewest(30)
    assert found.routes.vehicle_count == math.ceil((laps / headways).min())
    assert verify_routes(case, found.routes).valid


def test_waits_are_cut_short_where_vehicles_would_close_up():
    def stretch(**limits):
        case = ring(40, [0, 0.5, 10, 20, 30], [3, 3, 30, 30, 30], **limits)
        verdict = verify_routes(case, convoy(case).tightest(4).routes)
        assert verdict.drivable
        return verdict.stretch

    assert stretch() < stretch(spacing=2) < 10 / 3


@pytest.mark.parametrize("count", [3, 8, 19, 20, 21])
def test_a_convoy_that_barely_fits_is_still_drivable(count):
    case = scenario(
        square(10), np.arange(25) * 1.6, 30, spacing=2, max_accel=0.5, max_turn_rate=1, charge_time=3
    )
    found = convoy(case).tightest(count)
    verdict = verify_routes(case, found.routes)
    assert verdict.drivable and found.routes.vehicle_count <= count
    assert verdict.stretch == pytest.approx(found.stretch)


def test_vehicles_that_fit_exactly():
    case = ring(0.1 + 0.2, np.arange(30) / 100, 0.1, spacing=0.1)
    assert verify_routes(case, convoy(case).fewest(3).routes).valid


def test_more_vehicles_than_sensors_can_serve_a_crowd():
    case = ring(6, [0, 0.4, 0.8], 1.2, spacing=1)
    plan = solve(case, work=0)
    assert plan.chargers == 5 and verify(case, plan).valid
