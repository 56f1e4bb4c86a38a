"""A run with strides against the same run driven in full."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring, scenario, square

from mc_planner import Scenario, simulate, solve
from mc_planner.model import Battery, Dock, Route, Routes
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation
from mc_planner.sim.vehicle import Vehicle

STOPS = {"max_accel": 0.5, "charge_time": 20, "spacing": 1.5, "margin": 0.1}
BATTERY = Battery(capacity=100_000, reserve=0.1, idle_power=20, drive_energy=30, charge_power=50)
FENCE = ring(200, np.arange(4) * 50 + 7, 180, **STOPS)
HOME = Dock(id="home", position=0.0, power=200, manoeuvre=10)
CASES = {
    "stops on a ring": (FENCE, []),
    "passes and corners": (scenario(square(60), np.arange(6) * 40 + 5, 290, max_turn_rate=1, margin=0.1), []),
    "no reversing": (line(80, [5, 40, 75], 300, reverse=False, max_turn_rate=1, **STOPS), []),
    "a death": (FENCE, [Fault("death", "mc1", 100)]),
    "an obstacle": (FENCE, [Fault("obstacle", "", 80, 150, position=130)]),
    "docks": (replace(line(60, [20, 50], 400, battery=BATTERY, **STOPS), docks=(HOME,)), []),
}


def both_ways(site, plan, seconds, **options):
    return (simulate(site, plan, seconds, rate=5, stride=stride, **options) for stride in (True, False))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_strides_change_no_verdict(case):
    site, faults = CASES[case]
    quick, full = both_ways(site, solve(site, work=0), 500, faults=faults, drive=case != "a death")
    alike = 10 if faults else 3  # Seconds. The noise decides when a replan comes, and so its phases.
    assert quick.strode > 0.4 * quick.duration and not full.strode
    assert (quick.replans, quick.missing, quick.dockings) == (full.replans, full.missing, full.dockings)
    assert quick.history.violations.tolist() == full.history.violations.tolist()
    assert quick.history.visits.tolist() == full.history.visits.tolist()
    assert quick.history.worst_gaps == pytest.approx(full.history.worst_gaps, abs=alike)
    assert quick.seen.visits.tolist() == full.seen.visits.tolist()
    assert quick.seen.worst_gaps == pytest.approx(full.seen.worst_gaps, abs=alike)
    assert quick.least_distance == pytest.approx(full.least_distance, abs=0.5)
    assert quick.least_spacing == pytest.approx(full.least_spacing, abs=0.5)
    assert quick.distances == pytest.approx(full.distances, rel=0.03)
    assert quick.lowest_charges == pytest.approx(full.lowest_charges, abs=0.005)


@pytest.mark.parametrize("options", [{"noise": 0.1}, {"faults": [Fault("sparse-poses", "all", 0, amount=5)]}])
def test_what_depends_on_poses_is_driven_in_full(options):
    site = ring(300, [7], 400)
    assert simulate(site, solve(site, work=0), 40, rate=10).strode > 0
    assert simulate(site, solve(site, work=0), 40, rate=10, **options).strode == 0


def test_a_plan_that_cannot_be_driven_does_not_pass_by_striding():
    site = line(200, [0, 200], 330)
    knots = np.array([[0, 0, 1], [200, 200, -2], [300, 0, 0.0]])
    plan = replace(solve(replace(site, sensors=replace(site.sensors, periods=[500] * 2)), work=0))
    plan = replace(plan, routes=Routes.of([Route(knots, np.zeros(1))]))
    assert simulate(site, plan, 700, rate=5).distances["mc0"] <= 700


def test_a_corner_that_the_follower_takes_badly_is_never_strode_over(monkeypatch):
    site = scenario(square(60), [30, 90, 150, 210], 400, max_turn_rate=1, margin=0.1)
    plan = solve(site, work=0)
    advance = Vehicle.advance
    corners_driven = set()

    def bogged_down_in_corners(vehicle, dt):
        distances = np.hypot(*(site.track.points[:-1] - (vehicle.x, vehicle.y)).T)
        vehicle.power = 0.4 if distances.min() < 1 else 1.0
        corners_driven.update(np.flatnonzero(distances < 0.5).tolist())
        advance(vehicle, dt)

    assert simulate(site, plan, 400, rate=5).strode > 320
    monkeypatch.setattr(Vehicle, "advance", bogged_down_in_corners)
    assert simulate(site, plan, 400, rate=5).strode > 0
    assert corners_driven == {0, 1, 2, 3}


def test_progress_is_told_and_changes_nothing():
    told = []
    plan = solve(FENCE, work=0)
    watched = simulate(FENCE, plan, 200, rate=10, progress=told.append)
    assert told == sorted(told) and told[0] == 0 and told[-1] >= 199
    assert np.array_equal(watched.positions, simulate(FENCE, plan, 200, rate=10).positions)


@pytest.mark.slow
def test_a_skip_that_ends_as_a_stop_begins_leaves_no_vehicle_late():
    """Among 27 vehicles one has nearly always just stopped. A late one would have to be driven in full."""
    cases = Path(__file__).parents[2] / "benchmarks" / "cases" / "sites.jsonl"
    rows = {row["name"]: row for row in map(json.loads, cases.read_text().splitlines())}
    site = Scenario.from_dict(rows["tunnel-300"]["scenario"])
    run = Simulation(site, solve(site, time_limit=None, work=0), stride=True, work=0)
    warmed_up = run.run(700).strode
    assert run.run(7200).strode - warmed_up > 6500 - 20
