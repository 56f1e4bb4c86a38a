"""The planner and the monitor driving robots in Gazebo Harmonic, on its clock."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.action import Action
from launch.actions import ExecuteProcess, LogInfo
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from mc_planner.io import load_scenario
from mc_planner.ros.launching import (
    CHARGES,
    NETWORK,
    SITE_ARGUMENTS,
    Argument,
    ArgumentValues,
    config,
    describe,
    end_launch,
    has_failed,
    node,
    scratch_folder,
    site_nodes,
)
from mc_planner.ros.localhost import gazebo_on_localhost, partition_gazebo, stay_on_localhost

DEFAULTS = "gazebo.params.yaml"
WORLD_OPTIONS = ("plan", "model", "speed")
"""The arguments that `mc-planner world` takes under the same names."""


def actions(given: ArgumentValues) -> list[Action]:
    require_gazebo()
    for name in ("gui", "rviz", "collisions"):  # Refuse a slip now, not after the search.
        given.flag(name)
    if given.text("faults") or given.text("charges"):
        require_batteries(given)
    if not given.flag("network"):
        stay_on_localhost()
        gazebo_on_localhost()
    hint = LogInfo(msg=partition_gazebo())

    folder = given.text("world")
    if folder is None:
        return [hint, write_and_run_world(given)]
    if any(given.text(name) for name in WORLD_OPTIONS) or given.flag("collisions") is False:
        raise ValueError("with world:=, give plan, model, speed and collisions to `mc-planner world` instead")
    return [hint, *run_world(given, Path(folder).absolute())]


def require_gazebo() -> None:
    missing = []
    if not has_simulator():
        missing.append("Gazebo (the command `gz sim`)")
    try:
        get_package_prefix("ros_gz_bridge")
    except PackageNotFoundError:
        missing.append("ros_gz_bridge")
    if missing:
        distro = os.environ.get("ROS_DISTRO", "jazzy")
        package = "ros-humble-ros-gzharmonic" if distro == "humble" else f"ros-{distro}-ros-gz"
        raise RuntimeError(
            f"cannot find {' or '.join(missing)}. Run `sudo apt install {package}` and source ROS again; "
            "or use simulator.launch.py, which needs no Gazebo"
        )


def has_simulator() -> bool:
    """Gazebo Classic has a `gz` too, and so have Gazebo's libraries without the simulator."""
    if not shutil.which("gz"):
        return False
    return subprocess.run(["gz", "sim", "--versions"], capture_output=True).returncode == 0


def write_and_run_world(given: ArgumentValues) -> Action:
    """Solve once, for both the world and the planner, so that they have the same fleet."""
    folder = scratch_folder("world")
    command = [sys.executable, "-m", "mc_planner", "world", f"--output={folder}"]
    command += [f"--{name}={given.text(name)}" for name in WORLD_OPTIONS if given.text(name)]
    if given.flag("stamped_cmd_vel"):
        command.append("--stamped-cmd-vel")
    if given.flag("collisions") is False:
        command.append("--no-collisions")
    command += ["--", given.text("scenario") or ""]

    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action] | Action | None:
        succeeded = event.returncode == 0 and not context.is_shutdown
        # A plan that misses a deadline gives status 1 and a world, which is still worth seeing.
        late_plan = has_failed(event, context) and (folder / "world.sdf").exists()
        if succeeded or late_plan:
            return run_world(given, folder)
        return end_launch(event, context)

    return ExecuteProcess(cmd=command, name="world", output="screen", on_exit=on_exit)


def run_world(given: ArgumentValues, folder: Path) -> list[Action]:
    world = written_file(folder, "world.sdf")
    bridge = written_file(folder, "bridge.yaml")
    plan = written_file(folder, "plan.json")

    # The nodes send the type that the bridge takes, whatever a parameter file says.
    stamped = takes_stamped_commands(bridge)
    if given.flag("stamped_cmd_vel") not in (None, stamped):
        raise ValueError(f"stamped_cmd_vel:={given.text('stamped_cmd_vel')} disagrees with {bridge}")

    started = [
        gazebo_process("gazebo", "-s", "-r", str(world)),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=given.text("namespace"),
            parameters=[{"config_file": str(bridge)}],
            output="screen",
            on_exit=end_launch,
        ),
        *site_nodes(given, DEFAULTS, {"plan": str(plan), "stamped_cmd_vel": stamped}),
    ]
    if has_batteries(given):
        troubles = {"faults": given.text("faults"), "charges": given.text("charges")}
        started.append(node("gazebo_batteries", given, DEFAULTS, troubles))
    if given.flag("gui"):
        started.append(gazebo_process("gazebo_window", "-g"))
    return started


def written_file(folder: Path, name: str) -> Path:
    path = folder / name
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing: write it with `mc-planner world SCENARIO -o {folder}`")
    return path


def takes_stamped_commands(bridge: Path) -> bool:
    topics = yaml.safe_load(bridge.read_bytes())
    return any(topic.get("ros_type_name", "").endswith("/TwistStamped") for topic in topics)


def has_batteries(given: ArgumentValues) -> bool:
    return load_scenario(given.text("scenario") or "").vehicles.battery is not None


def require_batteries(given: ArgumentValues) -> None:
    if not has_batteries(given):
        scenario = given.text("scenario")
        raise ValueError(f"faults and charges are of batteries, and {scenario} has no vehicles.battery")


def gazebo_process(name: str, *options: str) -> Action:
    """The server or the window. Started apart and with no shell, each gets launch's signals itself."""
    # Gazebo does not wait for commands. On a busy machine it should slow down, rather than starve the nodes.
    command = ["nice", "gz", "sim", *options]
    return ExecuteProcess(cmd=command, name=name, output="screen", on_exit=end_launch)


def generate_launch_description() -> LaunchDescription:
    arguments = [
        Argument("scenario", "The scenario file.", config("gazebo_ring.yaml")),
        Argument("gui", "false for no Gazebo window.", "true"),
        Argument("speed", "Run up to this many times faster than real time."),
        Argument("model", "An SDFormat file with your own robot."),
        Argument("collisions", "false lets vehicles pass through each other despite spacing.", "true"),
        Argument("world", "A folder from `mc-planner world`, to run as it is."),
        Argument("faults", "Weak batteries and dead docks: weak-battery:mc0@60=1.5,dead-dock:home@90+30."),
        CHARGES,
        NETWORK,
        *SITE_ARGUMENTS,
    ]
    return describe(arguments, actions)
