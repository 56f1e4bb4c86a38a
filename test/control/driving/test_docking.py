"""Going into a dock and coming out, judged by true poses and true charges."""

import math
from dataclasses import replace

import pytest
from builders import line, scenario, square
from driving import drive_until, events, simulation, ticks

from mc_planner.kinematics.slots import cramped_docks, fan_of, slot_points
from mc_planner.model import Battery, Dock, DockKind, Track
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault

WHOEVER_DRIVES = pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])
CHEAP = Tuning(rate=10, dock_timeout=4)
BATTERY = Battery(capacity=4000, reserve=0.2, idle_power=10, drive_energy=30, charge_power=20)
HOME = Dock(id="home", position=1.0, power=150, manoeuvre=8)
LIMITS = {"max_accel": 1, "max_turn_rate": 1.5, "charge_time": 1, "battery": BATTERY, "margin": 0.1}
ALONE = replace(line(14, [6, 12], 150, **LIMITS), docks=(HOME,))


def shared_ring(**limits):
    site = scenario(square(6), [4, 9, 15, 21], 45, spacing=1.2, **LIMITS, **limits)
    return replace(site, docks=(replace(HOME, position=2.0, slots=2),))


@pytest.mark.slow
@WHOEVER_DRIVES
@pytest.mark.parametrize("reverse", [True, False], ids=["it backs up", "it turns round"])
def test_vehicles_signal_only_in_a_slot_and_come_back_on_time_without_cutting_in(reverse, drive):
    site = shared_ring(reverse=reverse)
    slots = slot_points(site, site.docks[0], CHEAP)
    run = simulation(site, tuning=CHEAP, drive=drive)
    assert len(run.robots) > 1
    run.advance(15)
    for _ in ticks(run, 190, 0.5):
        for name, robot in run.robots.items():
            place = robot.vehicle.x, robot.vehicle.y
            report = run.followers[name].report
            if robot.dock:
                assert min(math.dist(place, slot) for slot in slots) < 0.2 and not report.charging
            assert report.state != "following" or report.delay < 1
    outcome = run.outcome()
    assert min(outcome.dockings.values()) >= 2 and min(outcome.lowest_charges.values()) > BATTERY.reserve
    assert outcome.least_distance > site.vehicles.ground_clearance and outcome.least_spacing > 1.2
    assert outcome.replans == 0 and not outcome.history.violations.any()


@WHOEVER_DRIVES
def test_a_vehicle_that_drains_fast_goes_home_in_time_with_no_word_from_the_planner(drive):
    run = simulation(ALONE, tuning=CHEAP, drive=drive)
    drive_until(run, lambda: run.robots["mc0"].locator.position > 3, 100)
    run.dispatcher.poll = lambda now: None
    run.add_fault(Fault("weak-battery", "mc0", run.now, amount=4))
    drive_until(run, lambda: run.followers["mc0"].report.state == "homing", run.now + 60)
    assert "its battery is low" in run.followers["mc0"].report.cause
    drive_until(run, lambda: run.robots["mc0"].charging, run.now + 40)
    assert not run.run(run.now + 120).flat


def test_a_vehicle_stays_in_its_dock_until_it_has_the_charge_for_its_trip():
    run = simulation(ALONE, tuning=CHEAP)
    robot = run.robots["mc0"]
    drive_until(run, lambda: robot.charging, 150)
    run.dispatcher.poll = lambda now: None
    for _ in ticks(run, run.now + 60, 0.5):
        robot.set_charge(0.15)
        assert robot.dock
    assert "until it has the charge" in run.followers["mc0"].report.cause
    drive_until(run, lambda: not robot.dock, run.now + 40)
    assert not run.run(run.now + 60).flat


@WHOEVER_DRIVES
def test_a_dead_dock_is_tried_three_times_then_reported_and_left_for_another(drive):
    site = replace(ALONE, docks=(HOME, replace(HOME, id="far", position=13.0)))
    run = simulation(site, tuning=CHEAP, drive=drive)
    robot = run.robots["mc0"]
    drive_until(run, lambda: run.followers["mc0"].report.state == "following", 60)
    drive_until(run, lambda: run.followers["mc0"].report.state == "docking", 200)
    dead = run.followers["mc0"].report.dock
    run.add_fault(Fault("dead-dock", dead, run.now))
    before = run.world.dockings["mc0"]
    drive_until(run, lambda: run.followers["mc0"].report.dead_dock, run.now + 45)
    assert run.world.dockings["mc0"] - before == 3
    drive_until(run, lambda: robot.charging, run.now + 90)
    outcome = run.outcome()
    assert not outcome.flat and run.dispatcher.orders.dead_docks == (dead,)
    assert any(dead in event.text for event in events(outcome, "replan"))


def test_a_dock_that_fails_once_is_engaged_again_and_not_reported():
    run = simulation(ALONE, tuning=CHEAP)
    drive_until(run, lambda: run.followers["mc0"].report.state == "docking", 200)
    run.add_fault(Fault("dead-dock", "home", run.now, 12))
    drive_until(
        run, lambda: "gives no charge: retry 1 of 2" in run.followers["mc0"].report.cause, run.now + 15
    )
    drive_until(run, lambda: run.robots["mc0"].charging, run.now + 15)
    run.advance(run.now + 15)
    assert not run.followers["mc0"].report.dead_dock and not run.dispatcher.orders.dead_docks


def test_a_follower_that_restarts_in_its_slot_engages_the_dock_again():
    run = simulation(ALONE, tuning=CHEAP, drive=False)
    robot = run.robots["mc0"]
    drive_until(run, lambda: robot.charging, 150)
    driven = robot.vehicle.distance
    run.add_fault(Fault("crash", "mc0", run.now, 1))
    run.advance(run.now + 3)
    assert robot.dock == "home" and robot.vehicle.distance - driven < 0.05
    assert not run.run(run.now + 90).history.violations.any()


def test_the_slots_of_a_dock_in_a_hairpin_do_not_lie_across_the_other_leg():
    track = Track.through([[0, 0], [30, 0], [30, 0.7], [0, 0.7]])
    site = scenario(track, [5], 600, spacing=1.5)
    kind = DockKind(power=100, slots=4)
    lower, upper = (fan_of(site, kind.at(position, "d"), Tuning()) for position in (15, 45.7))
    assert all(y < 0 for _, y in lower.slots) and all(y > 0.7 for _, y in upper.slots)


def test_docks_whose_slots_have_no_room_are_named():
    site = scenario(
        Track.through([[0, 0], [30, 0], [30, 2], [0, 2], [0, 4], [30, 4], [90, 4]]), [5], 600, spacing=1.5
    )
    places = {"between two legs": 47, "free": 110, "side": 140, "by side": 141}
    fans = [fan_of(site, DockKind(power=100, slots=2).at(at, name), Tuning()) for name, at in places.items()]
    assert cramped_docks(site, fans) == ["between two legs", "by side", "side"]
