"""The robot model under real physics, driven open-loop through the bridge."""

import json
import math

import numpy as np
import pytest
from builders import line, scenario

from mc_planner.model import Track
from mc_planner.sim.gazebo import world_sdf
from mc_planner.sim.gazebo.robot import RobotDesign

ROBOTS = {
    "usual": {"max_accel": 0.5, "max_turn_rate": 1.5, "spacing": 1},
    "small": {"max_speed": 0.3, "max_accel": 0.3, "max_turn_rate": 2, "spacing": 0.2},
    "fast": {"max_speed": 5, "max_accel": 4, "max_turn_rate": 1, "spacing": 3},
    "unlimited": {},
}


@pytest.fixture(scope="module")
def drive(record, tmp_path_factory):
    """Call it to run a script on a world with no planner."""

    def run(site, starts, script, watched=None, **options):
        folder = tmp_path_factory.mktemp("world")
        (folder / "world.sdf").write_text(world_sdf(site, starts, speed=5, **options))
        commands = [["gz", "sim", "-s", folder / "world.sdf"]]
        connect = [["drive", name, 0, 0] for name in watched or starts]
        heard = record(commands, watched or starts, [*connect, ["seen"], ["wait", 0.5], *script])
        assert "[Err]" not in heard["log"]
        return heard, {name: np.array(rows) for name, rows in heard["lives"][0]["poses"].items()}

    return run


def rates(poses):
    """Forward speeds and turn rates between true poses."""
    t, x, y, yaw, _ = poses.T
    forward = np.diff(x) * np.cos(yaw[1:]) + np.diff(y) * np.sin(yaw[1:])
    return forward / np.diff(t), np.diff(np.unwrap(yaw)) / np.diff(t)


@pytest.mark.parametrize("kind", ROBOTS)
def test_the_robot_keeps_its_limits_both_ways_and_turns_on_the_spot(drive, kind):
    site = line(10, [5], 60, **ROBOTS[kind])
    robot = RobotDesign.within(site.vehicles)
    starts = {name: (3.0, 2.0 * row, 0.0) for row, name in enumerate(["ahead", "astern", "spin", "idle"])}
    # Each command asks for too much.
    commands = {"ahead": (100, 0), "astern": (-100, 0), "spin": (0, -100)}
    script = [
        *(["drive", name, *command] for name, command in commands.items()),
        ["wait", 4],
        *(["drive", name, 0, 0] for name in commands),
        ["wait", 3],
    ]
    _, poses = drive(site, starts, script)

    for name, sign in (("ahead", 1), ("astern", -1)):
        speeds = sign * rates(poses[name])[0]
        accels = np.diff(speeds) / np.diff(poses[name][1:, 0])
        print(
            f"{kind} {name}: top {speeds.max():.4f} m/s, {accels.max():+.3f} and {accels.min():+.3f} m/s^2, "
            f"{np.ptp(poses[name][:, 2]):.5f} m sideways, tilt {poses[name][:, 4].max():.4f}"
        )
        assert speeds.max() == pytest.approx(robot.speed, rel=0.01)
        assert np.sum(speeds > 0.99 * robot.speed) > 30
        lowest = 0.6 if kind == "unlimited" else 0.95  # Its whole start lies between three poses.
        assert lowest < accels.max() / robot.accel < 1.1
        assert lowest < -accels.min() / robot.accel < 1.1
        assert abs(speeds[-1]) < 1e-3
        assert np.ptp(poses[name][:, 2]) < 0.01
    drift = np.hypot(*(poses["spin"][:, 1:3] - starts["spin"][:2]).T).max()
    print(f"{kind} spin: {rates(poses['spin'])[1].min():.4f} rad/s, drift {drift:.5f} m")
    assert rates(poses["spin"])[1].min() == pytest.approx(-robot.turn_rate, rel=0.02)
    assert drift < 0.005
    assert abs(poses["idle"][:, 1:4] - starts["idle"]).max() < 1e-3
    assert max(rows[:, 4].max() for rows in poses.values()) < 0.01


def test_odometry_is_the_world_pose_far_from_the_origin_and_the_wheels_do_not_slip(drive):
    site = scenario(Track.through([[500_000, 4_000_000], [520_000, 4_000_000]]), [5], 60)
    start = (519_000.0, 4_000_000.0, math.pi / 2)
    wheels = ["run", "gz", "topic", "-e", "-n", "1", "--json-output", "-t", "/model/a/wheel_odometry"]
    disable = ["gz", "topic", "-t", "/model/a/enable", "-m", "gz.msgs.Boolean", "-p", "data: false"]
    script = [
        ["drive", "a", 1, 0],
        ["wait", 2],
        ["halted_by", "a", *disable],
        ["drive", "a", 1, 0],
        wheels,
    ]
    heard, poses = drive(site, {"a": start}, [*script, ["wait", 0.5]])

    counted = json.loads(heard["outputs"][-1].splitlines()[0])
    assert {"key": "frame_id", "value": ["a/odom"]} in counted["header"]["data"]
    assert poses["a"][0, 1:4] == pytest.approx(start, abs=1e-3)
    assert np.diff(poses["a"][:, 2]).min() > -1e-3
    assert poses["a"][-1, 2] - start[1] == pytest.approx(counted["pose"]["position"]["x"], abs=0.005)
    assert poses["a"][-1, 2] - start[1] > 1.5
    assert abs(rates(poses["a"])[0][-10:]).max() < 1e-3, "a disabled drive ignores commands"


@pytest.mark.parametrize(("spacing", "vehicles"), [(1, 2), (0, 15), (0, 16)])
def test_vehicles_are_solid_only_with_spacing(drive, gazebo, spacing, vehicles):
    if vehicles > 15 and not (8, 14) <= tuple(map(int, gazebo.version.split(".")[:2])) < (9, 0):
        pytest.skip(
            "the first and the sixteenth share a mask, and this Gazebo may have no collision categories"
        )
    starts = {f"v{index}": (0.0, float(index), 0.0) for index in range(vehicles - 1)}
    starts["last"] = (1.0, 0.0, 0.0)
    script = [["drive", "v0", 1, 0], ["wait", 2.5]]
    _, poses = drive(line(10, [5], 60, spacing=spacing), starts, script, ["v0", "last"])
    lead = poses["v0"][-1, 1] - poses["last"][-1, 1]
    if spacing:
        assert lead < -0.45
    else:
        assert lead > 0.3
        assert poses["last"][-1, 1] == pytest.approx(1, abs=1e-3)
