"""What a launch does to parameter files and to the environment. None of it needs `launch`."""

import os

import pytest
import yaml
from rig import SHUTTLE

from mc_planner.model import InputError
from mc_planner.ros.localhost import stay_on_localhost
from mc_planner.ros.parameter_file import without_parameters

BY_NAME = """
yard:
  mc_monitor:
    ros__parameters:
      pose_source: amcl
      max_skew: 1e-1
      r0: {odom_topic: own}
/**:
  ros__parameters: {pose_source: gps}
"""


def test_a_parameter_is_taken_out_under_every_node_and_the_rest_keep_their_spelling(tmp_path):
    (tmp_path / "fleet.yaml").write_text(BY_NAME)
    text = without_parameters(tmp_path / "fleet.yaml", ["pose_source", "odom_topic"])
    kept = {"max_skew": "1e-1", "r0": {"odom_topic": "own"}}
    assert yaml.safe_load(text)["yard"]["mc_monitor"]["ros__parameters"] == kept
    assert "pose_source" not in text and "max_skew: 1e-1" in text


def test_ros_lets_a_file_keyed_by_node_name_win_until_the_parameter_is_taken_out(rig):
    rig.write(SHUTTLE)
    (rig.folder / "first.yaml").write_text("/**:\n  ros__parameters: {scenario: site.yaml}\n")
    (rig.folder / "fleet.yaml").write_text(BY_NAME)
    (rig.folder / "cut.yaml").write_text(without_parameters(rig.folder / "fleet.yaml", ["pose_source"]))
    (rig.folder / "last.yaml").write_text("/**:\n  ros__parameters: {pose_source: map}\n")

    def settings(middle):
        files = [word for name in ("first.yaml", middle, "last.yaml") for word in ("--params-file", name)]
        monitor = rig.module("mc_planner.ros.nodes.monitor", "--ros-args", "-r", "__ns:=/yard", *files)
        rig.until(lambda: "max_skew=0.1" in rig.log(monitor) or monitor.poll() is not None)
        return rig.log(monitor)

    assert "pose_source='amcl'" in settings("fleet.yaml")
    assert "pose_source='map'" in settings("cut.yaml")


@pytest.mark.parametrize(("text", "cause"), [("a: [", "is not YAML"), ("- rate", "starts with `/")])
def test_a_file_that_holds_no_parameters_is_named(tmp_path, text, cause):
    (tmp_path / "fleet.yaml").write_text(text)
    with pytest.raises(InputError, match=f"fleet.yaml: .*{cause}"):
        without_parameters(tmp_path / "fleet.yaml", [])


@pytest.mark.parametrize(
    ("chosen", "used"),
    [("rmw_zenoh_cpp", "rmw_fastrtps_cpp"), ("rmw_cyclonedds_cpp", "rmw_cyclonedds_cpp")],
)
def test_a_simulation_keeps_only_a_middleware_that_obeys_the_discovery_range(
    monkeypatch, caplog, chosen, used
):
    environment = {"RMW_IMPLEMENTATION": chosen, "ROS_STATIC_PEERS": "localhost"}
    monkeypatch.setattr(os, "environ", environment)
    stay_on_localhost()
    assert environment == {"RMW_IMPLEMENTATION": used, "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    assert ("may reach other machines" in caplog.text) == (chosen != used)


def test_run_with_sim_leaves_zenoh_before_ros_starts(rig):
    rig.write(SHUTTLE)
    arguments = ["run", "site.yaml", "--sim", "--speed", "inf", "--duration", "2", "-p", "time_limit:=0.2"]
    run = rig.module("mc_planner", *arguments, env=rig.env | {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"})
    assert rig.ended(run) == 0
    assert "rmw_zenoh_cpp may reach other machines" in rig.log(run)
