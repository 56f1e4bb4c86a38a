"""Conversions, with no traffic."""

import numpy as np
import pytest
from builders import line, ring
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from mc_planner import solve
from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.report import Report
from mc_planner.kinematics.timeline import timelines
from mc_planner.model import InputError, Join, Orders
from mc_planner.ros.messages import convert
from mc_planner.ros.messages.markers import Scene
from mc_planner.ros.messages.waypoints import LIMIT, to_waypoints


def orders_for(scenario):
    plan = solve(scenario, work=0, time_limit=None)
    joins = {name: Join(1000, 0, 0, 0) for name in plan.names}
    return Orders(scenario=scenario, plan=plan, revision=1, start=1000, joins=joins)


def test_whole_numbers_are_cast_for_float_fields():
    message = Odometry()
    convert.set_odometry(message, Pose(1, 2, np.int64(3), 0, 1, 0))
    assert deserialize_message(serialize_message(message), Odometry).pose.pose.position.y == 3


def test_a_report_survives_its_message_and_a_stranger_is_refused():
    report = Report(1797747717.511252, 3, "following", "why", 0.25, "007", 0.5, 1.5)
    assert convert.from_report(convert.to_report("r0", report._replace(locked=True))).locked
    assert convert.from_report(convert.to_report("r0", report)) == report
    for values in ({}, {**report._asdict(), "delay": "nan"}, {**report._asdict(), "revision": "x"}):
        with pytest.raises(InputError, match="not a follower's report"):
            convert.from_report(convert.to_status("r0", convert.OK, "", values))


def test_waypoints_hold_the_turning_points_at_their_times():
    orders = orders_for(line(10, [1, 4.3], 20))
    timeline = timelines(orders)["mc0"]
    waypoints = to_waypoints(orders.scenario.track, timeline, 1001, 30, "map")
    times = [convert.from_stamp(waypoint.header.stamp) for waypoint in waypoints]
    xs = [waypoint.pose.position.x for waypoint in waypoints]
    assert (times[0], times[-1]) == (1001, 1031) and (np.diff(times) > 0).all()
    assert xs == pytest.approx([timeline.position(time) for time in times], abs=1e-3)
    assert (min(xs), max(xs)) == pytest.approx((1, 4.3), abs=1e-3) and abs(np.diff(xs)).max() <= 0.5


def test_waypoints_are_bounded_on_a_long_route():
    orders = orders_for(ring(50_000, [0, 20_000, 35_000], 60_000))
    assert len(to_waypoints(orders.scenario.track, timelines(orders)["mc0"], 0, 1e5, "map")) < 2 * LIMIT


def test_markers_colour_sensors_by_time_left_and_clear_the_last_plan_once():
    scene = Scene(orders_for(ring(100, [2, 50, 54, 98], 12)), "site")
    poses = {"mc0": Pose(0, 1, 2, 0)}
    first = deserialize_message(serialize_message(scene.draw(np.array([1, 0.5, 0, -2]), poses)), MarkerArray)
    assert first.markers[0].action == Marker.DELETEALL
    sensors = next(marker for marker in first.markers if marker.ns == "sensors")
    assert [(colour.r > 0.5, colour.g > 0.5) for colour in sensors.colors] == [(0, 1), (1, 1), (1, 0), (1, 0)]
    markers = scene.draw(np.ones(4), poses).markers
    assert {(marker.action, marker.header.frame_id) for marker in markers} == {(Marker.ADD, "site")}
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert sum(marker.ns == "routes" for marker in markers) == 2
