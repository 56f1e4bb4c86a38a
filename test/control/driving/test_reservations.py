"""Faults from the field in which vehicles drove through each other. All is judged by true poses."""

import math
from dataclasses import replace

import pytest
from builders import scenario
from driving import drive_until, field_site, simulation, ticks, true_position

from mc_planner import solve, verify
from mc_planner.control.sensing.pose import STOP
from mc_planner.control.sensing.report import State
from mc_planner.model import Track
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

ON_THE_RING = {"ann": (2.5, 0, 0), "bo": (6.5, 5, math.pi)}
CHEAP = Tuning(rate=10)
WHOEVER_DRIVES = pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])


def as_it_passes(case, name, position, **options):
    run = simulation(field_site(case), starts=ON_THE_RING, tuning=CHEAP, **options)
    drive_until(run, lambda: abs(true_position(run, name) - position) < 0.1, 60)
    return run


def assert_works_round(run, standing, working):
    """The block holds the place where one vehicle truly stands, and the other shuttles round the rest."""
    before = run.run(run.now + 10).distances[working]
    outcome = run.run(run.now + 45)
    low, high = run.dispatcher.orders.blocks[standing]
    stands_at = run.world.scenario.track.same_place_near(true_position(run, standing), low)
    assert low <= stands_at <= high < low + 4
    assert outcome.least_distance >= 1.5 * 0.7 and outcome.least_spacing >= 1.5
    assert outcome.distances[working] - before > 25


@WHOEVER_DRIVES
@pytest.mark.parametrize(("jump", "metres", "position"), [("pose-jump", 2, 6), ("pose-slip", 4, 4)])
def test_a_pose_that_jumps_before_a_silence_moves_no_block(jump, metres, position, drive):
    run = as_it_passes("01-pose-jump-then-silence", "ann", position, drive=drive)
    run.add_fault(Fault(jump, "ann", run.now, amount=metres))
    run.add_fault(Fault("death", "ann", run.now + 0.45))
    causes = [run.followers["ann"].report.cause for _ in ticks(run, run.now + 3, 0.1)]
    assert any(cause.startswith(f"its pose jumped by {metres}.") or "jumped" in cause for cause in causes)
    assert_works_round(run, "ann", "bo")


@WHOEVER_DRIVES
def test_a_vehicle_that_loses_its_name_keeps_its_ground(drive):
    run = as_it_passes("02-withdrawn-on-track", "ann", 6, drive=drive)
    run.add_fault(Fault("hold-up", "ann", run.now))
    run.advance(run.now + 2)
    site = run.world.scenario
    assert run.planner.replan(replace(site, vehicles=replace(site.vehicles, names=("bo",))), None).success
    assert_works_round(run, "ann", "bo")


@WHOEVER_DRIVES
def test_ground_is_let_go_on_an_operators_word_and_not_by_time(drive):
    run = as_it_passes("02-withdrawn-on-track", "ann", 6, drive=drive, stride=True)
    run.add_fault(Fault("death", "ann", run.now))
    run.add_fault(Fault("removal", "ann", 150))
    assert run.run(149).unreachable and "ann" in run.dispatcher.orders.blocks
    assert not run.run(155).unreachable and not run.dispatcher.orders.blocks
    place = run.robots["ann"].locator.position
    drive_until(run, lambda: abs(true_position(run, "bo") - place) < 0.2, 200)


@WHOEVER_DRIVES
@pytest.mark.parametrize("kind", ["crash", "restart"])
def test_a_planner_that_starts_again_remembers_the_ground_of_a_silent_vehicle(kind, drive):
    run = as_it_passes("02-withdrawn-on-track", "ann", 6, drive=drive)
    run.add_fault(Fault("death", "ann", run.now))
    run.add_fault(Fault(kind, "planner", run.now + 1.5, 1))
    run.advance(run.now + 5)
    assert_works_round(run, "ann", "bo")


def test_a_follower_that_is_cut_off_stops_within_its_block_and_says_why():
    run = as_it_passes("04-cut-off-follower", "bo", 6, drive=False)
    run.add_fault(Fault("partition", "bo", run.now))
    assert_works_round(run, "bo", "ann")
    assert run.vehicles["bo"].command == STOP and "cut off" in run.followers["bo"].report.cause


def test_followers_that_hear_each_other_need_no_planner():
    site = field_site("04-cut-off-follower")
    run = simulation(site, Fault("crash", "planner", 15), starts=ON_THE_RING, tuning=CHEAP, drive=False)
    outcome = run.run(70)
    assert not outcome.history.violations.any() and outcome.least_spacing >= 1.5


