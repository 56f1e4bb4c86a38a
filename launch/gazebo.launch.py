"""The planner and the monitor driving robots in Gazebo Harmonic, on its clock."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node

from mc_planner.ros.launching import SITE_ARGUMENTS, config, describe, is_true, site_nodes
from mc_planner.ros.localhost import stay_on_localhost

FILES = ("world.sdf", "bridge.yaml", "plan.json")
# Gazebo does not wait for commands. On a busy machine it should slow down, rather than starve the planner.
GAZEBO = ("nice", "gz", "sim")


def actions(values):
    require_gazebo()
    for name in ("gui", "rviz", "collisions"):  # Refuse a slip now, not after the search.
        is_true(values, name)
    if not is_true(values, "network"):
        stay_on_localhost()
        os.environ["GZ_IP"] = "127.0.0.1"
        os.environ.pop("GZ_RELAY", None)
    # Gazebo's topics know no ROS domain: two worlds in one partition would drive each other.
    os.environ.setdefault("GZ_PARTITION", f"mc_{os.environ.get('ROS_DOMAIN_ID') or 0}")
    if not values["world"]:
        return [write_world(values)]
    if values["plan"] or values["model"] or values["speed"] or not is_true(values, "collisions"):
        raise ValueError("with world:=, give plan, model, speed and collisions to `mc-planner world` instead")
    return run_world(values, Path(values["world"]).absolute())


def require_gazebo():
    # Gazebo Classic has a `gz` too, and so have Gazebo's libraries without the simulator.
    has_sim = (
        shutil.which("gz") and not subprocess.run(["gz", "sim", "--versions"], capture_output=True).returncode
    )
    missing = [] if has_sim else ["Gazebo (the command `gz sim`)"]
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


def write_world(values):
    """Solve once, for both the world and the planner, so that they have the same fleet; then run."""
    folder = Path(tempfile.mkdtemp(prefix="mc_planner_world_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    options = [f"--{name}={values[name]}" for name in ("plan", "model", "speed") if values[name]]
    if values["stamped_cmd_vel"] and is_true(values, "stamped_cmd_vel"):
        options.append("--stamped-cmd-vel")
    if not is_true(values, "collisions"):
        options.append("--no-collisions")

    def then(event, context):
        if context.is_shutdown or event.returncode in (130, -2):
            return Shutdown(reason="interrupted")
        if not (folder / "world.sdf").exists():
            raise RuntimeError("no world was written: see the error above")
        return run_world(values, folder)

    command = [sys.executable, "-m", "mc_planner", "world", f"--output={folder}", *options, "--"]
    return ExecuteProcess(cmd=[*command, values["scenario"]], name="world", output="screen", on_exit=then)


def run_world(values, folder):
    world, bridge, plan = (folder / name for name in FILES)
    for path in (world, bridge, plan):
        if not path.is_file():
            raise FileNotFoundError(
                f"{path} is missing: write it with `mc-planner world SCENARIO -o {folder}`"
            )
    # The nodes send the type that the bridge takes, whatever a parameter file says.
    stamped = any(
        row.get("ros_type_name", "").endswith("/TwistStamped") for row in yaml.safe_load(bridge.read_bytes())
    )
    if values["stamped_cmd_vel"] and is_true(values, "stamped_cmd_vel") != stamped:
        raise ValueError(f"stamped_cmd_vel:={values['stamped_cmd_vel']} disagrees with {bridge}")
    settings = " ".join(
        f"{name}={os.environ[name]}" for name in ("GZ_IP", "GZ_PARTITION") if name in os.environ
    )
    # No shell, and the server apart from the window: then each process that launch signals is the real one.
    gazebo = {
        "gazebo": ["-s", "-r", str(world)],
        **({"gazebo_window": ["-g"]} if is_true(values, "gui") else {}),
    }
    return [
        LogInfo(msg=f"To use gz commands on this world: export {settings}"),
        *(
            ExecuteProcess(cmd=[*GAZEBO, *options], name=name, output="screen", on_exit=end_all)
            for name, options in gazebo.items()
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=values["namespace"] or None,
            parameters=[{"config_file": str(bridge)}],
            output="screen",
            on_exit=end_all,
        ),
        *site_nodes({**values, "plan": str(plan), "stamped_cmd_vel": str(stamped)}, "gazebo.params.yaml"),
    ]


def end_all(event, context):
    return None if context.is_shutdown else Shutdown(reason=f"{event.process_name} has ended")


def generate_launch_description():
    arguments = {
        "scenario": (config("gazebo_ring.yaml"), "The scenario file."),
        "gui": ("true", "false for no Gazebo window."),
        "speed": ("", "Run up to this many times faster than real time."),
        "model": ("", "An SDFormat file with your own robot."),
        "collisions": ("true", "false lets vehicles pass through each other despite spacing."),
        "world": ("", "A folder from `mc-planner world`, to run as it is."),
        "network": ("false", "true to keep the environment's discovery settings; false stays on localhost."),
    }
    return describe({**arguments, **SITE_ARGUMENTS}, actions)
