"""The settings that docs/robots.md and config/ give for other people's robots and packages."""

import math
import os
import re
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from pyproj import Geod
from rig import BEST_EFFORT, LATCHED, ROOT, SHUTTLE, Robot, World
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import Bool

from mc_planner.io.geo import to_xy
from mc_planner.ros.messages.convert import set_pose, to_stamp, values_of

MANUAL = (ROOT / "docs" / "robots.md").read_text()
ORIGIN = (11.28, 52.03)


def start(rig, package, executable, node, *arguments, as_in_the_manual=True):
    """Start another package's node under /r0, with the manual's parameters for it."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    paths = [Path(prefix, "lib", package, executable) for prefix in prefixes]
    if not (found := [path for path in paths if path.exists()]):
        pytest.skip(f"the ROS package {package} is not installed, and has no wheel")
    if as_in_the_manual:
        (rig.folder / "other.yaml").write_text(re.search(rf"```yaml\n(/\*\*/{node}:.*?)```", MANUAL, re.S)[1])
        arguments = (*arguments, "--params-file", "other.yaml")
    return rig.spawn(found[0], "--ros-args", "-r", "__ns:=/r0", "-r", f"__node:={node}", *arguments)


def test_above_twist_mux_a_locked_robot_is_told_to_stand_and_waits_after_its_release(rig):
    start(
        rig, "twist_mux", "twist_mux", "twist_mux", "-r", "cmd_vel_out:=cmd_vel", "-p", "use_stamped:=false"
    )
    rig.write(SHUTTLE)
    robot = Robot(World(rig, real=True), "r0", 1.0)
    told = rig.listen(Twist, "/r0/cmd_vel_patrol")
    lock = rig.node.create_publisher(Bool, "/r0/pause_navigation", LATCHED)
    names = {"cmd_vel_topic": "{vehicle}/cmd_vel_patrol", "lock_topic": "{vehicle}/pause_navigation"}
    rig.start("planner", use_sim_time=False, state_dir="none", **names)
    rig.until(lambda: robot.moving)
    assert [each.node_name for each in rig.node.get_publishers_info_by_topic("/r0/cmd_vel")] == ["twist_mux"]

    lock.publish(Bool(data=True))
    rig.says("r0", "a person has stopped it")
    robot.command = (0.0, 0.0)  # Its watchdog: the mux has fallen silent.
    rig.wait(1)
    told.clear()
    rig.wait(2)
    lock.publish(Bool(data=False))
    rig.wait(2)
    assert told
    assert all(command == Twist() for command in told)
    rig.until(lambda: robot.moving)


def place_by_navsat_transform(rig, start_fix, fix, **options):
    """Where robot_localization puts `fix`, for a robot that started at `start_fix` and faces east."""
    no_imu = ["-p", "use_odometry_yaw:=true"]
    start(rig, "robot_localization", "navsat_transform_node", "navsat_transform", *no_imu, **options)
    from tf2_msgs.msg import TFMessage

    base = TransformStamped(child_frame_id="base_link")
    base.header.frame_id = "map"
    rig.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[base]))
    heard = rig.listen(Odometry, "/r0/odometry/gps")
    odometry = Odometry(child_frame_id="base_link")
    odometry.header.frame_id = "map"
    message = NavSatFix()
    message.status.status = 0
    message.header.frame_id = "base_link"
    inputs = {"odometry/filtered": odometry, "gps/fix": message}
    publishers = [
        (rig.node.create_publisher(type(each), f"/r0/{name}", 1), each) for name, each in inputs.items()
    ]

    def hears(count):
        for publisher, each in publishers:
            each.header.stamp = rig.node.get_clock().now().to_msg()
            publisher.publish(each)
        return len(heard) >= count

    for place in (start_fix, fix):
        message.longitude, message.latitude = place
        heard.clear()
        rig.until(lambda: hears(3))
    position = heard[-1].pose.pose.position
    return position.x, position.y


@pytest.mark.parametrize("has_datum", [True, False])
def test_robot_localization_shares_the_track_s_frame_only_with_the_manual_s_datum(rig, has_datum):
    assert f"origin: {list(ORIGIN)}" in MANUAL
    start_fix = Geod(ellps="WGS84").fwd(*ORIGIN, az=90, dist=50)[:2]
    fix = Geod(ellps="WGS84").fwd(*ORIGIN, az=30, dist=200)[:2]
    place = place_by_navsat_transform(rig, start_fix, fix, as_in_the_manual=has_datum)
    error = math.dist(place, to_xy(ORIGIN, *fix))
    assert error == (pytest.approx(0, abs=0.2) if has_datum else pytest.approx(50, abs=1))


@pytest.mark.parametrize(
    ("model", "odom", "battery", "stop_button"),
    [
        ("turtlebot4", "odom", "battery_state", None),
        ("jackal", "platform/odom/filtered", "platform/bms/state", "platform/emergency_stop"),
    ],
)
def test_a_shipped_file_drives_a_robot_with_its_maker_s_topics(rig, model, odom, battery, stop_button):
    """Its odometry starts at zero, in the frame `odom`, and AMCL says that this is 1 m along the track."""
    rig.write(SHUTTLE)
    world = World(rig, real=True)
    robot = Robot(world, "r0", 0.0, stamped=True)
    robot.silent = True
    odometry = rig.node.create_publisher(Odometry, f"/r0/{odom}", BEST_EFFORT)
    gauge = rig.node.create_publisher(BatteryState, f"/r0/{battery}", BEST_EFFORT)
    localiser = rig.node.create_publisher(PoseWithCovarianceStamped, "/r0/amcl_pose", LATCHED)

    def publish(message):
        message.header.frame_id = "odom"
        odometry.publish(message)
        located = PoseWithCovarianceStamped()
        located.header.frame_id = "map"
        located.header.stamp = to_stamp(world.now())
        set_pose(located.pose.pose, robot.x + 1, robot.y, robot.yaw)
        localiser.publish(located)
        gauge.publish(BatteryState(present=True, percentage=0.75))

    robot.edit = publish
    parameters = yaml.safe_load((ROOT / "config" / f"{model}.params.yaml").read_text())
    rig.start("planner", use_sim_time=False, state_dir="none", **parameters["/**"]["ros__parameters"])
    rig.until(lambda: robot.x > 1)
    rig.until(lambda: values_of(rig.status("r0")).get("charge") == "0.750")
    if stop_button:
        button = rig.node.create_publisher(Bool, f"/r0/{stop_button}", BEST_EFFORT)
        rig.node.create_timer(0.1, lambda: button.publish(Bool(data=True)))
        rig.says("r0", "a person has stopped it")
        rig.until(lambda: robot.stopped)
