"""What the launch files share. Import it only from one: it needs `launch` and `launch_ros`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

ARGUMENTS = {
    "namespace": ("", "The namespace of the fleet's nodes and topics."),
    "params_file": ("", "A ROS parameter file, read after the package's own."),
    "stamped_cmd_vel": ("", "true to send TwistStamped in place of Twist."),
}
"""The launch arguments that every file has: the default and a description. Empty leaves a parameter alone."""

SITE_ARGUMENTS = {
    "plan": ("", "A plan file to start from, in place of solving."),
    "rviz": ("false", "true to open RViz."),
}
"""Those of the files that start the planner and the monitor, beside `scenario`."""


def config(name: str) -> str:
    """The path of an installed file of config/."""
    return str(Path(get_package_share_directory("mc_planner"), "config", name))


def describe(
    arguments: dict[str, tuple[str | None, str]], actions: Callable[[dict[str, str]], list[Any]]
) -> LaunchDescription:
    """Declare the arguments, and call `actions` with their values. A default of None makes one required."""
    arguments = {**ARGUMENTS, **arguments}

    def start(context: LaunchContext) -> list[Any]:
        return actions({name: context.launch_configurations[name] for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def node(
    executable: str, values: dict[str, str], defaults: str, name: str | None = None, **parameters: Any
) -> Node:
    """One of our nodes. Later parameters win: the file `defaults`, `params_file`, then `parameters`."""
    if values["stamped_cmd_vel"]:
        parameters["stamped_cmd_vel"] = is_true(values, "stamped_cmd_vel")
    given = {
        key: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for key, value in parameters.items()
        if value != ""
    }
    if values["params_file"] and not Path(values["params_file"]).is_file():
        raise FileNotFoundError(f"params_file: {values['params_file']} is not a file")
    return Node(
        package="mc_planner",
        executable=executable,
        name=name,
        namespace=values["namespace"] or None,
        parameters=[config(defaults), *filter(None, [values["params_file"], given])],
        output="screen",
        on_exit=lambda event, context: Shutdown(reason="bad input") if event.returncode == 2 else None,
    )


def site_nodes(values: dict[str, str], defaults: str, **parameters: Any) -> list[Node]:
    """The planner, the monitor and, on request, RViz."""
    parameters.update(scenario=values["scenario"], plan=values["plan"])
    nodes = [node(executable, values, defaults, **parameters) for executable in ("planner", "monitor")]
    if is_true(values, "rviz"):
        arguments = ["-d", config("mc_planner.rviz")]
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=values["namespace"] or None,
                arguments=arguments,
            )
        )
    return nodes


def is_true(values: dict[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "false"):
        raise ValueError(f"{name} must be true or false, not {values[name]!r}")
    return values[name].lower() == "true"