def hairpin():
    track = Track.through([[0, 0], [12, 0], [12, 0.5], [0, 0.5]], ring=False)
    limits = {"max_accel": 1.0, "spacing": 1.5, "reach": 0.3}
    return scenario(track, [1, 10, 17, 24], [28, 28, 22, 22], margin=0.1, **limits)


@pytest.mark.slow
@WHOEVER_DRIVES
def test_vehicles_keep_apart_and_on_time_at_a_crossing(drive):
    site = field_site("03-track-meets-itself")
    starts = {name: (*site.track.xy(at), site.track.heading(at)) for name, at in (("ann", 1), ("bo", 16))}
    outcome = simulation(site, starts=starts, tuning=CHEAP, drive=drive).run(90)
    assert outcome.least_distance >= site.vehicles.ground_clearance
    assert not outcome.history.violations.any() and outcome.replans == 0


@WHOEVER_DRIVES
def test_reservations_keep_vehicles_apart_at_a_crossing_when_their_plan_would_not(drive):
    site = field_site("03-track-meets-itself")
    heedless = replace(site, vehicles=replace(site.vehicles, clearance=0.0))
    plan = solve(heedless, time_limit=None, work=0)
    assert not verify(site, plan).valid
    run = Simulation(heedless, plan, tuning=CHEAP, drive=drive, work=0)
    run.advance(1)
    for core in (run.planner, *run.hosts.followers.values()):
        core.fleet.adopt(replace(core.fleet.orders, scenario=site))
    run.dispatcher.poll = lambda now: None
    outcome = run.run(90)
    assert site.vehicles.ground_clearance <= outcome.least_distance < 2 * site.vehicles.ground_clearance
    assert not outcome.overlaps


def test_vehicles_keep_apart_on_legs_that_run_side_by_side():
    site = hairpin()
    outcome = simulation(site, tuning=CHEAP).run(90)
    assert outcome.least_distance >= site.vehicles.ground_clearance
    assert not outcome.deadlocked and outcome.history.visits.min() >= 2


@pytest.mark.slow
@WHOEVER_DRIVES
@pytest.mark.parametrize("jump", ["pose-jump", "pose-slip"])
@pytest.mark.parametrize("silence", [("lost-poses", "ann"), ("crash", "planner")], ids=["poses", "planner"])
def test_a_pose_that_jumps_during_a_silence_moves_no_block(silence, jump, drive):
    run = as_it_passes("01-pose-jump-then-silence", "ann", 4, drive=drive)
    run.add_fault(Fault(*silence, run.now, 6))
    run.add_fault(Fault(jump, "ann", run.now + 3, amount=3.5))
    run.advance(run.now + 8)
    assert_works_round(run, "ann", "bo")


@WHOEVER_DRIVES
def test_a_vehicle_that_was_moved_unseen_drives_again_on_an_operators_word(drive):
    run = as_it_passes("01-pose-jump-then-silence", "ann", 4, drive=drive)
    run.add_fault(Fault("lost-poses", "ann", run.now, 6))
    run.advance(run.now + 4)
    ann = run.vehicles["ann"]
    ann.x, ann.y = 4, -2
    run.advance(run.now + 6)
    assert "outside its reservation" in run.followers["ann"].report.cause
    run.planner.clear("ann")
    drive_until(run, lambda: abs(ann.speed) > 0.3, run.now + 15)


@WHOEVER_DRIVES
def test_a_node_that_starts_during_a_jump_drives_again_once_the_poses_come_back(drive):
    run = as_it_passes("01-pose-jump-then-silence", "ann", 4, drive=drive)
    run.add_fault(Fault("pose-slip", "ann", run.now, 10, amount=4))
    run.add_fault(Fault("restart", "planner" if drive else "ann", run.now + 4, 1))
    run.advance(run.now + 9)
    assert run.vehicles["ann"].speed == pytest.approx(0, abs=0.01)
    drive_until(run, lambda: abs(run.vehicles["ann"].speed) > 0.3, run.now + 15)
    assert run.outcome().least_spacing >= 1.5


def test_the_rest_work_round_a_vehicle_whose_pose_only_its_own_follower_doubts(monkeypatch):
    run = as_it_passes("01-pose-jump-then-silence", "ann", 6, drive=False)
    monkeypatch.setattr(
        run.followers["ann"], "_reason_to_stop", lambda *_: (State.STOPPED, "its pose jumped")
    )
    run.advance(run.now + CHEAP.stall_timeout + 2)
    assert "ann is lost: its follower has stopped it: its pose jumped" in run.dispatcher.orders.reason
    assert_works_round(run, "ann", "bo")
