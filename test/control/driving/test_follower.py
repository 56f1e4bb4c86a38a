import math
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring, scenario, square
from driving import ROBOT, on_time_since, position, simulation, ticks

from mc_planner.control.driving.follower import Follower
from mc_planner.control.sensing.pose import STOP
from mc_planner.model import Join, Route, Routes, Track
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.vehicle import Vehicle

HAIRPIN = Track.through([[0, 0], [6, 0], [0, 0.3], [3, 4]], ring=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    [
        line(20, [0, 7, 12, 20], 30, margin=0.1),
        ring(30, np.arange(0, 30, 2), 12, margin=0.1),
        scenario(square(6), [0, 6, 9, 20], 25, margin=0.1, **ROBOT),
        scenario(HAIRPIN, [0, 6, 9, 16], 70, margin=0.1, **ROBOT),
    ],
    ids=["shuttles", "convoy", "corners", "hairpin"],
)
def test_vehicles_keep_the_timetable_and_their_limits(site):
    run, limits, speeds = simulation(site), site.vehicles, []
    run.run(15)
    orders = run.dispatcher.orders
    for now in ticks(run, 75):
        for name, route, phase in orders.plan.vehicles():
            assert site.track.distance(position(run, name), route.position(now - orders.start + phase)) < 0.35
        speeds.append([vehicle.command for vehicle in run.vehicles.values()])
    speeds, turns = np.moveaxis(speeds, -1, 0)
    assert abs(speeds).max() <= limits.max_speed
    assert abs(turns).max() <= limits.max_turn_rate
    assert abs(np.diff(speeds, axis=0)).max() <= limits.max_accel * 0.05 * 1.001
    outcome = run.outcome()
    assert (outcome.history.violations.sum(), outcome.replans) == (0, 0)
    assert outcome.worst_offset < 0.1


def test_a_shuttle_reverses_without_turning_round():
    run = simulation(line(5, [0, 5], 15))
    seen = [(run.vehicles["mc0"].yaw, run.vehicles["mc0"].speed) for _ in ticks(run, 15)]
    yaws, speeds = np.transpose(seen)
    assert abs(yaws).max() < 0.2
    assert speeds.min() < -0.8 < 0.8 < speeds.max()


@pytest.mark.slow
@pytest.mark.parametrize("lag", [0.0, 0.3])
def test_a_base_with_another_lag_and_no_speeds_in_its_odometry_keeps_its_deadlines(lag, monkeypatch):
    sensed = Vehicle.sensed_pose
    monkeypatch.setattr(Vehicle, "sensed_pose", lambda *args: sensed(*args)._replace(speed=0, turn_rate=0))
    site = scenario(square(6), [2, 6, 9, 20], 30, margin=0.2, **ROBOT)
    outcome = simulation(site, lag=lag, tuning=Tuning()).run(120)
    assert (outcome.history.violations.sum(), outcome.replans) == (0, 0)


def test_vehicles_come_on_from_beside_the_track_facing_any_way():
    site = line(20, [0, 7, 12, 20], 25, margin=0.1, **ROBOT)
    outcome = simulation(site, starts={"mc0": (15, 2, 1.0), "mc1": (3, -1, -2.5)}).run(90)
    assert outcome.joined < 25
    assert on_time_since(outcome, 0)


def test_a_stale_pose_stops_the_vehicle_and_a_fresh_one_lets_it_go_on():
    run = simulation(ring(30, np.arange(30), 40), Fault("lost-poses", "mc0", 10, 1.5))
    run.run(10.6)
    assert run.vehicles["mc0"].command == STOP
    assert "old" in run.followers["mc0"].report.cause
    outcome = run.run(14)
    assert run.vehicles["mc0"].speed > 0.9
    assert outcome.replans == 0


def test_a_pause_stops_all_and_they_go_on_from_where_they_stood():
    run = simulation(ring(30, np.arange(30), 20, margin=0.1))
    run.run(10)
    run.dispatcher.pause(True)
    run.run(11)
    stood = [position(run, name) for name in run.vehicles]
    outcome = run.run(60)
    assert [vehicle.command for vehicle in run.vehicles.values()] == [STOP, STOP]
    assert outcome.replans == 0
    run.dispatcher.pause(False)
    assert run.run(66).replans == 1
    assert all(1 < position(run, name) - was < 7 for name, was in zip(run.vehicles, stood, strict=True))


def test_a_restarted_follower_goes_on_along_its_route():
    run = simulation(ring(40, np.arange(0, 40, 4), 30, margin=0.1, max_accel=1.0, spacing=1.0))
    run.run(50)
    before = position(run, "mc0")
    run.followers["mc0"] = Follower("mc0", run.fleet)
    outcome = run.run(60)
    assert position(run, "mc0") - before > 8
    assert (outcome.history.violations.sum(), outcome.replans) == (0, 0)


@pytest.mark.parametrize("accel", [0.5, math.inf])
def test_the_guard_keeps_spacing_when_the_plan_is_a_collision(accel):
    site = line(20, [0, 20], 1000, max_speed=2.0, max_accel=accel, spacing=1.5, names=["mc0", "mc1"])
    run = simulation(site, starts={"mc0": (0, 0, 0), "mc1": (20, 0, 0)})
    run.run(0.1)
    head_on = Routes.of([Route([[0, 0, 2], [10, 20, -2], [20, 0, 2]], [0, 10])])
    orders = run.dispatcher.orders
    plan = replace(orders.plan, routes=head_on, given_names=["mc0", "mc1"])
    joins = {"mc0": Join(1, 0, 0, 0), "mc1": Join(1, 20, 0, 1)}
    fleet = run.fleet
    fleet.adopt(replace(orders, plan=plan, joins=joins, start=1, revision=1))
    run.dispatcher.poll = lambda now: None
    run.dispatcher.deliver = lambda now, result: None
    assert 1.5 <= run.run(20).least_spacing < 2


def test_vehicles_that_start_too_close_move_apart():
    site = line(20, [0, 7, 12, 20], 25, margin=0.1, **ROBOT)
    outcome = simulation(site, starts={"mc0": (10, 0, 0), "mc1": (10.4, 0, 0)}).run(60)
    assert outcome.least_spacing > 0.35
    assert outcome.joined < 20
