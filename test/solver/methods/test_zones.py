from itertools import combinations, pairwise

import numpy as np
import pytest
from builders import line, ring

from mc_planner import solve, verify
from mc_planner.kinematics.motion import Motion
from mc_planner.model import Routes
from mc_planner.solver import verify_routes
from mc_planner.solver.budget import Budget
from mc_planner.solver.methods.zones import zones_at_speeds
from mc_planner.solver.methods.zones.partition import Partitioner
from mc_planner.solver.methods.zones.shuttle import Shuttles
from mc_planner.solver.problem import Problem
from mc_planner.solver.tighten import tighten
from mc_planner.verifier.visits import extent, visits


def planned(case, **options):
    plan = solve(case, work=0, time_limit=None, **options)
    assert verify(case, plan).valid
    return plan


def test_only_the_urgent_inner_sensor_is_served_on_both_passes():
    case = line(12, [0, 3, 6, 12], [40, 40, 20, 40], charge_time=2)
    plan = planned(case)
    assert np.bincount(visits(case, plan.routes[0])[0]).tolist() == [1, 1, 2, 1]
    assert plan.gaps == pytest.approx([32, 32, 16, 32])


@pytest.mark.parametrize("seed", range(10))
def test_a_zones_stops_are_the_best_of_every_choice(seed):
    rng = np.random.default_rng(seed)
    periods = np.concatenate([[90], rng.uniform(30, 90, 5), [90]])
    case = line(10, np.sort(rng.uniform(0, 10, 7)), periods, charge_time=2, max_accel=0.5)
    motion = Motion(case)
    out = motion.places(case.sensors.positions)
    choices = (back for size in range(6) for back in combinations(out[-2:0:-1], size))
    routes = (motion.route([*out, *back, out[0]], [2] * (7 + len(back))) for back in choices)
    best = min(verify_routes(case, Routes.of([route])).stretch for route in routes)
    assert Shuttles(Problem.of(case)).over(0, 7).stretch == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20))
def test_the_cuts_are_the_best_of_every_choice(seed):
    rng = np.random.default_rng(seed)
    build = ring if seed % 2 else line
    problem = Problem.of(
        build(60, rng.uniform(0, 60, 9), rng.uniform(20, 90, 9), charge_time=2, max_accel=0.5)
    )
    shuttles = Shuttles(problem)
    partitions = ([*cuts, cuts[0] + 9] for cuts in combinations(range(9), 3) if problem.ring or not cuts[0])
    best = min(max(shuttles.over(*ends).stretch for ends in pairwise(cuts)) for cuts in partitions)
    assert tighten(Partitioner(problem).within, 3, Budget()).stretch == pytest.approx(best)


def test_a_cut_moves_away_from_close_sensors():
    plan = planned(line(20, [0, 5, 5.5], [10, 10, 2], spacing=1))
    assert [extent(route) for route in plan.routes] == [(0, 0), (5, 5.5)]


def test_close_neighbours_keep_in_step_and_others_keep_their_own_period():
    plan = planned(line(50, [0, 10, 10.5, 20, 40, 47], 20, spacing=1))
    assert plan.routes.periods == pytest.approx([20, 20, 14])
    times = np.linspace(0, 20, 201)
    left, right, _ = (route.position(times + phase) for _, route, phase in plan.vehicles())
    assert (right - left).min() == pytest.approx(10)


def test_an_urgent_zone_makes_several_trips_to_its_neighbours_one():
    periods = np.full(201, 200.0)
    periods[150] = 10
    assert planned(line(100, np.arange(201) / 2, periods, spacing=1)).chargers == 3


def test_a_chain_closes_round_a_ring():
    problem = Problem.of(ring(30, np.arange(60) / 2, 14, spacing=1))
    zones = Partitioner(problem).within(1.0, 60)
    assert len(zones.routes) == 4 and verify_routes(problem.scenario, zones.routes).valid


def test_only_the_sensors_that_no_fleet_can_serve_are_late():
    case = line(50, [0, 10, 10.5, 20, 25, 35, 50], [30, 0.5, 0.5, 30, 30, 30, 30], spacing=1)
    plan = solve(case, work=0)
    verdict = verify(case, plan)
    assert verdict.drivable and verdict.late.tolist() == [1, 2]
    assert (plan.chargers, plan.needed, plan.optimal) == (4, None, False)
    assert "'s1'" in verdict.problems[0]


def test_turning_beyond_an_urgent_sensor_can_beat_turning_at_it():
    assert planned(line(10, [0, 5], [1000, 13], max_accel=0.5), chargers=1).gaps[1] <= 12 + 1e-9


@pytest.mark.parametrize(
    ("speeds", "ends"), [([1, 0.25], [(0, 16), (17, 21)]), ([0.25, 1], [(0, 4), (5, 21)])]
)
def test_a_slow_vehicle_gets_a_short_zone(speeds, ends):
    case = line(21, range(22), 32, spacing=1)
    routes = zones_at_speeds(case, speeds)
    assert [extent(route) for route in routes] == ends
    assert [abs(route.knots[:, 2]).max() for route in routes] == speeds
    assert verify_routes(case, routes).valid


def test_on_a_ring_the_slow_vehicle_may_be_anywhere():
    routes = zones_at_speeds(ring(40, [0, 5, 10, 25, 26, 35], 99), [0.1, 1])
    assert extent(routes[0]) == (25, 26)


def test_no_zones_for_more_vehicles_than_fit():
    assert zones_at_speeds(line(9, [1, 5], 9), [1, 1, 1]) is None
    assert zones_at_speeds(line(9, [1, 1.5], 9, spacing=1), [1, 1]) is None
