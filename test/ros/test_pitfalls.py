"""What ROS users trip over. Packaging's share is in test_launch.py, and odometry frames' in test_poses.py."""

import math
import os
import signal
import time
from itertools import pairwise
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rig import LATCHED, PAIR, RATE, ROOT, SHUTTLE, Robot, World, children_of
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from mc_planner.model import Track
from mc_planner.ros.messages.convert import to_stamp


def driving(rig, *nodes, stamped=False, **parameters):
    """One robot on the move, and the processes of the planner and of `nodes`."""
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored="monitor" in nodes), "r0", 1.0, stamped=stamped)
    processes = [rig.start(node, stamped_cmd_vel=stamped, **parameters) for node in ("planner", *nodes)]
    rig.joined()
    rig.until(lambda: robot.moving)
    return robot, *processes


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def test_stamped_commands_carry_the_fleets_time_and_stop_on_a_pause_and_on_a_stale_pose(rig):
    robot, _ = driving(rig, stamped=True)
    rig.run_for(3)
    assert min(robot.ages) > -1e-6 and sorted(robot.ages)[len(robot.ages) // 2] < 0.15

    assert rig.call(SetBool, "/mc/pause", data=True).success
    rig.says("r0", "paused")
    rig.until(lambda: rig.plans[-1]["paused"] and robot.stopped)
    place = robot.x
    rig.run_for(3)
    assert robot.x == place
    rig.call(SetBool, "/mc/pause", data=False)
    rig.joined(2)
    rig.until(lambda: robot.moving)

    robot.silent = True
    rig.run_for(1)
    assert robot.stopped
    rig.says("r0", "/r0/odom is silent")


def test_a_base_that_wants_the_other_type_of_command_is_diagnosed(rig):
    rig.write(SHUTTLE)
    Robot(World(rig, monitored=False), "r0", 1.0, stamped=True)
    rig.start("planner")
    status = rig.says("r0", "type mismatch: /r0/cmd_vel is read as TwistStamped but sent as Twist")
    assert "stamped_cmd_vel:=true" in status.message and status.level != DiagnosticStatus.OK


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_vehicles_first_and_every_node_ends_quietly(rig, number):
    robot, *nodes = driving(rig, "monitor", fresh=True)
    (worker,) = children_of(nodes[0])
    for node in nodes:
        node.send_signal(number)
        node.send_signal(number)  # ros2 launch repeats it.
    assert [rig.ended(node) for node in nodes] == [0, 0]
    rig.until(lambda: robot.stopped, "the last command to be a stop")
    assert not any("Traceback" in rig.log(node) for node in nodes) and has_ended(worker)


def test_a_pause_or_a_reset_of_simulated_time_is_no_violation(rig):
    robot, *_ = driving(rig, "monitor")
    rig.run_for(20)
    rig.until(lambda: robot.moving)
    rig.world.frozen = True
    rig.until(lambda: robot.stopped, "a stop while the clock stands")
    rig.wait(1.5)
    rig.world.frozen = False
    rig.run_for(20)
    assert rig.plans[-1]["revision"] == 1 and rig.sensors["a"]["visits"] >= 4

    rig.plans.clear()
    rig.world.reset()
    robot.x, robot.command = 1.0, (0.0, 0.0)
    rig.until(lambda: 0 < rig.heard["sensors"] < 10)
    assert rig.sensors["b"]["visits"] <= 1
    assert rig.joined()["start_time"] < 10
    rig.run_for(30)
    assert not rig.violations and rig.sensors["b"]["visits"] >= 3


STEPPING_CLOCK = """
import signal
from mc_planner.ros.runtime.loop import LoopNode
true_now, steps = LoopNode.now, []
LoopNode.now = lambda self: true_now(self) + sum(steps)
signal.signal(signal.SIGUSR1, lambda *_: steps.append(-3600.0))
signal.signal(signal.SIGUSR2, lambda *_: steps.append(7200.0))
"""


def test_commands_and_watchdogs_go_on_when_the_system_clock_steps(rig):
    rig.write(SHUTTLE, sensors=[{**sensor, "period": 600} for sensor in SHUTTLE["sensors"]])
    robot = Robot(World(rig, real=True), "r0", 1.0, bare=True)
    nodes = [rig.start(node, STEPPING_CLOCK, use_sim_time=False) for node in ("planner", "monitor")]
    rig.joined()
    rig.until(lambda: rig.sensors)
    for number, offset in ((signal.SIGUSR1, -3600), (signal.SIGUSR2, 3600)):
        for node in nodes:
            node.send_signal(number)
        for name in ("sensors", "mc_planner: fleet"):
            rig.until(lambda: abs(rig.heard[name] - time.time() - offset) < 100)  # noqa: B023
        rig.until(lambda: robot.moving and abs(rig.plans[-1]["start_time"] - time.time() - offset) < 300)  # noqa: B023
        assert max(sensor["age"] for sensor in rig.sensors.values()) < 300
        robot.silent = True
        rig.until(lambda: robot.stopped, "the watchdog")
        robot.silent = False
    assert not rig.violations


def test_commands_go_on_while_solving_hangs_and_the_worker_lives_and_dies_with_the_planner(rig):
    robot, planner = driving(rig)
    (worker,) = children_of(planner)
    os.kill(worker, signal.SIGSTOP)
    client = rig.node.create_client(Trigger, "/mc/replan")
    rig.until(client.service_is_ready)
    client.call_async(Trigger.Request())
    rig.until(lambda: rig.solving)
    before = robot.commands
    rig.run_for(2)
    assert rig.solving and robot.commands - before >= RATE

    os.kill(worker, signal.SIGKILL)
    rig.until(lambda: not rig.solving)
    assert rig.call(Trigger, "/mc/replan").success
    rig.joined(2)
    (worker,) = children_of(planner)
    planner.kill()
    rig.until(lambda: has_ended(worker), "the worker to die with the planner")


def test_a_fast_clock_brings_no_more_commands(rig):
    robot, _ = driving(rig)
    rig.world.frozen = True
    clock, now, before = rig.node.create_publisher(Clock, "/clock", 1), rig.world.now(), robot.commands
    rig.until(clock.get_subscription_count)
    for tick in range(1000):
        clock.publish(Clock(clock=to_stamp(now + tick / 1000)))
        time.sleep(0.001)
        if not tick % 50:
            rig.wait(0.01)
    assert 2 <= robot.commands - before <= RATE + 5


def test_endpoints_outlive_replans_that_drop_and_restore_a_vehicle(rig):
    rig.write(PAIR)
    world = World(rig)
    Robot(world, "r0", 1.0)
    Robot(world, "r1", 10.0)
    nodes = [rig.start(node) for node in ("planner", "monitor")]
    plan = rig.joined()

    def endpoints():
        found = rig.node.get_subscriptions_info_by_topic("/r1/odom")
        found += rig.node.get_publishers_info_by_topic("/r1/cmd_vel")
        return sorted(tuple(info.endpoint_gid) for info in found)

    rig.until(lambda: len(endpoints()) == 3)
    before = endpoints()
    for names in (["r0"], ["r0", "r1"]):
        rig.write(PAIR, vehicles={"max_speed": 1, "names": names})
        assert rig.call(Trigger, "/mc/replan").success
        plan = rig.joined(plan["revision"] + 1)
        assert plan["scenario"]["vehicles"]["names"] == names
    rig.until(lambda: len(rig.plans[-1]["joins"]) == 2)
    assert endpoints() == before and all(node.poll() is None for node in nodes)


def test_a_convoy_laps_a_track_that_crosses_itself_and_keeps_its_branch_and_its_order(rig):
    angles = [math.tau * (i + 0.5) / 48 for i in range(48)]
    points = [[4 * math.cos(a), 2 * math.sin(2 * a)] for a in angles]
    track = Track.through(points, ring=True)
    sensors = [{"id": f"s{i}", "position": track.length * (i + 0.5) / 8, "period": 16} for i in range(8)]
    vehicles = {"max_speed": 1, "spacing": 1}
    rig.write(
        {"track": {"shape": "ring", "points": points}, "sensors": sensors, "vehicles": vehicles}, margin=0.1
    )
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.start("simulator", speed=1000)
    assert rig.joined()["chargers"] == 2
    seen = {}
    for _ in range(30):
        rig.run_for(2)
        seen[rig.heard["mc_planner: fleet"]] = rig.position("mc0"), rig.position("mc1")
    for places in zip(*seen.values(), strict=True):
        steps = [track.between(a, b) for a, b in pairwise(places)]
        assert abs(sum(steps)) > 1.8 * track.length
        # The samples come at uneven times. A change of branch would be a jump of half a lap.
        assert all(abs(step) < b - a + 1 for step, (a, b) in zip(steps, pairwise(seen), strict=True))
    assert min(abs(track.between(*places)) for places in seen.values()) > 1
    assert not rig.violations


def test_whole_numbers_and_a_wildcard_file_are_taken_under_any_node_name_and_logged(rig):
    rig.write(SHUTTLE)
    (rig.folder / "mine.yaml").write_text(
        "/**:\n  ros__parameters: {speed: 50, lag: 0, seed: 3.0, rate: 5}\n"
    )
    args = ["--ros-args", "-r", "__node:=renamed", "-r", "__ns:=/site"]
    for path in (ROOT / "config" / "simulator.params.yaml", rig.folder / "mine.yaml"):
        args += ["--params-file", str(path)]
    args += ["-p", f"scenario:={rig.scenario}"]
    poses, clock = rig.listen(Odometry, "/site/r0/odom"), rig.listen(Clock, "/clock", 100)
    nodes = [
        rig.module(f"mc_planner.ros.nodes.{node}", *args) for node in ("simulator", "planner", "monitor")
    ]
    rig.until(lambda: len(poses) > 10 and len(clock) > 10)
    assert all(f" {setting}" in rig.log(nodes[0]) for setting in ("speed=50.0", "lag=0.0", "seed=3"))
    assert {message.clock.nanosec % 200_000_000 for message in clock} == {0}, "one tick for each command"


@pytest.mark.parametrize(
    ("node", "parameters", "complaint"),
    [
        ("planner", {"rate": "fast"}, "parameter rate must be a number, not 'fast'"),
        ("planner", {"cmd_vel_topic": "{robot}/go"}, "only {vehicle} may stand in braces"),
        ("planner", {"plan": "nowhere.json"}, "nowhere.json"),
        ("monitor", {"r0.pose_source": "slam"}, "must be one of map, wheel, amcl, gps, tf, not 'slam'"),
        ("follower", {"vehicle": "7up"}, "'7up' cannot name a vehicle"),
        ("simulator", {"fail": "r0"}, "NAME@SECONDS"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_its_cause(rig, node, parameters, complaint):
    rig.write(SHUTTLE)
    process = rig.start(node, **parameters)
    assert rig.ended(process) == 2
    assert complaint in rig.log(process) and "Traceback" not in rig.log(process)


def test_a_message_that_is_no_plan_is_logged_and_ignored(rig):
    rig.write(SHUTTLE)
    monitor = rig.start("monitor")
    rig.node.create_publisher(String, "/mc/plan", LATCHED).publish(String(data='{"format": 1}'))
    rig.until(lambda: "ignored a message on mc/plan" in rig.log(monitor))
    assert monitor.poll() is None
