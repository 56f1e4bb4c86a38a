"""The bridge file against the graph of the real planner and monitor. It needs rclpy, and no Gazebo."""

import os
import sys

import pytest
import yaml
from rig import ROOT

from mc_planner.io import load_scenario
from mc_planner.model import InputError
from mc_planner.ros.gazebo import installation
from mc_planner.sim.gazebo import bridge_yaml

SCENARIO = ROOT / "config" / "gazebo_line.yaml"
GZ_TYPES = {
    "rosgraph_msgs/msg/Clock": "gz.msgs.Clock",
    "nav_msgs/msg/Odometry": "gz.msgs.Odometry",
    "geometry_msgs/msg/Twist": "gz.msgs.Twist",
    "geometry_msgs/msg/TwistStamped": "gz.msgs.Twist",
    "std_msgs/msg/Bool": "gz.msgs.Boolean",
}


@pytest.mark.parametrize("stamped", [False, True])
def test_each_entry_has_the_five_keys_one_direction_and_a_topic_of_its_own(stamped):
    rows = yaml.safe_load(bridge_yaml(["on", "null"], stamped=stamped))
    for row in rows:
        assert set(row) == {"ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"}
        assert row["direction"] in ("GZ_TO_ROS", "ROS_TO_GZ")
        assert row["gz_type_name"] == GZ_TYPES[row["ros_type_name"]]
    assert (
        len({row["gz_topic_name"] for row in rows})
        == len({row["ros_topic_name"] for row in rows})
        == len(rows)
    )
    assert [row["ros_topic_name"] for row in rows if "Clock" in row["ros_type_name"]] == ["/clock"]


@pytest.mark.parametrize("stamped", [False, True])
def test_the_bridge_has_the_topics_and_types_that_the_nodes_use(rig, stamped):
    observer, names, namespace = rig.node, load_scenario(SCENARIO).vehicles.names, "/yard"
    expected = set()
    for row in yaml.safe_load(bridge_yaml(names, stamped=stamped)):
        topic = os.path.join(namespace, row["ros_topic_name"])
        if not topic.endswith("/enable"):  # That one is the user's.
            readers = ["mc_planner"] + ["mc_monitor"] * (row["direction"] == "GZ_TO_ROS")
            expected |= {(node, topic, row["ros_type_name"], row["direction"]) for node in readers}

    def in_use():
        """Whatever the nodes have of a type that a robot or its clock speaks."""
        return {
            (end.node_name, topic, end.topic_type, direction)
            for topic, _ in observer.get_topic_names_and_types()
            for direction, ends in (
                ("GZ_TO_ROS", observer.get_subscriptions_info_by_topic(topic)),
                ("ROS_TO_GZ", observer.get_publishers_info_by_topic(topic)),
            )
            for end in ends
            if end.node_namespace == namespace and end.topic_type in GZ_TYPES and "Bool" not in end.topic_type
        }

    arguments = [
        "--ros-args",
        "-r",
        f"__ns:={namespace}",
        "--params-file",
        ROOT / "config/gazebo.params.yaml",
    ]
    arguments += ["-p", f"scenario:={SCENARIO}", "-p", f"stamped_cmd_vel:={stamped}", "-p", "listen_time:=0"]
    for node in ("planner", "monitor"):
        rig.module(f"mc_planner.ros.nodes.{node}", *arguments)
    rig.until(lambda: in_use() >= expected, "the nodes' topics")
    assert in_use() == expected


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "Gazebo is not installed"),
        ("exit 255", "Gazebo is not installed"),
        ("echo 8.9.0", "no Python has the bindings of"),
    ],
    ids=["no gz", "a gz with no simulator", "no bindings"],
)
def test_without_a_gazebo_to_talk_to_it_says_what_to_install(tmp_path, monkeypatch, script, cause):
    (tmp_path / "gz.py").write_text("raise ImportError")  # It hides any real bindings.
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(installation, "_OWN_PREFIX", tmp_path)
    if script:
        (tmp_path / "gz").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "gz").chmod(0o755)
    with pytest.raises(InputError, match=f"{cause}.*make gazebo-setup"):
        installation.find_gazebo()
