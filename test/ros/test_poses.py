"""Each source of poses, judged on where the robots truly are."""

import cmath
import json
import math

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from rig import BEST_EFFORT, LATCHED, SHUTTLE, Robot, World
from sensor_msgs.msg import NavSatFix, NavSatStatus

from mc_planner.io.geo import to_lonlat
from mc_planner.ros.messages.convert import from_stamp, set_pose, to_stamp

ORIGIN = (-4.25, 55.86)


class Wheels(Robot):
    """Its odometry reads zero where it starts, and errs by `drift` radians for each metre driven."""

    def __init__(self, world, name, x, yaw, drift=0.0):
        super().__init__(world, name, x, yaw=yaw)
        self.correct = lambda header: None
        self.edit, self.places = self._dead_reckon, []
        self._drift, self._error, self._own, self._true = drift, -yaw, 0j, complex(x)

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
        (lambda m: setattr(m.pose.pose.position, "y", 40.0), "40.0 m off the track"),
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
