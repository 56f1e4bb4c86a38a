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
