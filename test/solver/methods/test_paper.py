import math
from functools import cache

import numpy as np
import pytest
from builders import line, ring
from hypothesis import given, settings
from hypothesis import strategies as st
from scripts import CASES

from mc_planner import load_scenario, solve, verify
from mc_planner.solver.methods.paper import algorithm_2
from mc_planner.solver.methods.paper.ring_cover import fewest_zones
from mc_planner.solver.problem import Problem

LENGTH = 40
PLACES = st.lists(st.integers(0, LENGTH - 1), min_size=1, max_size=14, unique=True).map(sorted)
SENSORS = PLACES.flatmap(
    lambda places: st.tuples(*(st.tuples(st.just(x), st.integers(1, 30)) for x in places))
)


def best_partition(sensors):
    """The fewest zones over every partition, in whole numbers."""

    def serves(zone):
        return all(2 * max(x - zone[0][0], zone[-1][0] - x) <= period for x, period in zone)

    @cache
    def fewest(first):
        ends = [end for end in range(first + 1, len(sensors) + 1) if serves(sensors[first:end])]
        return 1 + min(map(fewest, ends)) if ends else 0

    return fewest(0)


def best_over_every_cut(sensors):
    turned = ([*sensors[cut:], *((x + LENGTH, t) for x, t in sensors[:cut])] for cut in range(len(sensors)))
    return min(map(best_partition, turned))


def count(case, **options):
    plan = solve(case, method="paper", **options)
    assert verify(case, plan).valid
    return plan.chargers


@settings(max_examples=150)
@given(PLACES, st.integers(1, 45))
def test_algorithm_1_equals_brute_force_over_every_cut(places, period):
    sensors = [(x, period) for x in places]
    assert count(line(LENGTH, places, period)) == best_partition(sensors)
    assert count(ring(LENGTH, places, period)) == min(
        best_over_every_cut(sensors), math.ceil(LENGTH / period)
    )


@settings(max_examples=150)
@given(SENSORS)
def test_algorithm_2_equals_the_best_partition(sensors):
    places, periods = zip(*sensors, strict=True)
    assert count(line(LENGTH, places, periods)) == best_partition(sensors)
    problem = Problem.of(ring(LENGTH, places, periods))
    assert len(algorithm_2(problem).routes) == best_partition(sensors)
    assert len(fewest_zones(problem)) - 1 == best_over_every_cut(sensors)


@given(SENSORS, st.integers(1, 4))
def test_a_fixed_fleet_gets_the_least_stretch_of_any_partition(sensors, chargers):
    stretch = solve(line(LENGTH, *zip(*sensors, strict=True)), method="paper", chargers=chargers).stretch
    assert best_partition([(x, period * stretch * (1 + 1e-7)) for x, period in sensors]) <= chargers
    assert (
        not stretch
        or best_partition([(x, period * stretch * (1 - 1e-7)) for x, period in sensors]) > chargers
    )


def test_a_cycle_that_winds_the_ring_twice():
    problem = Problem.of(ring(5, range(5), 2))
    assert len(fewest_zones(problem)) - 1 == 3


@pytest.mark.parametrize("metre", [1e-9, 1e-3, 1, 1e3, 1e9])
@pytest.mark.parametrize("second", [1e-6, 1, 3600])
def test_ties_cost_no_vehicle(metre, second):
    speed = metre / second
    assert count(line(metre, np.array([0, 0.1 + 0.2]) * metre, 0.6 * second, max_speed=speed)) == 1
    far = np.array([1e7 + 0.1, 1e7 + 0.4]) * metre
    assert count(line(2e7 * metre, far, 0.6 * second, max_speed=speed)) == 1
    assert count(ring((0.1 + 0.2) * metre, np.arange(30) * metre / 100, 0.1 * second, max_speed=speed)) == 3
    assert count(line(metre, np.array([0, 0.3000001]) * metre, 0.6 * second, max_speed=speed)) == 2


def test_sensors_in_any_order_and_at_one_place():
    assert count(ring(10, [10, 3, 0, 3], [9, 9, 6, 7])) == 1


def test_figure_1_takes_18_then_17_then_11():
    case = load_scenario(CASES / "figure1.yaml")
    counts = []
    solve(case, work=0, progress=lambda plan: counts.append(plan.chargers))
    assert list(dict.fromkeys(counts)) == [18, 17, 11]
