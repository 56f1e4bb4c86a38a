from dataclasses import replace

import numpy as np
from builders import line, ring

from mc_planner.model import Route
from mc_planner.verifier.visits import extent, visits


def listed(case, knots):
    return np.column_stack(visits(case, Route(np.array(knots, dtype=float), np.zeros(1)))).tolist()


def test_each_visit_is_listed_once_under_the_users_index():
    knots = [[0, 0, 1], [4, 4, 0], [5, 4, -1], [9, 0, 1]]
    assert listed(line(9, [4, 1, 0, 7], 9), knots) == [[0, 4, 5], [1, 1, 1], [1, 8, 8], [2, 9, 9]]


def test_a_stop_that_spans_the_periods_end_is_one_visit():
    knots = [[0, 2, 0], [1, 2, 1], [11, 12, 0], [12, 12, 0]]
    assert listed(ring(10, [2, 5], 9, charge_time=2), knots) == [[0, 11, 13]]


def test_a_route_may_visit_nothing():
    assert listed(line(9, [4], 9), [[0, 0, 0], [1, 0, 0]]) == []


def test_extent_includes_a_turn_between_knots():
    assert extent(Route(np.array([[0.0, 0, 1], [8, 0, 1]]), np.zeros(1))) == (0, 2)


def own_stops(case, charge_times):
    return replace(case, sensors=replace(case.sensors, charge_times=np.array(charge_times, dtype=float)))


def test_each_sensor_needs_a_stop_of_its_own_length():
    knots = [[0, 0, 1], [2, 2, 0], [5, 2, 1], [7, 4, -1], [11, 0, 1]]
    case = own_stops(line(9, [2, 2, 2, 1, 3], 99, charge_time=3), [np.nan, 3.1, 1, 0, 1])
    assert listed(case, knots) == [[0, 2, 5], [2, 2, 5], [3, 1, 1], [3, 10, 10]]


def test_one_stop_charges_all_within_the_radius_across_the_start_of_a_ring():
    knots = [[0, 0.5, 0], [2, 0.5, 1], [12, 10.5, 0]]
    case = ring(10, [9.5, 1.5, 1.501, 9.499], 99, charge_time=2, charge_radius=1)
    assert listed(case, knots) == [[0, 0, 2], [1, 0, 2]]


def test_with_no_charge_time_a_visit_lasts_while_the_vehicle_is_within_the_radius():
    knots = [[0, 0, 1], [4, 4, 0], [5, 4, -1], [9, 0, 1]]
    case = line(9, [2, 4.5, 5.001], 99, charge_radius=1)
    assert listed(case, knots) == [[0, 1, 3], [0, 6, 8], [1, 3.5, 5.5]]
