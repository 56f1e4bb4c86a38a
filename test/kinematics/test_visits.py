import random

import numpy as np
import pytest
from builders import line, ring

from mc_planner import solve
from mc_planner.kinematics.visits import route_visits
from mc_planner.model import Route
from mc_planner.model.energy import Docking
from mc_planner.verifier.visits import visits

THERE_AND_BACK = Route(
    np.array([[0, 0, 0], [4, 0, 1], [14, 10, 0], [24, 10, -1], [34, 0, 0], [36, 0, 0]]), [0]
)


def listed(site, route=THERE_AND_BACK):
    return np.column_stack(route_visits(site, route)).round(6).tolist()


@pytest.mark.parametrize("seed", range(24))
def test_it_agrees_with_the_verifier(seed):
    rng = random.Random(seed)
    limits = {"charge_time": rng.choice([0, 2]), "max_accel": rng.choice([0.5, np.inf])}
    positions = rng.sample(range(41), 7)
    site = rng.choice([line, ring])(40, positions, [rng.uniform(15, 90) for _ in positions], **limits)
    for route in solve(site, work=0, time_limit=None).routes:
        ours, theirs = (np.column_stack(reckon(site, route)) for reckon in (route_visits, visits))
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_a_sensor_that_is_only_passed_or_stood_at_too_briefly_is_not_visited():
    assert listed(line(10, [0, 5, 10], 99, charge_time=6)) == [[0, 34, 40], [2, 14, 24]]
    assert listed(line(10, [0, 5, 10], 99, charge_time=7)) == [[2, 14, 24]]


def test_a_stop_charges_all_within_the_radius_and_a_pass_lasts_across_it():
    assert listed(line(12, [7, 8, 12], 99, charge_time=6, charge_radius=2)) == [[1, 14, 24], [2, 14, 24]]
    assert listed(line(12, [5, 9], 99, charge_radius=2)) == [[0, 7, 11], [0, 27, 31], [1, 11, 27]]


def test_a_vehicle_in_a_dock_visits_nothing():
    docked = Route(THERE_AND_BACK.knots, [0], (Docking(15, 21, "home"),))
    assert listed(line(10, [10], 99, charge_time=3), docked) == [[0, 21, 24]]
