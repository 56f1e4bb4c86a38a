"""Each source of poses, judged on where the robots truly are."""

import cmath
import json
import math
import random
import re
from itertools import pairwise

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rig import BEST_EFFORT, LATCHED, ROOT, SHUTTLE, Robot, World
from sensor_msgs.msg import NavSatFix, NavSatStatus

from mc_planner.io.geo import to_lonlat
from mc_planner.ros.messages.convert import from_stamp, set_pose, to_stamp

ORIGIN = (-4.25, 55.86)
FIELD = ROOT / "test" / "faults" / "field"


class Wheels(Robot):
    """Its odometry reads zero where it starts, and errs by `drift` radians for each metre driven."""

    def __init__(self, world, name, x, yaw, drift=0.0):
        super().__init__(world, name, x, yaw=yaw)
        self.correct, self.stuck = lambda header: None, False
        self.edit, self.places = self._dead_reckon, []
        self._drift, self._error, self._own, self._true = drift, -yaw, 0j, complex(x)

    def step(self, now, dt):
        if self.stuck:
            self.command = 0.0, 0.0
        super().step(now, dt)

    def _dead_reckon(self, message):
        step, self._true = complex(self.x, self.y) - self._true, complex(self.x, self.y)
        self._error += self._drift * abs(step)
        self._own += step * cmath.rect(1 + self._drift, self._error)
        self.places.append(self._true)
        message.header.frame_id = "odom"
        set_pose(message.pose.pose, self._own.real, self._own.imag, self.yaw + self._error)
        if not len(self.places) % 3:
            self.correct(message.header.stamp)


def test_wheel_odometry_with_a_start_pose_with_amcl_and_with_satellite_fixes(rig):
    ends = [[float(value) for value in to_lonlat(ORIGIN, x, 0)] for x in (0, 24)]
    (rig.folder / "track.geojson").write_text(json.dumps({"type": "LineString", "coordinates": ends}))
    zones = {"wheel": (1, 4), "amcl": (10, 13), "gps": (19, 22)}
    sensors = [{"id": f"s{s}", "position": s, "period": 14} for zone in zones.values() for s in zone]
    rig.write(
        SHUTTLE,
        track={"file": "track.geojson"},
        sensors=sensors,
        vehicles={"max_speed": 1, "names": [*zones]},
    )
    world = World(rig)
    robots = {
        "wheel": Wheels(world, "wheel", 2, math.pi),
        "amcl": Wheels(world, "amcl", 11, 0.4, drift=0.02),
        "gps": Wheels(world, "gps", 20, 0.2, drift=0.01),
    }
    poses = rig.node.create_publisher(PoseWithCovarianceStamped, "/amcl/amcl_pose", 1)
    fixes, sky = rig.node.create_publisher(NavSatFix, "/gps/fix", BEST_EFFORT), NavSatStatus(status=0)

    def localise(stamp):
        message, robot = PoseWithCovarianceStamped(), robots["amcl"]
        message.header.stamp, message.header.frame_id = stamp, "map"
        set_pose(message.pose.pose, robot.x, robot.y, robot.yaw)
        poses.publish(message)

    def fix(stamp):
        lon, lat = to_lonlat(ORIGIN, robots["gps"].x, robots["gps"].y)
        message = NavSatFix(longitude=float(lon), latitude=float(lat), status=sky)
        message.header.stamp = stamp
        fixes.publish(message)

    robots["amcl"].correct, robots["gps"].correct = localise, fix
    parameters = {f"{name}.pose_source": name for name in ("amcl", "gps")}
    parameters |= {"wheel.start_pose.x": 2, "wheel.start_pose.y": 0, "wheel.start_pose.yaw": math.pi}
    nodes = [rig.start(node, pose_source="wheel", **parameters) for node in ("planner", "monitor")]
    rig.until(lambda: len(rig.joined()["joins"]) == 3)
    rig.run_for(15)
    for robot in robots.values():
        robot.places.clear()
    missed = len(rig.violations)
    rig.run_for(30)
    assert len(rig.violations) == missed
    for name, (low, high) in zones.items():
        xs, ys = zip(*((place.real, place.imag) for place in robots[name].places), strict=True)
        assert abs(min(xs) - low) < 0.35 and abs(max(xs) - high) < 0.35 and max(map(abs, ys)) < 0.25, name

    sky.status, robots["amcl"].correct = NavSatStatus.STATUS_NO_FIX, lambda stamp: None
    rig.says("gps", "/gps/fix: the receiver has no fix")
    rig.says("amcl", "no correction for 10 m")
    rig.run_for(1)
    assert robots["gps"].stopped and robots["amcl"].stopped
    assert not any("QoS" in rig.log(node) for node in nodes)


