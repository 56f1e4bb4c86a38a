"""Tracks that come near themselves."""

import math
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from builders import scenario

from mc_planner import load_scenario, solve, verify
from mc_planner.model import Track
from mc_planner.solver import verify_routes
from mc_planner.solver.budget import Budget
from mc_planner.solver.methods.method import Goal
from mc_planner.solver.methods.zones import zones_at_speeds
from mc_planner.solver.methods.zones.giving_way import GivingWay
from mc_planner.solver.problem import Problem

FIGURE_EIGHT = Path(__file__).parents[2] / "faults" / "field" / "03-track-meets-itself" / "scenario.yaml"
TRACKS = {
    "crossing ring": Track.through([[0, 0], [30, 18], [30, 0], [0, 18]], ring=True),
    "crossing line": Track.through([[0, 0], [40, 0], [40, 15], [20, 15], [20, -20]]),
    "hairpin": Track.through([[0, 0], [40, 0], [40, 0.5], [0, 0.5]]),
    "sharp corner": Track.through([[0, 0], [30, 0], [0, 8]]),
    "parallel legs": Track.through(
        [[0, 0], [15, 9.6], [25, 9.6], [40, 0], [40, 20], [25, 10.4], [15, 10.4], [0, 20]], ring=True
    ),
}


def nearest_on_the_ground(case, plan):
    """By sampling, which shares nothing with the methods or the verifier."""
    times = np.linspace(0, 3 * plan.routes.periods.max(), 4000)
    points = [case.track.xy(route.position(times + phase)) for _, route, phase in plan.vehicles()]
    return min(np.hypot(*(one - other).T).min() for one, other in combinations(points, 2))


def site(track, seed):
    random = np.random.default_rng(seed)
    limits = {
        "max_accel": random.choice([0.5, math.inf]),
        "charge_time": [0, 2, 5][seed % 3],
        "reverse": bool(seed % 2),
    }
    positions = random.uniform(0, track.length, 12)
    return scenario(track, positions, random.uniform(40, 100, 12), spacing=1.5, max_turn_rate=1, **limits)


def test_two_vehicles_circle_a_figure_eight_and_cross_in_turn():
    case = load_scenario(FIGURE_EIGHT)
    plan = solve(case, work=0, time_limit=None)
    assert verify(case, plan).valid and plan.routes[0].circles and plan.chargers == 2
    assert nearest_on_the_ground(case, plan) >= case.vehicles.ground_clearance


def test_two_vehicles_share_a_hairpin_and_never_pass():
    track = Track.through([[0, 0], [12, 0], [12, 0.5], [0, 0.5]])
    case = scenario(track, [1, 10, 17, 24], [28, 28, 22, 22], max_accel=1, spacing=1.5, margin=0.1)
    plan = solve(case, work=200, time_limit=None)
    assert verify(case, plan).valid and plan.chargers == 2
    assert nearest_on_the_ground(case, plan) >= case.vehicles.ground_clearance


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TRACKS)
def test_every_proposal_keeps_its_vehicles_apart_and_is_as_good_as_it_claims(name, seed):
    case = site(TRACKS[name], seed)
    method = GivingWay(Problem.of(case))
    goal = Goal(most=12, random=np.random.default_rng(0))
    budget = Budget(80)
    for found in method.search(goal, budget):
        if found is not None:
            verdict = verify_routes(case, found.routes)
            assert verdict.valid and verdict.stretch <= found.stretch * (1 + 1e-8)
            goal.most = found.count - 1
        if budget.spent:
            break
    assert goal.most < 6


@pytest.mark.parametrize("name", TRACKS)
def test_a_fixed_fleet_is_kept_apart_too(name):
    case = site(TRACKS[name], 1)
    plan = solve(case, chargers=3, work=0, time_limit=None)
    assert verify(case, plan).drivable and plan.chargers > 1
    assert nearest_on_the_ground(case, plan) >= case.vehicles.ground_clearance * (1 - 1e-9)


@pytest.mark.parametrize("name", TRACKS)
def test_vehicles_of_different_speeds_are_kept_apart(name):
    case = site(TRACKS[name], 1)
    routes = zones_at_speeds(case, [1, 0.5, 1])
    assert len(routes) == 3 and verify_routes(case, routes).drivable
    assert abs(routes[1].speeds).max() <= 0.5


def test_clearance_alone_keeps_vehicles_apart():
    case = scenario(Track.line(20), [0, 9.5, 10, 20], 24, clearance=1.0)
    plan = solve(case, work=0, time_limit=None)
    assert verify(case, plan).valid and nearest_on_the_ground(case, plan) >= 1
