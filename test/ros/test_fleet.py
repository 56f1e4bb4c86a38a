"""The planner, the monitor and the vehicles as separate processes."""

import json
import math
import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry, Path
from rig import BEST_EFFORT, LATCHED, PAIR, SHUTTLE, Robot, World
from std_msgs.msg import String
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from mc_planner import load_scenario, verify
from mc_planner.io.stored.plan_json import plan_from_dict
from mc_planner.ros.messages.convert import from_stamp, values_of

NODES = {"mc_planner", "mc_monitor", "mc_follower"}
LIMITS = {"max_speed": 1, "max_accel": 1, "charge_time": 1, "names": ["r0", "r1", "r2"]}
LINE = {**PAIR, "sensors": [{**sensor, "period": 18} for sensor in PAIR["sensors"]], "vehicles": LIMITS}
RING = {
    "track": {"shape": "ring", "length": 18},
    "sensors": [{"id": f"s{i}", "position": 3 * i + 1, "period": 19} for i in range(6)],
    "vehicles": LIMITS,
    "margin": 0.15,
}


def total(rig, key):
    return sum(sensor[key] for sensor in rig.sensors.values())


@pytest.mark.parametrize("scenario", [LINE, RING], ids=["line", "ring"])
def test_no_deadline_is_missed_and_a_spare_takes_over_from_a_dead_vehicle(rig, scenario):
    rig.write(scenario)
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.start("simulator", speed=1000)
    plan = rig.joined()
    assert plan["chargers"] == 2
    assert verify(load_scenario(rig.scenario), plan_from_dict(plan)).stretch < 1
    rig.run_for(60)
    assert min(sensor["visits"] for sensor in rig.sensors.values()) >= 3
    assert not rig.violations and not total(rig, "violations")
    assert rig.status("fleet").level == rig.status("sensors", "mc_monitor").level == DiagnosticStatus.OK

    dead = next(iter(plan["joins"]))
    assert rig.call(SetBool, f"/{dead}/fail", data=True).success
    plan = rig.joined(2)
    assert plan["lost"] == [dead] and set(plan["joins"]) == set(LIMITS["names"]) - {dead}
    assert rig.says(dead, f"/{dead}/odom is silent").level == DiagnosticStatus.ERROR
    rig.run_for(20)
    missed, visits = total(rig, "violations"), total(rig, "visits")
    rig.run_for(40)
    assert total(rig, "violations") == missed and total(rig, "visits") >= visits + 2 * len(rig.sensors)
    assert rig.plans[-1]["revision"] == 2, "one cause gives one replan"


@pytest.mark.parametrize("late", ["planner", "monitor", "follower"])
def test_the_clock_does_not_hurry_until_every_node_hears_the_robots(rig, late):
    """One node gets its poses through a relay that opens late, as when discovery is slow."""
    rig.write(SHUTTLE)
    poses = rig.listen(Odometry, "/r0/odom")
    relay = rig.node.create_publisher(Odometry, "/late/r0/odom", 10)
    for node, own in {"planner": {"drive": False}, "monitor": {}, "follower": {"vehicle": "r0"}}.items():
        rig.start(node, odom_topic=f"{'late/' * (node == late)}{{vehicle}}/odom", **own)
    rig.start("simulator", speed=1000)

    def unheard():
        return {name: values_of(status).get("unheard") for name, status in rig.statuses.items()}

    rig.until(lambda: poses and {name.split(":")[0] for name in rig.statuses} >= NODES)
    rig.run_for(2)
    began, first = time.monotonic(), from_stamp(poses[-1].header.stamp)
    rig.wait(2)
    assert from_stamp(poses[-1].header.stamp) - first < time.monotonic() - began + 10
    assert any(name.startswith(f"mc_{late}") and names == "r0" for name, names in unheard().items())

    rig.node.create_subscription(Odometry, "/r0/odom", relay.publish, 10)
    rig.until(lambda: not any(unheard().values()), "every node to hear r0")


