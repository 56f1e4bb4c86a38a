"""Vehicles with batteries dock and keep every deadline, judged by the simulator's true poses and charges."""

import math
from collections import defaultdict
from itertools import groupby

import pytest
from nav_msgs.msg import Odometry
from rig import LATCHED
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from mc_planner import load_scenario, save_plan, solve
from mc_planner.control.sensing.pose import Pose
from mc_planner.model.tuning import Tuning
from mc_planner.ros.messages.convert import from_stamp
from mc_planner.sim.judging.score import Score

NAMES = "mc0", "mc1"
DOCKED = {
    "track": {"shape": "ring", "length": 24},
    "sensors": [{"id": f"s{index}", "position": 4 + 8 * index, "period": 42} for index in range(3)],
    "vehicles": {
        "max_speed": 1,
        "max_accel": 1,
        "charge_time": 1,
        "spacing": 1,
        "battery": {
            "capacity": 2000,
            "reserve": 0.15,
            "idle_power": 10,
            "drive_energy": 20,
            "charge_power": 20,
        },
    },
    "docks": [{"id": "home", "position": 0, "power": 150, "slots": 2, "manoeuvre": 8}],
    "margin": 0.15,
}


def judged(scenario, odometry, start):
    """The true visits and distances from `start` on, and the time at which they end."""
    moments = defaultdict(dict)
    for name, messages in odometry.items():
        for message in messages:
            time = from_stamp(message.header.stamp)
            point, turn = message.pose.pose.position, message.pose.pose.orientation
            yaw = 2 * math.atan2(turn.z, turn.w)
            moments[time][name] = Pose(time, point.x, point.y, yaw, message.twist.twist.linear.x)
    score = Score(scenario, Tuning(), NAMES, start)
    for time in sorted(time for time in moments if time >= start):
        score.sample(time, moments[time], ())
    return score, max(moments)


def dockings(states):
    """How often a battery has been charged, and its vehicle has then left."""
    on_a_charger = (state.power_supply_status != state.POWER_SUPPLY_STATUS_DISCHARGING for state in states)
    spells = [charging for charging, _ in groupby(on_a_charger)]
    return sum(spells[1:-1])


@pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])
def test_every_vehicle_docks_three_times_and_no_deadline_is_missed(rig, drive):
    rig.write(DOCKED)
    scenario = load_scenario(rig.scenario)
    plan = solve(scenario, time_limit=None, work=2000)
    assert plan.names == NAMES
    save_plan(plan, rig.folder / "plan.json")
    odometry = {name: rig.listen(Odometry, f"/{name}/odom", 1000) for name in NAMES}
    batteries = [rig.listen(BatteryState, f"/{name}/battery_state", 100) for name in NAMES]
    signals = rig.listen(String, "/mc0/dock", LATCHED)
    for name in () if drive else NAMES:
        rig.start("follower", vehicle=name)
    rig.start("planner", drive=drive, plan="plan.json")
    rig.start("monitor")
    rig.start("simulator", speed=25, noise=0, charges=["mc0=90%"])  # With no noise, its odometry is true.
    rig.until(lambda: rig.plans and rig.plans[-1]["revision"] and rig.sensors)
    rig.until(lambda: all(odometry.values()) and all(batteries))  # The clock does not wait for this listener.
    start = max(from_stamp(messages[-1].header.stamp) for messages in odometry.values())
    for states in batteries:
        states.clear()
    while min(map(dockings, batteries)) < 3:
        assert rig.heard["sensors"] < start + 300
        rig.run_for(5)

    score, end = judged(scenario, odometry, start)
    history = score.log.history(end)
    assert history.violations.sum() == 0 and history.visits.min() >= 4 and not rig.violations
    assert score.least_distance > 0.7
    assert 0.15 < min(state.percentage for states in batteries for state in states) < 0.9
    assert {signal.data for signal in signals} == {"", "home"}

    markers = rig.listen(MarkerArray, "/mc/markers")
    rig.until(lambda: markers and any("%" in marker.text for marker in markers[-1].markers))
    assert "docks" in {marker.ns for marker in markers[-1].markers}
    if drive:
        status = rig.module("mc_planner", "status", "--once", "--timeout", "60")
        assert rig.ended(status) == 0
        assert "docks: home " in rig.log(status) and "lowest charge: " in rig.log(status)
