"""Bases that do not do all that they are told, poses that mislead, and people who step in."""

import math
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring
from driving import ROBOT, drive_until, events, field_site, simulation, ticks, true_position

from mc_planner.control.sensing.pose import STOP
from mc_planner.cores.core import Note
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.vehicle import Vehicle

WHOEVER_DRIVES = pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])
BESIDE = {"ann": (3, 1.5, 0)}
ON_TRACK = {"ann": (3, 0, 0)}


def awkward(kind, amount=0.0, *, reverse=True, **options):
    site = field_site("09-awkward-bases")
    site = replace(site, vehicles=replace(site.vehicles, reverse=reverse))
    return simulation(site, Fault(kind, "ann", 0, amount=amount), **options)


@pytest.mark.parametrize("starts", [BESIDE, ON_TRACK], ids=["beside the track", "on it"])
@pytest.mark.parametrize(
    "tuning", [Tuning(), Tuning(min_speed=0.2, min_turn_rate=0.4)], ids=["found", "stated"]
)
def test_a_dead_band_costs_no_stall(tuning, starts):
    run = awkward("dead-band", 0.2, starts=starts, tuning=tuning)
    assert not any(run.followers["ann"].report.stalled for _ in ticks(run, 70, 0.25))
    outcome = run.outcome()
    assert outcome.replans == 0 and not outcome.history.violations.any()
    assert outcome.history.visits.min() >= 1


@WHOEVER_DRIVES
def test_a_car_like_base_is_named_as_the_cause_with_no_round_of_replans(drive):
    run = awkward("car-like", 0.5, starts=BESIDE, drive=drive)
    (replan,) = events(run.run(70), "replan")
    assert "car-like" in replan.text and replan.time < 20
    assert "car-like" in run.followers["ann"].report.cause and run.vehicles["ann"].command == STOP


def test_a_base_that_only_goes_forwards_is_found_out_named_and_turned_round():
    run = awkward("forward-only", starts=ON_TRACK)
    outcome = run.run(90)
    assert "set reverse: false" in run.followers["ann"].report.cause
    assert outcome.history.visits.min() >= 2 and outcome.replans <= 1 and not run.dispatcher.orders.lost


@pytest.mark.parametrize("starts", [BESIDE, ON_TRACK], ids=["beside the track", "on it"])
def test_with_reverse_false_a_vehicle_is_never_told_to_back_up_and_is_on_time(starts):
    run = awkward("forward-only", reverse=False, starts=starts)
    assert min(run.vehicles["ann"].command[0] for _ in ticks(run, 90)) >= 0
    outcome = run.outcome()
    assert outcome.replans == 0 and not outcome.history.violations.any()
    assert outcome.history.visits.min() >= 2


def test_a_vehicle_that_is_only_held_up_is_not_taken_for_an_awkward_base():
    run = simulation(field_site("09-awkward-bases"), Fault("hold-up", "ann", 0, 8), starts=BESIDE)
    outcome = run.run(70)
    assert not run.followers["ann"].report.cause and outcome.history.visits.min() >= 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(("noise", "poses_a_second"), [(0.15, 20), (0.3, 20), (0.3, 5)])
def test_a_stop_lasts_about_its_charge_time_whatever_the_noise(noise, poses_a_second, seed):
    site = field_site("07-noisy-stops-overrun")
    sparse = Fault("sparse-poses", "all", 0, amount=poses_a_second)
    run = simulation(site, sparse, noise=noise, seed=seed, starts={"ann": (0.5, 0, 0), "bo": (4, -2, 0)})
    positions = np.array([true_position(run, "ann") for _ in ticks(run, 110, 0.1)])
    for sensor in site.sensors.positions:
        near = np.concatenate([[False], abs(positions - sensor) < 0.5, [False]])
        comes, goes = np.flatnonzero(np.diff(near)).reshape(-1, 2).T
        assert 0.1 * max(goes - comes) < site.vehicles.charge_time + 5
    outcome = run.outcome()
    assert not outcome.history.violations.any() and outcome.history.visits.min() >= 2
    assert outcome.replans == 0 and outcome.distances["bo"] == 0