def test_too_few_vehicles_give_violations_while_the_gap_is_open_and_a_count_of_those_missing(rig):
    rig.write(PAIR)
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.start("simulator", speed=1000)
    rig.joined()
    rig.until(lambda: rig.sensors)
    assert rig.call(SetBool, "/r1/fail", data=True).success
    assert rig.says("fleet", "1 more vehicle needed").level == DiagnosticStatus.ERROR
    rig.until(lambda: rig.violations)
    first = rig.violations[0]
    assert first.name in "abcd" and first.level == DiagnosticStatus.ERROR
    assert "not visited for 14." in first.message
    assert rig.call(SetBool, "/r1/fail", data=False).success
    rig.until(lambda: len(rig.plans[-1]["joins"]) == 2, "r1 to be taken back")
    rig.says("fleet", "every sensor is planned on time")


def test_waypoints_markers_and_the_charging_signal_agree_with_the_vehicle(rig):
    rig.write(SHUTTLE, vehicles={"max_speed": 1, "max_accel": 2, "charge_time": 1.5})
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.start("simulator", speed=1000, noise=0)
    poses, charging = rig.listen(Odometry, "/mc0/odom"), []
    rig.joined()
    rig.node.create_subscription(String, "/mc0/charging", lambda m: charging.append(m.data), LATCHED)
    paths, markers = rig.listen(Path, "/mc0/waypoints", LATCHED), rig.listen(MarkerArray, "/mc/markers")
    rig.until(lambda: markers and len(charging) > 12)

    def overlap(old, new):
        return old.poses and from_stamp(new.header.stamp) < from_stamp(old.poses[-1].header.stamp)

    rig.until(lambda: any(map(overlap, paths, paths[1:])), "a path to be renewed before it runs out")

    def errors():
        """The fast clock does not wait for this listener, so it hears only some of the poses."""
        seen = {round(from_stamp(pose.header.stamp), 1): pose.pose.pose.position.x for pose in poses}
        due = [
            (round(from_stamp(p.header.stamp), 1), p.pose.position.x) for path in paths for p in path.poses
        ]
        return sorted(abs(seen[time] - x) for time, x in due if time in seen and time > 10)

    while len(found := errors()) < 50:
        assert rig.heard["sensors"] < 5000, "too few poses came at the waypoints' times"
        rig.run_for(10)
    assert found[len(found) * 9 // 10] < 0.3
    assert "-a--b--a-" in "".join(f"{sensor}-" for sensor in ["", *charging])
    assert {"track", "routes", "sensors", "vehicles"} <= {marker.ns for marker in markers[-1].markers}


def test_vehicles_that_are_not_ours_may_come_first_with_best_effort_and_no_stamps_or_twist(rig):
    rig.write(PAIR)
    world = World(rig)
    robots = [
        Robot(world, "r0", 11.0, yaw=math.pi, qos=BEST_EFFORT, bare=True),
        Robot(world, "r1", 2.0, 0.8, qos=BEST_EFFORT, bare=True),
    ]
    rig.wait(0.3)
    for node in ("planner", "monitor"):
        rig.start(node)
    rig.joined()
    rig.run_for(14)
    missed = total(rig, "violations")
    rig.run_for(30)
    assert total(rig, "violations") == missed and min(s["visits"] for s in rig.sensors.values()) >= 3
    assert robots[0].x > 9 and robots[1].x < 5, "each takes the route where it stands"


def test_vehicles_that_are_not_ours_may_come_last_and_on_real_time(rig):
    rig.write(SHUTTLE, vehicles={"max_speed": 1})
    for node in ("planner", "monitor"):
        rig.start(node, use_sim_time=False)
    rig.says("mc0", "/mc0/odom is silent")
    assert rig.until(lambda: rig.plans)[-1]["revision"] == 0
    Robot(World(rig, real=True), "mc0", 1.5)
    rig.until(lambda: rig.sensors and all(sensor["visits"] for sensor in rig.sensors.values()))
    saved = rig.until(lambda: list(rig.folder.glob("ros/mc_planner/site-*.history.json")), "saved state")
    assert [sensor["id"] for sensor in json.loads(saved[0].read_text())["sensors"]] == ["a", "b"]
    assert list(rig.folder.glob("ros/mc_planner/site-*.orders.json"))
