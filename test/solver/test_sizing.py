import pytest
from builders import line, ring

from mc_planner import solve
from mc_planner.solver.sizing import fleet_sizes


def test_each_size_round_the_needed_one_whatever_the_names():
    plans = fleet_sizes(ring(60, range(60), 15, names=("only",)), time_limit=None, work=0)
    assert [plan.chargers for plan in plans] == [2, 3, 4, 5, 6]
    assert [plan.stretch for plan in plans] == pytest.approx([2, 4 / 3, 1, 4 / 5, 4 / 6])
    assert [plan.needed for plan in plans] == [4, 4, None, None, None]
    assert [plan.optimal for plan in plans] == [False, False, True, False, False]


def test_sizes_that_buy_nothing_are_left_out():
    plans = fleet_sizes(line(4, [0, 4], 10), time_limit=None, work=50)
    assert [(plan.chargers, plan.stretch) for plan in plans] == [(1, 0.8), (2, 0)]


def test_a_given_plan_is_the_row_of_its_size():
    scenario = ring(60, range(60), 15)
    own = solve(scenario, chargers=7, work=0)
    plans = fleet_sizes(scenario, plan=own, time_limit=None, work=0)
    assert [plan.chargers for plan in plans] == [5, 6, 7, 8, 9]
    assert plans[2] is own
