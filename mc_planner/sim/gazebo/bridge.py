"""The topics that cross between Gazebo and ROS."""

from __future__ import annotations

from collections.abc import Iterable

import yaml

WORLD = "mc_planner"
"""The world's name, which its services and its clock are under."""

# In Gazebo, for each vehicle: COMMANDS.format("mc0").
COMMANDS = "/model/{}/cmd_vel"
ENABLE = "/model/{}/enable"
TRUE_ODOMETRY = "/model/{}/true_odometry"
WHEEL_ODOMETRY = "/model/{}/wheel_odometry"


def bridge_yaml(names: Iterable[str], *, stamped: bool = False) -> str:
    """The bridge's `config_file`. The vehicles' ROS topics are relative to the bridge's namespace.

    Commands are TwistStamped if `stamped`, and otherwise Twist: one bridge cannot feed a topic from both.
    """
    twist = "geometry_msgs/msg/TwistStamped" if stamped else "geometry_msgs/msg/Twist"
    rows = [("/clock", f"/world/{WORLD}/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for name in names:
        rows += [
            (
                f"{name}/odom",
                TRUE_ODOMETRY.format(name),
                "nav_msgs/msg/Odometry",
                "gz.msgs.Odometry",
                "GZ_TO_ROS",
            ),
            (f"{name}/cmd_vel", COMMANDS.format(name), twist, "gz.msgs.Twist", "ROS_TO_GZ"),
            (f"{name}/enable", ENABLE.format(name), "std_msgs/msg/Bool", "gz.msgs.Boolean", "ROS_TO_GZ"),
        ]
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    return yaml.safe_dump([dict(zip(keys, row, strict=True)) for row in rows], sort_keys=False)
