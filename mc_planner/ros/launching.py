"""What the launch files share. Import it only from one: it needs `launch` and `launch_ros`."""

from __future__ import annotations

import atexit
import math
import shutil
import signal
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from .parameter_file import without_parameters

ExitHandler = Callable[[ProcessExited, LaunchContext], Any]

_BAD_INPUT = 2
"""The exit status of a node that refuses its scenario or its parameters."""
_INTERRUPT_STATUSES = (-signal.SIGINT, 128 + signal.SIGINT)
"""The exit statuses after Ctrl-C, which may end a process before the launch itself has heard of it."""


@dataclass(frozen=True)
class Argument:
    """A launch argument. An empty one leaves its parameter alone, and a default of None makes it required."""

    name: str
    description: str
    default: str | None = ""


_TEXT_PARAMETERS = (
    Argument("cmd_vel_topic", "Where each vehicle's commands go, such as {vehicle}/cmd_vel_nav."),
    Argument("odom_topic", "Where each vehicle's odometry comes from, such as {vehicle}/odometry/filtered."),
    Argument("lock_topic", "Each vehicle's lock, a std_msgs/Bool, such as {vehicle}/pause_navigation."),
    Argument("battery_topic", "Each vehicle's own battery, such as {vehicle}/platform/bms/state."),
    Argument("pose_source", "Where poses come from: map, wheel, amcl, gps or tf."),
)
"""Arguments that every node gets as they are, as the parameters of the same names."""
COMMON_ARGUMENTS = (
    Argument("namespace", "The namespace of the fleet's nodes and topics."),
    Argument("params_file", "A ROS parameter file, read after the package's own."),
    Argument("stamped_cmd_vel", "true to send TwistStamped in place of Twist."),
    *_TEXT_PARAMETERS,
)
SITE_ARGUMENTS = (
    Argument("plan", "A plan file to start from, in place of solving."),
    Argument("rviz", "true to open RViz.", "false"),
)
USE_SIM_TIME = Argument("use_sim_time", "true to follow /clock.")
CHARGES = Argument("charges", "Batteries that are not full at the start: mc0=0.5,mc1=0.8.")
NETWORK = Argument("network", "true to keep the environment's discovery settings, not localhost.", "false")


class ArgumentValues:
    """The values of a launch file's arguments. Each reads as None where it is empty."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self._values = values

    def text(self, name: str) -> str | None:
        return self._values[name] or None

    def flag(self, name: str) -> bool | None:
        text = self.text(name)
        if text is None:
            return None
        if text.lower() not in ("true", "false"):
            raise ValueError(f"{name} must be true or false, not {text!r}")
        return text.lower() == "true"

    def positive_number(self, name: str) -> float | None:
        text = self.text(name)
        if text is None:
            return None
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not number > 0:
            raise ValueError(f"{name} must be a number above 0, not {text!r}")
        return number


def describe(
    arguments: Sequence[Argument], actions: Callable[[ArgumentValues], list[Action]]
) -> LaunchDescription:
    """Declare `arguments` and the common ones, and call `actions` with their values."""
    arguments = [*arguments, *COMMON_ARGUMENTS]

    def start(context: LaunchContext) -> list[Action]:
        values = {argument.name: context.launch_configurations[argument.name] for argument in arguments}
        return actions(ArgumentValues(values))

    declared = [
        DeclareLaunchArgument(argument.name, default_value=argument.default, description=argument.description)
        for argument in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def config(name: str) -> str:
    """The path of an installed file of config/."""
    return str(Path(get_package_share_directory("mc_planner"), "config", name))


def scratch_folder(purpose: str) -> Path:
    """A new folder that lasts as long as the launch."""
    folder = Path(tempfile.mkdtemp(prefix=f"mc_planner_{purpose}_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def has_failed(event: ProcessExited, context: LaunchContext) -> bool:
    """Whether a process ended badly, and of its own accord."""
    return not context.is_shutdown and event.returncode != 0 and event.returncode not in _INTERRUPT_STATUSES


def end_launch(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    """End the launch with a process that it cannot do without: with status 1, if that process failed."""
    if has_failed(event, context):
        # Only an exception gives `ros2 launch` a status other than 0.
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}: see above")
    if context.is_shutdown:
        return None
    return Shutdown(reason=f"{event.process_name} has ended")


def end_launch_with_last_of(count: int) -> ExitHandler:
    """A handler for `count` nodes, each worth keeping without the rest. Bad input still ends them all."""
    ended = []

    def on_exit(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
        ended.append(event)
        if event.returncode == _BAD_INPUT or len(ended) == count:
            return end_launch(event, context)
        return None

    return on_exit


def node(
    executable: str,
    given: ArgumentValues,
    defaults: str,
    parameters: Mapping[str, object],
    *,
    name: str | None = None,
    on_exit: ExitHandler = end_launch,
) -> Node:
    """One of our nodes. `parameters` that are not None win over `params_file`, and that over `defaults`."""
    parameters = {
        "stamped_cmd_vel": given.flag("stamped_cmd_vel"),
        **{argument.name: given.text(argument.name) for argument in _TEXT_PARAMETERS},
        **parameters,
    }
    chosen = {key: _verbatim(value) for key, value in parameters.items() if value is not None}
    files = [config(defaults)]
    if params_file := given.text("params_file"):
        copy = scratch_folder("params") / Path(params_file).name
        copy.write_text(without_parameters(Path(params_file), chosen), encoding="utf-8")
        files.append(str(copy))
    return Node(
        package="mc_planner",
        executable=executable,
        name=name,
        namespace=given.text("namespace"),
        parameters=[*files, chosen],
        output="screen",
        on_exit=on_exit,
    )


def site_nodes(
    given: ArgumentValues,
    defaults: str,
    parameters: Mapping[str, object],
    *,
    on_exit: ExitHandler = end_launch,
) -> list[Node]:
    """The planner, the monitor and, on request, RViz."""
    parameters = {"scenario": given.text("scenario"), "plan": given.text("plan"), **parameters}
    nodes = [
        node("planner", given, defaults, parameters, on_exit=on_exit),
        node("monitor", given, defaults, parameters, on_exit=on_exit),
    ]
    if given.flag("rviz"):
        layout = ["-d", config("mc_planner.rviz")]
        nodes.append(
            Node(package="rviz2", executable="rviz2", namespace=given.text("namespace"), arguments=layout)
        )
    return nodes


def _verbatim(value: object) -> object:
    """Keep launch from reading a text as YAML, which would make a mapping of `{vehicle}`."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value
