"""Where ROS's own sources say how a node must behave."""

import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rig import LATCHED, PATIENCE, SHUTTLE, Robot, World
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from mc_planner.ros.messages.convert import from_stamp

HUMBLE = """
import rclpy.executors, mc_planner.ros.runtime.loop as loop
class Humble(rclpy.executors.SingleThreadedExecutor):
    waits = set()
    def spin_once(self, timeout_sec=None):
        if timeout_sec not in self.waits:
            self.waits.add(timeout_sec)
            print("time-out", timeout_sec, flush=True)
        super().spin_once(timeout_sec)
loop.make_executor = Humble
"""
"""The executor of distributions before Jazzy. It tells of each new time-out."""


def test_the_default_executor_is_given_one_time_out_and_hears_every_one_of_twenty_robots(rig):
    names = [f"r{index}" for index in range(20)]
    rig.write(SHUTTLE, vehicles={"max_speed": 1, "names": names})
    world = World(rig, real=True, step=0.2)
    for name in names:
        Robot(world, name, 1.0)
    planner = rig.start("planner", HUMBLE, use_sim_time=False, pose_timeout=2)
    rig.until(lambda: all(rig.state(name) in ("spare", "following") for name in names), "all to be heard")
    assert rig.log(planner).count("time-out") == 1


def test_without_stamps_commands_carry_none_and_a_truncated_pose_only_stops_its_vehicle(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0, stamped=True)
    commands = rig.listen(TwistStamped, "/r0/cmd_vel")
    planner = rig.start("planner", stamped_cmd_vel=True, use_stamps=False)
    rig.until(lambda: robot.moving)
    assert {from_stamp(command.header.stamp) for command in commands} == {0}

    robot.silent = True
    publisher = rig.node.create_publisher(Odometry, "/r0/odom", 10)
    whole = serialize_message(Odometry(child_frame_id="base_link"))
    rig.until(publisher.get_subscription_count)
    for length in (8, 18, 40, 200, len(whole) - 300):
        publisher.publish(whole[:length])
    rig.until(lambda: robot.stopped)
    robot.silent = False
    rig.until(lambda: robot.moving)
    assert planner.poll() is None and "Traceback" not in rig.log(planner)


BEHIND = "import time; true_time = time.time; time.time = lambda: true_time() - 3600"


@pytest.mark.parametrize("prelude", ["", BEHIND], ids=["one clock", "its clock is an hour behind"])
def test_a_second_planner_ends_and_the_first_says_so_and_drives_on(rig, prelude):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    rig.world.may_hurry = False
    first = rig.start("planner")
    rig.joined()
    signals = rig.listen(String, "/r0/dock", LATCHED)
    rig.write(SHUTTLE, margin=0.3)
    # It ends as soon as it has heard the first, however long that takes on this machine.
    second = rig.start("planner", prelude, listen_time=PATIENCE, state_dir="second")
    assert rig.ended(second) == 2
    assert f"this fleet has a planner already (process {first.pid} on " in rig.log(second)
    status = rig.says("fleet", f"a second planner was started for this fleet (process {second.pid} on ")
    assert status.level == DiagnosticStatus.ERROR
    rig.until(lambda: robot.moving and signals)
    assert {(plan["scenario"]["margin"], plan["paused"]) for plan in rig.plans} == {(0.2, False)}
    assert len(signals) == 1 and not (rig.folder / "second").exists()


def test_a_planner_sends_nothing_until_it_has_listened(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, real=True, monitored=False), "r0", 1.0)
    began = time.monotonic()
    rig.start("planner", use_sim_time=False, state_dir="none", listen_time=4)
    rig.until(lambda: rig.plans or robot.commands)
    assert time.monotonic() - began >= 4
    rig.until(lambda: robot.moving)


def test_in_a_namespace_diagnostics_reach_the_root_too(rig):
    rig.write(SHUTTLE)
    own = rig.listen(DiagnosticArray, "/site/diagnostics")
    rig.start("monitor", use_sim_time=False, namespace="/site")
    rig.until(lambda: own and "/site/mc_monitor: sensors" in rig.statuses)
    assert own[0].status[0].name == "mc_monitor: sensors"


def test_tf_is_told_of_the_markers_frame(rig):
    messages = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs has no wheel: source ROS 2 to run this")
    rig.write(SHUTTLE)
    rig.listen(MarkerArray, "/mc/markers")
    transforms = rig.listen(messages.TFMessage, "/tf_static", LATCHED)
    for node in ("planner", "monitor"):
        rig.start(node, use_sim_time=False, map_frame="site")
    (transform,) = rig.until(lambda: transforms)[0].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("site", "mc_site")
    assert transform.transform.rotation.w == 1
