"""Each fault does to the robots, the network or the nodes what the manual says."""

import math
from pathlib import Path

import numpy as np
import pytest
from builders import line, ring
from driving import events, simulation

from mc_planner import InputError
from mc_planner.control.sensing.pose import Command
from mc_planner.cores.core import Drive
from mc_planner.model.tuning import Tuning
from mc_planner.sim.bus import Bus
from mc_planner.sim.fault_schedule import FaultSchedule
from mc_planner.sim.faults import KINDS, Fault, fault_to_text, parse_fault
from mc_planner.sim.world import World

ROOT = Path(__file__).parents[2]
STEP = 0.05


def robot_with(*faults):
    world = World(line(100, [0], 10, max_accel=2), (), Tuning(), lag=0.1, noise=0.0, seed=0)
    world.add("r", (10.0, 0.0, 0.0))
    world.suffer(faults)
    return world, world.robots["r"]


def drive(fault, speed, turn_rate=0.0, seconds=10, commands_end=math.inf):
    """The robot after so long under one command, and the poses that it sent."""
    world, robot = robot_with(*([fault] if fault else []))
    poses = []
    for now in np.arange(0, seconds, STEP):
        poses += robot.poses(now)
        if now < commands_end:
            robot.obey(now, Drive("r", Command(speed, turn_rate)))
        robot.advance(now, STEP)
        world.locate()
    return robot.vehicle, poses


@pytest.mark.parametrize(
    ("kind", "amount", "speed", "reached"),
    [
        ("death", 0, 1, 0),
        ("hold-up", 0, 1, 0),
        ("lock", 0, 1, 0),
        ("slowdown", 0.5, 1, 0.5),
        ("slowdown", 0.5, 0.4, 0.4),
        ("dead-band", 0.2, 0.15, 0),
        ("dead-band", 0.2, 0.25, 0.25),
        ("forward-only", 0, -1, 0),
        ("forward-only", 0, 1, 1),
    ],
)
def test_a_faulty_base_reaches_this_speed(kind, amount, speed, reached):
    vehicle, poses = drive(Fault(kind, "r", 0, amount=amount), speed)
    assert vehicle.speed == pytest.approx(reached, abs=1e-3)
    assert bool(poses) == (kind != "death")


def test_a_car_turns_only_as_it_drives():
    car = Fault("car-like", "r", 0, amount=0.5)
    assert drive(car, 0, 1)[0].yaw == 0
    assert drive(car, 0.2, 1)[0].turn_rate == pytest.approx(0.4)


def test_a_base_stops_when_its_commands_do():
    assert drive(None, 1, commands_end=2)[0].x == pytest.approx(12.5, abs=0.15)


def test_an_obstacle_stops_only_what_drives_towards_it_and_a_zone_scales_commands_within_it():
    obstacle = Fault("obstacle", "", 0, position=13)
    assert 12 < drive(obstacle, 1)[0].x < 13
    assert drive(obstacle, -1, seconds=5)[0].x < 6
    zone = Fault("slow-zone", "", 0, amount=0.25, position=13)
    assert drive(zone, 0.8, seconds=8)[0].speed == pytest.approx(0.2, abs=1e-3)
    assert drive(zone, 0.8, seconds=25)[0].speed == pytest.approx(0.8, abs=1e-3)


def errors(kind, amount, seconds=100):
    _, poses = drive(Fault(kind, "r", 0, amount=amount), 0, seconds=seconds)
    return np.array([complex(pose.x - 10, pose.y) for pose in poses])


def test_poses_are_spoilt_by_the_amount_given():
    assert errors("noise", 0.3).real.std() == pytest.approx(0.3, rel=0.1)
    assert np.mean(abs(errors("outliers", 0.1)) >= 1) == pytest.approx(0.1, rel=0.2)
    assert len(errors("sparse-poses", 5, seconds=10)) == 50
    assert set(errors("pose-jump", 2, seconds=1)) == {2j}
    assert set(errors("pose-slip", 4, seconds=1)) == {4}
    assert not len(errors("lost-poses", 0, seconds=1))
    drift = errors("drift", 0.2, seconds=600)
    assert 0.1 < drift.real.std() < 0.3 and abs(np.diff(drift)).max() < 0.1


