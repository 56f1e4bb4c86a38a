"""Fleets in Gazebo, started either way and judged on true poses. `-s` prints the figures."""

import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from gazebo.judge import assert_well_kept

from mc_planner import save_plan, solve
from mc_planner.cli.main import cli
from mc_planner.io import load_scenario

CONFIG = Path(__file__).resolve().parents[2] / "config"
SERVICE = ["run", "gz", "service", "--reptype", "gz.msgs.Boolean", "--timeout", "20000", "-s"]
CONTROL = [*SERVICE, "/world/mc_planner/control", "--reqtype", "gz.msgs.WorldControl", "--req"]
REMOVE = [*SERVICE, "/world/mc_planner/remove", "--reqtype", "gz.msgs.Entity", "--req"]


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["line", "ring"])
def test_ten_longest_periods_with_no_deadline_missed(patrol, shape):
    path = CONFIG / f"gazebo_{shape}.yaml"
    duration = 10 * load_scenario(path).sensors.periods.max()
    heard, (life,) = patrol(path, [["graph"], ["wait", duration + 0.2], ["odometry", "mc0"]])

    assert_well_kept(shape, heard, life, life.joined(0))
    assert life.end - life.joined(0) >= duration
    assert len(life.orders) == 1, "nothing called for a replan"
    assert sum(life.driven(name) > duration / 4 for name in life.poses) == 3
    assert life.driven("mc3") < 0.01
    assert not [name for time, name in life.violations if time > life.joined(0) + duration / 10]
    assert (heard["publishers"]["/clock"], heard["frame"]) == (1, "map")


@pytest.mark.slow
def test_five_periods_on_a_real_circuit_whose_turns_spike_the_odometry(patrol, shared, tmp_path):
    """As a heading crosses -120 degrees, Gazebo reports a turn rate of about 62 rad/s for two messages."""
    path = shared / "faults/field/23-turn-rate-spike/scenario.yaml"
    scenario = load_scenario(path)
    plan = solve(scenario, time_limit=None, work=200)
    save_plan(plan, tmp_path / "plan.json")
    duration = 5 * scenario.sensors.periods.max()
    script = [["wait", duration + 0.2]]
    heard, (life,) = patrol(path, script, plan.names, plan=tmp_path / "plan.json")

    print(f"\n{plan.chargers} vehicles; the highest turn rate reported was {heard['turn_rate']:.1f} rad/s")
    assert_well_kept("the circuit", heard, life, life.joined(0))
    assert life.end - life.joined(0) >= duration
    assert life.straying() <= 0.15
    assert life.violations == []
    assert len(life.orders) == 1, "nothing called for a replan"


def test_the_rest_recover_when_a_vehicle_stops_on_the_ring(patrol):
    # Midway between two sensors, so that it stands in the way of neither.
    ready = [["real_time", True], ["enable", "mc0", True]]
    stop = [["passing", "mc0", 3.4, 0], ["enable", "mc0", False], ["mark", "fault"], ["real_time", False]]
    heard, (life,) = patrol(CONFIG / "gazebo_ring.yaml", [*ready, *stop, ["wait", 100]])

    fault, orders = heard["marks"]["fault"][0], life.orders[-1]
    recovered = life.joined(-1)
    print(
        f"\nreplanned {life.ordered - fault:.1f} s after the stop, rejoined {recovered - fault:.1f} s after; "
        f"worst gap meanwhile {life.gaps(life.joined(0)).max():.2f} of its period; late: {life.violations}"
    )
    assert life.driven("mc0", fault + 2) < 0.01
    assert (orders.lost, orders.unreachable) == (("mc0",), ())
    assert sorted(orders.joins) == ["mc1", "mc2", "mc3"]
    assert_well_kept("a stopped vehicle", heard, life, recovered)
    assert life.end - recovered > 60


def test_a_spare_takes_over_from_a_vehicle_that_is_removed(patrol, tmp_path):
    """Also: the paper's model, with no limit but speed, and a robot of the user's own."""
    path = tmp_path / "bare.yaml"
    path.write_text(
        "track: {shape: line, length: 4}\n"
        "sensors: [{id: a, position: 0, period: 12}, {id: b, position: 4, period: 12}]\n"
        "vehicles: {max_speed: 1, names: [first, second]}\n"
    )
    script = [["wait", 10], [*REMOVE, 'name: "first", type: MODEL'], ["wait", 30]]
    _, (life,) = patrol(path, script, model=Path(__file__).with_name("cart.sdf"))

    assert (life.orders[-1].lost, list(life.orders[-1].joins)) == (("first",), ["second"])
    del life.poses["first"]
    assert life.end - life.joined(-1) > 15
    assert life.gaps(life.joined(-1)).max() <= 1
    assert life.straying() <= 0.2


