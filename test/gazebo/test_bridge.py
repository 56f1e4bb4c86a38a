"""The bridge file against the graph of the real planner and monitor. It needs rclpy, and no Gazebo."""

import importlib.util
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from mc_planner.io import load_scenario
from mc_planner.ros.localhost import stay_on_localhost
from mc_planner.sim.gazebo import bridge_yaml

ROOT = Path(__file__).resolve().parents[2]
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


@pytest.fixture
def observer(tmp_path, monkeypatch):
    """A node on localhost, in a domain that the processes started from here share."""
    if importlib.util.find_spec("rclpy") is None and (sys.platform, platform.machine()) != (
        "linux",
        "x86_64",
    ):
        pytest.skip("rclpy is missing, and the ROS wheels are for x86_64 Linux only")
    import rclpy

    stay_on_localhost()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(80 + os.getpid() % 20))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))
    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("observer", context=context)
    yield node
    node.destroy_node()
    context.shutdown()


@pytest.mark.parametrize("stamped", [False, True])
def test_the_bridge_has_the_topics_and_types_that_the_nodes_use(observer, stamped):
    names, namespace = load_scenario(SCENARIO).vehicles.names, f"/yard{os.getpid()}_{stamped}"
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

    arguments = ["--ros-args", "-r", f"__ns:={namespace}", "--params-file", "config/gazebo.params.yaml"]
    arguments += ["-p", "scenario:=config/gazebo_line.yaml", "-p", f"stamped_cmd_vel:={stamped}"]
    nodes = [
        subprocess.Popen([sys.executable, "-m", f"mc_planner.ros.nodes.{node}", *arguments], cwd=ROOT)
        for node in ("planner", "monitor")
    ]
    try:
        deadline = time.monotonic() + 60
        while not in_use() >= expected and time.monotonic() < deadline:
            time.sleep(0.1)
        assert in_use() == expected
    finally:
        for node in nodes:
            node.terminate()
        for node in nodes:
            node.wait()
