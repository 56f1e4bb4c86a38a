"""Each sensor's own stop, stops that charge several sensors, and stops to turn round."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring

from mc_planner import load_scenario, solve, verify
from mc_planner.solver import verify_routes
from mc_planner.solver.budget import Budget
from mc_planner.solver.methods.convoys.back_steps import back_steps
from mc_planner.solver.methods.convoys.waits import Convoy
from mc_planner.solver.methods.relays.relay import Relay
from mc_planner.solver.methods.zones.partition import Partitioner
from mc_planner.solver.problem import Problem
from mc_planner.solver.shared_stops import with_shared_stops

FAULTS = Path(__file__).parents[1] / "faults" / "plans"


def with_stops(case, charge_times):
    return replace(case, sensors=replace(case.sensors, charge_times=charge_times))


def planned(case, **options):
    plan = solve(case, time_limit=None, **{"work": 0, **options})
    assert verify(case, plan).valid
    return plan


def mixed_site(seed, build, **limits):
    random = np.random.default_rng(seed)
    case = build(80, random.uniform(0, 80, 9), random.uniform(25, 120, 9), max_accel=0.5, **limits)
    return with_stops(case, random.choice([0, 0, 1, 4, 9], 9))


def test_each_sensor_gets_its_own_stop():
    case = with_stops(line(10, [0, 10], 100, charge_time=5), [30, math.nan])
    assert planned(case).gaps == pytest.approx([25, 50])


def test_a_sensor_that_needs_no_stop_is_passed_at_speed():
    case = with_stops(line(20, [0, 10, 20], 100, max_accel=0.5), [6, 0, 0])
    assert planned(case).routes.periods == pytest.approx([6 + 2 * 22])


def test_sensors_at_one_place_share_the_longest_stop_and_the_shortest_period():
    problem = Problem.of(with_stops(line(10, [5, 5, 9], [100, 50, 70]), [30, 2, 1]))
    assert (problem.gaps.tolist(), problem.charge_times.tolist()) == ([50, 70], [30, 1])


@pytest.mark.parametrize("seed", range(12))
def test_zones_reckon_their_stretch_as_the_verifier_does(seed):
    case = mixed_site(seed, line, max_turn_rate=1, reverse=bool(seed % 2))
    zones = Partitioner(Problem.of(case)).within(1.0, 9)
    verdict = verify_routes(case, zones.routes)
    assert verdict.valid and verdict.stretch == pytest.approx(zones.stretch)


@pytest.mark.parametrize("seed", range(8))
def test_convoys_keep_each_sensors_stop(seed):
    case = mixed_site(seed, ring, max_turn_rate=1, reverse=bool(seed % 2))
    problem = Problem.of(case)
    convoys = [Convoy(problem).fewest(math.inf), *filter(None, back_steps(problem, Budget()))]
    assert len(convoys) > 1 and all(verify_routes(case, convoy.routes).valid for convoy in convoys)


def test_a_relay_keeps_each_sensors_stop():
    case = mixed_site(1, line, max_turn_rate=1, reverse=False)
    relay = Relay(Problem.of(case), 0, 9)
    random = np.random.default_rng(0)
    routes = next(filter(None, (relay.attempt(5, 1.0, random, Budget(200)) for _ in range(30))))
    assert verify_routes(case, routes).valid


@pytest.mark.parametrize(("charge_time", "period"), [(0, 20 + 2 * math.pi), (1, 20 + 2 * math.pi), (5, 30)])
def test_a_vehicle_that_cannot_reverse_turns_while_it_charges(charge_time, period):
    case = line(10, [0, 10], 100, max_turn_rate=1, reverse=False, charge_time=charge_time)
    assert planned(case).routes.periods == pytest.approx([period])


@pytest.mark.parametrize("name", ["04-radius-racks", "05-radius-posts"])
def test_one_stop_charges_a_whole_rack(name):
    assert planned(load_scenario(FAULTS / name / "scenario.yaml")).chargers == 2


def test_a_stop_is_shared_across_the_start_of_a_ring():
    case = ring(100, [99.7, 0.1, 50], 500, charge_time=9, charge_radius=0.25)
    assert with_shared_stops(Problem.of(case)).positions == pytest.approx([50, 99.9])
    assert planned(case).chargers == 1


def test_two_urgent_sensors_share_a_stop_before_a_patient_one_does():
    case = line(10, [1, 2, 3, 4], [900, 60, 60, 900], charge_time=9, charge_radius=0.5)
    assert with_shared_stops(Problem.of(case)).positions.tolist() == [1, 2.5, 4]


@pytest.mark.parametrize("charge_time", [0, 2])
def test_a_vehicle_turns_as_soon_as_the_last_sensor_is_within_the_radius(charge_time):
    case = line(10, [0, 10], 12 + charge_time, charge_time=charge_time, charge_radius=2)
    plan = planned(case)
    assert (plan.chargers, plan.lower_bound) == (1, 1)


@pytest.mark.parametrize("seed", range(10))
def test_every_sensor_of_a_shared_stop_is_served(seed):
    case = mixed_site(seed, ring if seed % 2 else line, charge_radius=3)
    plan = planned(case, work=20)
    assert plan.lower_bound <= plan.chargers


def test_a_vast_radius_needs_one_parked_vehicle():
    assert planned(ring(3000, np.arange(3000), 10, charge_time=5, charge_radius=1e9)).chargers == 1