def test_clearing_a_removed_vehicle_opens_the_line_again(patrol, tmp_path):
    path = tmp_path / "aisle.yaml"
    path.write_text(
        "track: {shape: line, length: 10}\n"
        "sensors: [{position: 0, period: 25}, {position: 3, period: 25}, {position: 7, period: 25},"
        " {position: 10, period: 15}]\n"
        "vehicles: {max_speed: 1, max_accel: 1, spacing: 1, names: [first, second]}\n"
    )
    remove = [*REMOVE, 'name: "first", type: MODEL']
    clear = ["run", sys.executable, "-m", "mc_planner", "clear", "first"]
    _, (life,) = patrol(path, [["wait", 2], remove, ["says", "unreachable"], clear, ["wait", 30]])

    assert any(orders.unreachable for orders in life.orders)
    assert (life.orders[-1].unreachable, list(life.orders[-1].joins)) == ((), ["second"])
    assert life.poses["second"][:, 1].min() < 0.3


def test_a_pause_and_a_reset_cause_no_violation(patrol, tmp_path):
    """Also: a fleet with no names, in a namespace, on stamped commands."""
    path = tmp_path / "nameless.yaml"
    path.write_text(
        "track: {points: [[20, 10], [28, 10]]}\n"
        "sensors: [{position: 0, period: 10}, {position: 2, period: 10},"
        " {position: 6, period: 10}, {position: 8, period: 10}]\n"
        "vehicles: {max_speed: 1, max_accel: 1, charge_time: 0.5, spacing: 1}\n"
        "margin: 0.2\n"
    )
    pause = [
        ["paused_by", *CONTROL[1:], "pause: true"],
        ["mark", "paused"],
        ["sleep", 11],
        ["mark", "rested"],
    ]
    reset = [["reset_by", *CONTROL[1:], "reset: {all: true}"], ["seen"], ["joined"], ["wait", 12]]
    script = [["wait", 2], *pause, [*CONTROL, "pause: false"], ["wait", 11], *reset]
    heard, lives = patrol(path, script, ["mc0", "mc1"], namespace="yard", stamped_cmd_vel="true", speed="1")

    assert heard["marks"]["paused"][0] == heard["marks"]["rested"][0]
    assert len(lives) == 2
    for life in lives:
        assert life.violations == []
        assert [orders.lost for orders in life.orders] == [()]
        assert life.gaps(life.joined(0)).max() <= 1
        assert life.straying() <= 0.2


def test_a_robot_that_is_disabled_at_a_sensor_does_not_charge_it(patrol):
    ready = [["real_time", True], ["enable", "mc0", True], ["says", "planned on time"]]
    stop = [["standing", "mc0", 2, 0], ["enable", "mc0", False], ["real_time", False]]
    heard, (life,) = patrol(CONFIG / "gazebo_ring.yaml", [*ready, *stop, ["says", "overdue: door"]])

    assert life.poses["mc0"][-1, 1:3] == pytest.approx([2, 0], abs=life.scenario.vehicles.reach)
    assert life.orders[-1].unreachable == ("door",) and "unreachable: door" in heard["said"][-1]


@pytest.mark.parametrize("way", ["launch"], indirect=True)
def test_a_written_world_runs_as_it_is_and_the_launch_ends_with_gazebo(patrol, tmp_path):
    path, folder = CONFIG / "gazebo_line.yaml", tmp_path / "my world"
    CliRunner().invoke(cli, ["world", str(path), "-o", str(folder), "--stamped-cmd-vel", "--time-limit", "0"])
    stop = [*SERVICE, "/server_control", "--reqtype", "gz.msgs.ServerControl", "--req", "stop: true"]
    heard, (life,) = patrol(path, [["wait", 4], ["ended_by", *stop[1:]]], world=folder)

    assert life.driven("mc0") > 1
    assert "user interrupted" not in heard["log"]
