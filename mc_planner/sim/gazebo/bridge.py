"""The topics that cross between Gazebo and ROS."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import yaml

WORLD = "mc_planner"
"""The world's name, which its services and its clock are under."""

CLOCK_TOPIC = f"/world/{WORLD}/clock"
CONTROL = f"/world/{WORLD}/control"
COLOURS = f"/world/{WORLD}/material_color"

# In Gazebo, for each vehicle: COMMAND_TOPIC.format("mc0").
COMMAND_TOPIC = "/model/{}/cmd_vel"
ENABLE = "/model/{}/enable"
TRUE_ODOMETRY = "/model/{}/true_odometry"
WHEEL_ODOMETRY = "/model/{}/wheel_odometry"

ROS_ENABLE = "{}/enable"
"""In ROS: false brakes a vehicle, and makes it ignore commands."""


class _Crossing(NamedTuple):
    """One bridged topic. The fields are the keys of the bridge's file."""

    ros_topic_name: str
    gz_topic_name: str
    ros_type_name: str
    gz_type_name: str
    direction: str


def bridge_yaml(names: Iterable[str], *, stamped: bool = False) -> str:
    """The bridge's `config_file`. The vehicles' ROS topics are relative to the bridge's namespace.

    Commands are TwistStamped if `stamped`, and otherwise Twist: one bridge cannot feed a topic from both.
    """
    clock = _Crossing("/clock", CLOCK_TOPIC, "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")
    crossings = [clock]
    for name in names:
        crossings += _vehicle_crossings(name, stamped)
    return yaml.safe_dump([crossing._asdict() for crossing in crossings], sort_keys=False)


def _vehicle_crossings(name: str, stamped: bool) -> list[_Crossing]:
    twist = "geometry_msgs/msg/TwistStamped" if stamped else "geometry_msgs/msg/Twist"
    odometry = "nav_msgs/msg/Odometry"
    return [
        _Crossing(f"{name}/odom", TRUE_ODOMETRY.format(name), odometry, "gz.msgs.Odometry", "GZ_TO_ROS"),
        _Crossing(f"{name}/cmd_vel", COMMAND_TOPIC.format(name), twist, "gz.msgs.Twist", "ROS_TO_GZ"),
        _Crossing(
            ROS_ENABLE.format(name), ENABLE.format(name), "std_msgs/msg/Bool", "gz.msgs.Boolean", "ROS_TO_GZ"
        ),
    ]
