"""What only `mc-planner run --gazebo` has: its faults, its window, and how it ends."""

import re
from pathlib import Path

import pytest
from gazebo.judge import Life, assert_well_kept

from mc_planner import load_scenario

CONFIG = Path(__file__).resolve().parents[2] / "config"
RING = CONFIG / "gazebo_ring.yaml"
only_by_run = pytest.mark.parametrize("way", ["run"], indirect=True)


def test_the_example_runs_for_its_duration_and_ends_with_status_0(record, run_command):
    command = [*run_command, RING, "--headless", "--speed", "inf", "--duration", "40"]
    heard = record([command], ["mc0"], [["ended"]])
    assert (heard["statuses"], heard["survivors"]) == ([0], [])
    assert "3 driving, 1 spare, 0 lost" in heard["log"] and "No deadline was missed" in heard["log"]


@only_by_run
def test_a_vehicle_that_fails_truly_stops_and_the_rest_keep_clear_of_it(patrol):
    heard, (life,) = patrol(RING, [["says", "lost: mc1"], ["wait", 70]], fail="mc1@15")
    orders = life.orders[-1]
    reachable = [sensor not in orders.unreachable for sensor in life.scenario.sensors.ids]
    assert life.driven("mc1") > 1 and life.driven("mc1", 17) < 0.01
    assert orders.lost == ("mc1",) and sum(reachable) >= 5
    assert life.end - life.joined(-1) > 30 and life.gaps(life.joined(-1))[reachable].max() <= 1
    assert life.clearance() > 0 and "vehicle mc1 fails" in heard["log"]


@only_by_run
def test_noisy_poses_and_a_slow_base_together(patrol):
    faults = "noise:all@0=0.05,slowdown:mc0@10+8=0.7"
    heard, (life,) = patrol(CONFIG / "gazebo_line.yaml", [["wait", 100]], faults=faults)
    assert_well_kept("noise", heard, life, 55)


@pytest.mark.parametrize(
    ("victim", "status"),
    [("mc_planner run", -9), ("nodes.gazebo", 1), ("gz.sim", 1), ("relay.py send", 1), ("nodes.planner", 1)],
)
def test_no_process_is_left_after_kill_9(record, run_command, victim, status):
    heard = record([[*run_command, RING, "--headless"]], ["mc0"], [["seen"], ["kill", victim]])
    assert (heard["statuses"], heard["survivors"]) == ([status], [])
    assert "Traceback" not in heard["log"]
    assert status == -9 or re.search("ended with status (-9|137)", heard["log"])


def test_a_stalled_planner_holds_the_world_back(record, run_command):
    """At the speed asked for, the robots would drive on blind for ten simulated seconds."""
    script = [["seen"], ["joined"], ["wait", 10], ["stall", "nodes.planner", 1.0], ["wait", 30]]
    heard = record([[*run_command, RING, "--headless", "--speed", "10"]], ["mc0", "mc1", "mc2"], script)
    life = Life(load_scenario(RING), heard["lives"][0])
    assert life.straying() <= 0.2 and life.gaps(life.joined(0)).max() <= 1


LONG_LINE = """
track: {points: [[3000, 2000], [3400, 2300]]}
sensors: [{position: 0, period: 30 min}, {position: 500, period: 30 min}]
vehicles: {max_speed: 1, max_accel: 1, spacing: 1.5, names: [mc0]}
"""


@pytest.mark.parametrize("size", ["small", "large"])
def test_the_first_view_shows_the_robots_and_the_lamps_their_deadlines(
    record, run_command, screen, tmp_path, size
):
    if size == "small":
        options = [RING, "--speed", "3"]
        script = [["seen_on_screen", "cyan", "blue", "green", "amber"], ["run", *run_command[:3], "pause"]]
        script += [["seen_on_screen", "red"]]
    else:
        (tmp_path / "site.yaml").write_text(LONG_LINE)
        options = [tmp_path / "site.yaml", "--speed", "3"]
        script = [["seen_on_screen", "cyan"], ["wait", 40], ["seen_on_screen", "cyan"]]
    script = [["open_screen", screen], ["launch", *run_command, *options], *script, ["kill", "nodes.gazebo"]]
    assert record([], ["mc0"], script)["survivors"] == []
