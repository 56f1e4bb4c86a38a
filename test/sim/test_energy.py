"""Batteries and docks in the simulated world."""

from dataclasses import replace

import numpy as np
import pytest
from builders import line
from driving import events

from mc_planner import InputError, simulate, solve
from mc_planner.control.sensing.pose import Pose
from mc_planner.kinematics.slots import slot_points
from mc_planner.model import Battery, Dock
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.world import World

BATTERY = Battery(capacity=10_000, reserve=0.1, idle_power=10, drive_energy=30, charge_power=50)
HOME = Dock(id="home", position=0.0, power=200, manoeuvre=10)
SITE = replace(
    line(30, [10, 20], 300, max_accel=1, charge_time=5, battery=BATTERY), docks=(HOME,), margin=0.1
)
(SLOT,) = slot_points(SITE, HOME, Tuning())


def world_with(*faults, **places):
    world = World(SITE, SITE.docks, Tuning(), lag=0, noise=0, seed=0)
    for name, (x, y) in places.items():
        world.add(name, (x, y, 0.0), 0.5)
    world.suffer(faults)
    return world


def gained(world, seconds, name="r"):
    pack = world.robots[name].pack
    before = pack.share
    world.meter(seconds)
    return (pack.share - before) * BATTERY.capacity


@pytest.mark.parametrize("thirst", [1, 1.1])
def test_a_vehicle_pays_for_time_for_distance_and_for_standing_at_a_sensor(thirst):
    world = world_with(Fault("weak-battery", "r", 0, amount=thirst), r=(5, 0))
    assert gained(world, 2) == pytest.approx(-20 * thirst)
    world.put("r", Pose(0, 10, 0, 0, speed=1))
    assert gained(world, 5) == pytest.approx(-(50 + 150) * thirst)
    world.put("r", Pose(0, 10, 0, 0))
    assert gained(world, 2) == pytest.approx(-120 * thirst)


def test_a_dock_charges_only_a_vehicle_that_signals_stands_in_a_slot_and_finds_it_free():
    world = world_with(r=SLOT, second=SLOT, afar=(5, 0))
    assert gained(world, 1) == pytest.approx(-10)
    for robot in world.robots.values():
        robot.dock = "home"
    assert [gained(world, 1, name) for name in world.robots] == pytest.approx([200, -10, -10])
    world.meter(1000)
    assert world.robots["r"].pack.share == 1 and world.dockings == {"r": 1}


def test_a_dead_dock_gives_nothing_and_a_flat_robot_is_silent_until_it_is_charged():
    world = world_with(Fault("dead-dock", "home", 0), r=SLOT)
    robot = world.robots["r"]
    robot.dock = "home"
    assert gained(world, 1) == pytest.approx(-10) and not robot.charging
    world.meter(1000)
    assert robot.is_out and not robot.poses(0) and robot.vehicle.power == 0
    world.suffer([])
    world.meter(1)
    assert robot.poses(1) and robot.vehicle.power == 1 and robot.pack.lowest == 0


def test_a_run_docks_keeps_its_reserve_and_traces_its_charge():
    outcome = simulate(SITE, solve(SITE, work=0), 900, rate=10)
    assert not outcome.flat and outcome.history.violations.sum() == 0
    assert outcome.dockings["mc0"] >= 3 and outcome.lowest_charges["mc0"] > BATTERY.reserve
    assert outcome.charges.shape == outcome.positions.shape
    assert outcome.charges.min() == pytest.approx(outcome.lowest_charges["mc0"], abs=0.01)
    assert np.diff(outcome.charges[:, 0]).max() > 0


def test_a_robot_that_runs_flat_is_named():
    faults = [Fault("dead-dock", "all", 0)]
    outcome = simulate(SITE, solve(SITE, work=0), 60, faults=faults, charges={"mc0": 0.03}, rate=10)
    assert outcome.flat == ("mc0",) and events(outcome, "flat")[0].time <= 31


@pytest.mark.parametrize(
    ("site", "charges", "cause"),
    [
        (SITE, {"mc0": 40}, "from 0 to 1, not 40"),
        (SITE, {"mc9": 0.4}, "no vehicle is named 'mc9'"),
        (line(5, [1], 10), {"mc0": 0.4}, "have no battery"),
    ],
)
def test_a_bad_charge_is_refused(site, charges, cause):
    with pytest.raises(InputError, match=cause):
        simulate(site, solve(site, work=0), 1, charges=charges)