def test_a_source_that_lacks_what_it_needs_says_so(rig):
    rig.write(SHUTTLE, vehicles={"max_speed": 1, "names": ["r0", "r1", "r2"]})
    world = World(rig, monitored=False)
    robots = [Robot(world, name, 1.0) for name in ("r0", "r1", "r2")]
    rig.start("planner", **{"r0.pose_source": "wheel", "r1.pose_source": "gps", "r2.pose_source": "amcl"})
    rig.says("r0", "needs the parameters r0.start_pose.x")
    rig.says("r1", "needs a track in longitude and latitude")
    rig.says("r2", "/r2/amcl_pose: no correction has come yet")
    assert all(robot.stopped for robot in robots)

    message = PoseWithCovarianceStamped()
    message.header.frame_id, message.pose.pose.position.x = "map", 2.0
    rig.node.create_publisher(PoseWithCovarianceStamped, "/r2/amcl_pose", LATCHED).publish(message)
    assert list(rig.joined()["joins"]) == ["r2"], "a pose latched before anyone listened is enough"


def test_a_pose_that_cannot_be_used_stops_the_vehicle_and_names_the_cause(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    planner = rig.start("planner")

    def late(message):
        message.header.stamp = to_stamp(from_stamp(message.header.stamp) - 3)

    def no_rotation(message):
        message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0

    for edit, cause in [
        (lambda m: setattr(m.header, "frame_id", "odom"), "/r0/odom is in the frame 'odom', not 'map'"),
        (lambda m: setattr(m.pose.pose.position, "x", math.nan), "/r0/odom holds a NaN"),
        (no_rotation, "/r0/odom has an all-zero quaternion"),
        (lambda m: setattr(m.pose.pose.position, "y", 40.0), "its pose jumped by 40.0 m"),
        (late, "s behind this node's clock"),
    ]:
        robot.edit = lambda message: None
        rig.until(lambda: robot.moving and rig.status("r0").level == DiagnosticStatus.OK)
        robot.edit = edit
        assert rig.says("r0", cause).level == DiagnosticStatus.ERROR
        rig.run_for(1)
        assert robot.stopped

    robot.edit = lambda m: setattr(m.header, "stamp", to_stamp(from_stamp(m.header.stamp) + 1e9))
    rig.says("r0", "s ahead of this node's clock")
    rig.until(lambda: robot.moving and rig.status("r0").level == DiagnosticStatus.WARN)
    assert planner.poll() is None


def field_robot(rig):
    rig.scenario.write_text((FIELD / "21-bad-fixes-trusted" / "scenario.yaml").read_text())
    return Wheels(World(rig), "ann", 1.0, 0.0)


def send_fixes(rig, robot, spoil):
    """`spoil(message)` may edit each fix, and returns the metres by which it lies east and north."""
    fixes = rig.node.create_publisher(NavSatFix, "/ann/fix", BEST_EFFORT)

    def fix(stamp):
        message = NavSatFix(status=NavSatStatus(status=NavSatStatus.STATUS_FIX))
        east, north = spoil(message)
        message.longitude, message.latitude = map(float, to_lonlat((0, 0), robot.x + east, robot.y + north))
        message.header.stamp = stamp
        fixes.publish(message)

    robot.correct = fix


@pytest.mark.parametrize(
    ("status", "variance", "words"), [(-2, 0, "status unknown"), (0, 100, "a deviation of 10.0 m")]
)
def test_bad_fixes_steer_nobody_off_the_track(rig, status, variance, words):
    ann = field_robot(rig)

    def spoil(message):
        if max(place.real for place in ann.places) < 4:
            return 0, 0
        message.status.status = status
        message.position_covariance[[0, 4]] = variance
        return 0, 3

    send_fixes(rig, ann, spoil)
    rig.start("planner", pose_source="gps")
    rig.start("monitor", pose_source="gps")
    assert rig.says("ann", words).level != DiagnosticStatus.OK
    rig.run_for(20)
    assert ann.stopped and words in rig.status("ann").message
    assert max(abs(place.imag) for place in ann.places) < 0.1


def test_on_a_latched_pose_an_hour_old_a_robot_stops_within_two_metres_and_visits_nothing(rig):
    ann = field_robot(rig)
    rig.world._steps = 36_000
    message = PoseWithCovarianceStamped()
    message.header.frame_id, message.header.stamp = "map", to_stamp(1)
    set_pose(message.pose.pose, 2.4, 0.0, math.pi)
    rig.node.create_publisher(PoseWithCovarianceStamped, "/ann/amcl_pose", LATCHED).publish(message)
    rig.start("planner", pose_source="amcl")
    rig.start("monitor", pose_source="amcl")
    assert rig.says("ann", "no fresh one has followed").level == DiagnosticStatus.ERROR
    rig.run_for(10)
    assert ann.stopped and 0.9 < sum(abs(b - a) for a, b in pairwise(ann.places)) < 2
    assert [sensor["visits"] for sensor in rig.sensors.values()] == [0, 0, 0]


def test_a_stall_shows_through_fixes_with_30_cm_of_noise(rig):
    ann, rng = field_robot(rig), random.Random(0)
    send_fixes(rig, ann, lambda message: (rng.gauss(0, 0.3), rng.gauss(0, 0.3)))
    rig.start("planner", pose_source="gps")
    rig.start("monitor", pose_source="gps")
    rig.until(lambda: ann.x > 8)
    ann.stuck, stuck_at = True, rig.world.now()
    rig.until(lambda: rig.plans[-1]["lost"] == ["ann"])
    assert 10 < rig.world.now() - stuck_at < 16


def test_odometry_that_is_cut_short_stops_the_vehicle_and_ends_no_node(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    rig.start("planner")
    rig.until(lambda: robot.moving)
    cut = rig.node.create_publisher(Odometry, "/r0/odom", 10)
    robot.silent, robot.edit = True, lambda message: cut.publish(serialize_message(message)[:100])
    rig.says("r0", "/r0/odom is cut short")
    rig.run_for(1)
    assert robot.stopped
    robot.silent, robot.edit = False, lambda message: None
    rig.until(lambda: robot.moving)


def test_odom_topic_is_a_pattern_and_odometry_of_another_frame_is_named(rig):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, monitored=False), "r0", 1.0)
    filtered = rig.node.create_publisher(Odometry, "/r0/odometry/filtered", 10)

    def publish(message):
        message.child_frame_id = "camera_link"
        filtered.publish(message)

    robot.silent, robot.edit = True, publish
    rig.start("planner", odom_topic="{vehicle}/odometry/filtered")
    rig.until(lambda: robot.moving)
    words = "/r0/odometry/filtered is of the frame 'camera_link', not of the base"
    rig.until(lambda: rig.says("r0", words).level == DiagnosticStatus.WARN, "a warning")


def test_the_manuals_example_is_taken_as_written(rig):
    rig.write(SHUTTLE, vehicles={"max_speed": 1, "names": ["mc2"]})
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "robots.md").read_text(), re.S)[1]
    (rig.folder / "fleet.yaml").write_text(example)
    args = ["--ros-args", "--params-file", "fleet.yaml", "-p", "scenario:=site.yaml"]
    monitor = rig.module("mc_planner.ros.nodes.monitor", *args)
    rig.until(lambda: "start_pose.x=12.0 mc2.start_pose.y=0.5 mc2.start_pose.yaw=1.57" in rig.log(monitor))
    assert "mc2.pose_source='wheel'" in rig.log(monitor)
    rig.until(lambda: rig.node.count_subscribers("/mc2/odometry/filtered"))