def test_the_bus_loses_and_delays_but_a_reliable_message_arrives_in_the_end():
    heard = []
    bus = Bus(0, lambda receiver, subject, values: heard.append((receiver, *values)))
    bus.suffer([Fault("lost-messages", "a", 0, amount=0.3), Fault("late-messages", "c", 0, amount=1)])
    for _ in range(1000):
        bus.send("a", ["b"], "pose", 0)
    assert len(heard) == pytest.approx(700, abs=50)

    heard.clear()
    bus.suffer([Fault("partition", "a", 0), Fault("late-messages", "c", 0, amount=1)])
    bus.send("a", ["a", "b"], "pose", "lost on the way")
    bus.send("b", ["c"], "pose", "late")
    for orders in ("old", "new"):
        bus.send_reliably("b", ["a"], "orders", orders)
    bus.advance(0.9)
    assert heard == [("a", "lost on the way")]
    bus.suffer([])
    bus.advance(1.2)
    assert sorted(heard[1:]) == [("a", "new"), ("c", "late")] and bus.idle


@pytest.mark.parametrize("kind", KINDS)
def test_every_fault_is_in_the_manual_and_survives_its_text(kind):
    assert f"| `{kind}` |" in (ROOT / "docs/simulation.md").read_text()
    for duration in (math.inf, 2.5):
        fault = Fault(kind, "mc0", 1.5, duration, KINDS[kind].example)
        assert parse_fault(fault_to_text(fault)) == fault


def test_a_hazard_may_be_given_a_place_and_a_fault_may_strike_all():
    assert parse_fault("obstacle:5.8@10+60") == Fault("obstacle", "", 10, 60, position=5.8)
    schedule = FaultSchedule(["a", "b"], ["home"])
    assert [each.vehicle for each in schedule.add(Fault("lock", "all", 1, 0.01))] == ["a", "b"]
    begun, ended = schedule.update(2)
    assert len(begun) == len(ended) == 2 and not schedule.active
    with pytest.raises(InputError, match="no dock is named 'a'; there are home"):
        schedule.add(Fault("dead-dock", "a", 1))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["restart", "crash"])
@pytest.mark.parametrize("host", ["planner", "monitor", "mc0"])
def test_any_core_goes_on_from_what_it_saved(host, kind):
    site = ring(24, [0, 8, 16], 40, max_accel=1, spacing=1)
    run = simulation(site, Fault(kind, host, 30, 2), drive=False, tuning=Tuning(rate=10))
    cores = lambda: {"planner": run.planner, "monitor": run.hosts.monitor, **run.hosts.followers}  # noqa: E731
    before = cores()
    outcome = run.run(80)
    assert [name for name, core in cores().items() if core is not before[name]] == [host]
    assert outcome.history.violations.sum() == 0
    assert outcome.seen.visits.sum() >= outcome.history.visits.sum() - 1 >= 7


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["withdrawal", "lock", "pause"])
@pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])
def test_a_person_stops_a_vehicle_and_lets_it_go_on(kind, drive):
    run = simulation(ring(24, [0, 8, 16], 90, max_accel=1), Fault(kind, "mc0", 5, 15), drive=drive)
    stopped = run.run(8).distances["mc0"]
    assert run.run(20).distances["mc0"] == pytest.approx(stopped, abs=0.01)
    assert run.followers["mc0"].report.state != "following"
    assert run.run(35).distances["mc0"] > stopped + 3


def test_a_dead_vehicle_that_is_carried_off_blocks_no_longer():
    site = line(20, [1, 19], 60, max_accel=1, spacing=1, names=("mc0", "mc1"))
    run = simulation(site, Fault("death", "mc0", 10), Fault("removal", "mc0", 30))
    assert len(run.run(29).unreachable) == 1
    outcome = run.run(80)
    assert not outcome.unreachable and outcome.least_distance > 1
    assert len(events(outcome, "fault")) == 2