def test_a_turn_rate_that_the_vehicle_cannot_have_makes_it_swerve_nowhere(monkeypatch):
    """Gazebo's odometry gives about 62 rad/s for two messages as the heading crosses -120 degrees."""
    sensed = Vehicle.sensed_pose
    spikes = []

    def with_spikes(vehicle, now):
        pose = sensed(vehicle, now)
        if abs(vehicle.yaw + math.radians(120)) < abs(vehicle.turn_rate) * 0.05:
            spikes.append(now)
            return pose._replace(turn_rate=62.0)
        return pose

    monkeypatch.setattr(Vehicle, "sensed_pose", with_spikes)
    site = ring(25, [2, 10, 18], 25, margin=0.1, **{**ROBOT, "max_speed": 2.0})
    outcome = simulation(site).run(80)
    assert len(spikes) >= 4
    assert outcome.worst_offset < 0.1 and not outcome.history.violations.any()


@WHOEVER_DRIVES
@pytest.mark.parametrize("seconds", [2, 45])
def test_a_locked_vehicle_gets_only_zero_and_says_that_it_will_move_before_it_does(seconds, drive):
    released = 5 + seconds
    run = simulation(line(20, [0, 20], 200, max_accel=1), Fault("lock", "mc0", 5, seconds), drive=drive)
    vehicle = run.vehicles["mc0"]
    run.advance(5.1)
    assert all(vehicle.command == STOP and not run.dispatcher.orders.probes for _ in ticks(run, released))
    for _ in ticks(run, released + Tuning().release_delay - 0.1):
        assert vehicle.command == STOP and "about to move" in run.followers["mc0"].report.cause
    drive_until(run, lambda: abs(vehicle.speed) > 0.3, released + 15)


@pytest.mark.parametrize("probe", [True, False])
def test_a_vehicle_that_was_stopped_with_no_lock_moves_again_only_by_an_announced_probe(probe):
    site = line(20, [0, 20], 200, max_accel=1)
    run = simulation(site, Fault("hold-up", "mc0", 5, 40), tuning=Tuning(rate=10, probe=probe))
    drive_until(run, lambda: run.dispatcher.orders.lost, 20)
    run.advance(run.now + 1.5)
    announced_at = run.now - 1.5
    for now in ticks(run, 90, 0.1):
        orders = run.dispatcher.orders
        if not orders.lost:
            break
        assert run.vehicles["mc0"].command == STOP or now - announced_at > 2.5
        if orders.probes:
            announced_at = min(announced_at, now)
        elif run.vehicles["mc0"].command == STOP:
            announced_at = math.inf
        assert abs(run.vehicles["mc0"].speed) <= 0.16
    assert bool(run.dispatcher.orders.lost) != probe


@WHOEVER_DRIVES
def test_a_withdrawn_vehicle_is_stopped_and_then_sent_nothing(drive):
    run = simulation(line(20, [0, 20], 200, max_accel=1), Fault("withdrawal", "mc0", 5), drive=drive)
    robot = run.robots["mc0"]
    run.advance(7)
    sent = []
    robot.obey = lambda now, drive: sent.append(drive)
    run.advance(12)
    assert not sent and abs(robot.vehicle.speed) < 1e-3


@WHOEVER_DRIVES
def test_a_release_is_logged_once(drive):
    run = simulation(line(20, [0, 20], 200, max_accel=1), Fault("lock", "mc0", 2, 1), drive=drive)
    core = run.planner if drive else run.hosts.followers["mc0"]
    run.advance(2.5)
    sent = []
    core._send = sent.append
    run.advance(5.5)
    notes = [value.text for value in sent if isinstance(value, Note)]
    assert notes == ["mc0: it has been released, and is about to move"]
