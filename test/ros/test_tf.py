"""`pose_source: tf`, against the real tf2. It has no wheel, so these tests need a ROS installation."""

import cmath
import importlib.util
import sys

import pytest
from geometry_msgs.msg import TransformStamped
from rig import LATCHED, PAIR, SHUTTLE, Robot, World

from mc_planner.ros.messages.convert import from_stamp, set_pose, to_stamp

HAS_TF2 = importlib.util.find_spec("tf2_py") is not None
needs_tf2 = pytest.mark.skipif(not HAS_TF2, reason="tf2_py is missing: source a ROS 2 installation")

ODOM_ZERO, ODOM_YAW = 30 - 7j, 2.0
"""Where the robots' odometry frames lie on the map."""


def transform(time, parent, child, point, yaw):
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = to_stamp(time), parent
    message.transform.translation.x, message.transform.translation.y = point.real, point.imag
    half_turn = cmath.rect(1, yaw / 2)
    message.transform.rotation.z, message.transform.rotation.w = half_turn.imag, half_turn.real
    return message


class TfRobot(Robot):
    """Publishes map -> odom -> base_footprint -> base_link as a Nav2 robot does, and odometry in `odom`."""

    def __init__(self, world, name, x, topic, prefix=""):
        from tf2_msgs.msg import TFMessage

        super().__init__(world, name, x)
        self.edit, self.localising, self.places = self._broadcast, True, []
        self._prefix = prefix
        node = world.rig.node
        moving = node.create_publisher(TFMessage, topic, 100)
        self._send = lambda *transforms: moving.publish(TFMessage(transforms=list(transforms)))
        fixed = transform(0, f"{prefix}base_footprint", f"{prefix}base_link", 0j, 0)
        node.create_publisher(TFMessage, f"{topic}_static", LATCHED).publish(TFMessage(transforms=[fixed]))

    def _broadcast(self, odometry):
        now, odom = from_stamp(odometry.header.stamp), f"{self._prefix}odom"
        self.places.append(complex(self.x, self.y))
        own = (self.places[-1] - ODOM_ZERO) * cmath.rect(1, -ODOM_YAW)
        odometry.header.frame_id = odom
        set_pose(odometry.pose.pose, own.real, own.imag, self.yaw - ODOM_YAW)
        self._send(transform(now, odom, f"{self._prefix}base_footprint", own, self.yaw - ODOM_YAW))
        if self.localising and not len(self.places) % 2:
            self._send(transform(now + 1, "map", odom, ODOM_ZERO, ODOM_YAW))  # AMCL dates it ahead.


@needs_tf2
def test_robots_are_driven_by_a_tree_of_their_own_or_a_shared_one_and_stop_when_it_stands(rig):
    rig.write(PAIR)
    world = World(rig)
    robots = [TfRobot(world, "r0", 2.0, "/r0/tf"), TfRobot(world, "r1", 11.0, "/tf", prefix="r1/")]
    for node in ("planner", "monitor"):
        rig.start(node, pose_source="tf")
    rig.until(lambda: len(rig.joined()["joins"]) == 2)
    rig.run_for(10)
    missed = len(rig.violations)
    rig.run_for(25)
    assert len(rig.violations) == missed
    assert all(sensor["visits"] >= 2 for sensor in rig.sensors.values())
    for robot, ends in zip(robots, [(1, 4), (10, 13)], strict=True):
        xs = [place.real for place in robot.places]
        assert (min(xs), max(xs)) == pytest.approx(ends, abs=0.3)
        assert max(abs(place.imag) for place in robot.places) < 0.1

    robots[0].localising = False
    rig.says("r0", "tf is silent")
    rig.run_for(1)
    assert robots[0].stopped


@needs_tf2
def test_a_base_with_no_prefix_in_the_shared_tree_is_nobodys_in_a_fleet(rig):
    rig.write(PAIR)
    world = World(rig, monitored=False)
    robot = TfRobot(world, "r0", 2.0, "/tf")
    rig.start("planner", pose_source="tf")
    rig.says("r0", "no transform from 'map' to 'base_link' on /r0/tf, nor to 'r0/base_link' on /tf")
    rig.run_for(8)
    assert robot.stopped and robot.x == 2.0


@needs_tf2
def test_a_lone_robot_needs_no_prefix_and_goes_on_after_time_is_reset(rig):
    rig.write(SHUTTLE)
    world = World(rig, monitored=False)
    robot = TfRobot(world, "r0", 2.0, "/tf")
    rig.start("planner", pose_source="tf")
    rig.joined()
    rig.run_for(40)
    world.reset()
    rig.run_for(5)
    robot.places.clear()
    rig.run_for(15)
    xs = [place.real for place in robot.places]
    assert (min(xs), max(xs)) == pytest.approx((1, 4), abs=0.3)


def test_without_tf2_the_node_says_what_is_missing(rig):
    rig.write(SHUTTLE)
    code = (
        "import sys; sys.modules['tf2_py'] = None; from mc_planner.ros.executables import monitor; monitor()"
    )
    parameters = ["--ros-args", "-p", f"scenario:={rig.scenario}", "-p", "pose_source:=tf"]
    monitor = rig.spawn(sys.executable, "-c", code, *parameters)
    assert rig.ended(monitor) == 2
    assert "pose_source tf needs the ROS packages tf2_py" in rig.log(monitor)
    assert "Traceback" not in rig.log(monitor)
