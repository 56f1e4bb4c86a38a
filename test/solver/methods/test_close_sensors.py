"""Sensors that are closer together than `spacing`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring, scenario

from mc_planner import load_scenario, solve, verify
from mc_planner.model import Track
from mc_planner.solver import verify_routes
from mc_planner.solver.at_once import plan_at_once
from mc_planner.solver.budget import Budget
from mc_planner.solver.incumbent import Incumbent
from mc_planner.solver.methods.convoys.waits import Convoy
from mc_planner.solver.methods.relays.crowd import Crowd
from mc_planner.solver.methods.zones.giving_way import FirstZones
from mc_planner.solver.problem import Problem
from mc_planner.solver.view import View
from mc_planner.verifier.visits import extent

FAULTS = Path(__file__).parents[2] / "faults" / "plans"
LIMITS = {"max_accel": 0.5, "margin": 0.1}


def fleet(case, work=0):
    """The number of vehicles; None if the plan is late."""
    plan = solve(case, work=work, time_limit=None)
    verdict = verify(case, plan)
    assert verdict.drivable
    return plan.chargers if verdict.valid else None


def moved(case, positions):
    return replace(case, sensors=replace(case.sensors, positions=positions))


def mirrored(case):
    return moved(case, case.track.length - case.sensors.positions)


def row(count, build=line):
    indices = np.arange(count)
    return build(count, indices, 600 + 7919 * indices % 3000, charge_time=10, spacing=2, **LIMITS)


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("01-close-no-plan-unless-mirrored", 3),
        ("02-close-extra-vehicle-unless-mirrored", 3),
        ("03-close-back-away", 2),
        ("09-close-row-19-for-4", 4),
    ],
)
def test_the_known_fleet_is_found_from_either_end(name, most):
    case = load_scenario(FAULTS / name / "scenario.yaml")
    assert fleet(case) <= most
    assert fleet(mirrored(case)) <= most


def test_a_vehicle_backs_away_to_where_no_sensor_is():
    case = load_scenario(FAULTS / "03-close-back-away" / "scenario.yaml")
    low, high = np.transpose([extent(route) for route in solve(case, work=0).routes])
    assert low.min() < 10 or high.max() > 14


def test_no_vehicle_backs_off_the_end_of_the_track():
    assert fleet(line(4, [0, 2, 4], 60, charge_time=30, spacing=3, **LIMITS), work=30) is None


def test_a_vehicle_gives_way_for_no_longer_than_it_must():
    """In common steps the last sensor would wait 38 s, and it allows 36."""
    case = line(24, [10, 12, 14], [120, 60, 40], charge_time=30, spacing=3, **LIMITS)
    assert fleet(case, work=200) == 2


def test_crowds_along_a_track_are_each_served():
    positions = np.add.outer([10, 70, 130], [0, 2, 4]).ravel()
    case = line(144, positions, np.tile([120, 60, 40], 3), charge_time=30, spacing=3, **LIMITS)
    assert fleet(case, work=1500) == 6


@pytest.mark.parametrize("seed", [0, 2, 43])
def test_retiming_a_crowd_keeps_its_vehicles_apart(seed, monkeypatch):
    verdicts = []

    def recorded(problem, routes, *_):
        verdicts.append(verify_routes(problem.scenario, routes))
        return 1.0

    monkeypatch.setattr("mc_planner.solver.methods.relays.crowd.checked_stretch", recorded)
    case = small_site(seed, line)
    crowd = Crowd(Problem.of(case), 0, len(case.sensors))
    random = np.random.default_rng(0)
    for _ in range(150):
        if len(verdicts) < 3:
            crowd.attempt(3, random, Budget())
    assert verdicts and all(verdict.valid for verdict in verdicts)


def small_site(seed, build):
    random = np.random.default_rng(seed)
    count = random.integers(3, 9)
    positions = 10 + np.cumsum(np.append(0, random.choice([1, 1, 1, 2, 2, 4, 8], count - 1)))
    periods = random.choice([40, 60, 80, 120, 200], count)
    limits = {"charge_time": float(random.choice([10, 20, 30])), "spacing": float(random.choice([2, 3]))}
    return build(positions[-1] + 10, positions, periods, **limits, **LIMITS)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_fleet_is_the_same_mirrored_or_turned(seed):
    case = small_site(seed, ring if seed % 2 else line)
    copies = [case, mirrored(case)]
    if case.track.ring:
        copies.append(moved(case, case.track.wrap(case.sensors.positions - 10.7)))
    assert len({fleet(copy, work=40) for copy in copies}) == 1


@pytest.mark.parametrize("seed", range(6))
def test_all_copies_of_a_site_have_one_standard_view(seed):
    random = np.random.default_rng(seed)
    case = (ring if seed % 2 else line)(50, random.uniform(0, 50, 7).round(2), random.choice([60, 90], 7))
    copy = mirrored(case)
    if case.track.ring:
        copy = moved(copy, copy.track.wrap(copy.sensors.positions + 21.3))
    one, other = (View.standard(Problem.of(each)).problem for each in (case, copy))
    assert one.positions.tolist() == other.positions.tolist()
    assert one.sensors.tolist() == other.sensors.tolist()


@pytest.mark.parametrize("max_accel", [0.5, np.inf])
def test_a_convoy_that_is_found_in_the_mirror_keeps_its_corners_and_circles_forwards(max_accel):
    track = Track.through([[0, 0], [30, 0], [25, 12], [4, 20]], ring=True)
    case = scenario(track, [3, 31, 50, 70], [20, 50, 50, 40], max_accel=max_accel, max_turn_rate=0.5)
    view = View(case, mirrored=True, origin=41.0)
    convoy = view.restored(Convoy(view.problem).tightest(3))
    verdict = verify_routes(case, convoy.routes)
    assert verdict.drivable and verdict.stretch == pytest.approx(convoy.stretch)
    assert convoy.routes[0].advance == pytest.approx(track.length)


@pytest.mark.parametrize("build", [line, ring])
def test_a_long_row_has_a_valid_plan_before_any_time_has_passed(build):
    case = row(3000, build)
    best = Incumbent(case, chargers=None, progress=None)
    plan_at_once(Problem.of(case), best, Budget(0), "auto")
    assert best.valid and best.count <= 3000 / 30


def test_a_long_row_with_too_few_vehicles_has_a_drivable_plan_as_soon():
    case = row(3000)
    best = Incumbent(case, chargers=20, progress=None)
    plan_at_once(Problem.of(case), best, Budget(0), "auto")
    assert best.count == 20 and 1 < best.stretch < 5


@pytest.mark.parametrize("seed", range(4))
def test_the_first_plan_of_an_uneven_crowd_is_valid(seed):
    random = np.random.default_rng(seed)
    periods = random.choice([400, 1500, 6000], 1000, p=[0.01, 0.3, 0.69])
    case = (ring if seed % 2 else line)(
        400, random.uniform(0, 400, 1000), periods, charge_time=5, spacing=2, **LIMITS
    )
    first = next(FirstZones(Problem.of(case)).fewest(np.inf, Budget()))
    assert verify_routes(case, first.routes).valid
