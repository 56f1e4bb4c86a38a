"""The package as colcon builds it, and its launch files under the real `ros2 launch`."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess

import pytest
from rig import ROOT, SHUTTLE, Robot, World

needs_colcon = pytest.mark.skipif(not shutil.which("colcon"), reason="colcon is not on the PATH")
needs_launch = pytest.mark.skipif(
    importlib.util.find_spec("launch_ros") is None or not shutil.which("ros2"),
    reason="launch_ros and the ros2 command are absent: they come with a ROS install, not with the wheels",
)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """A workspace in which a plain `colcon build` has built a copy of the package."""
    folder = tmp_path_factory.mktemp("workspace")
    left_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log", "*venv*")
    shutil.copytree(ROOT, folder / "src" / "mc_planner", ignore=left_out)
    subprocess.run(["colcon", "build"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return folder


def sourced(rig, workspace, *command):
    """Start a command in the sourced workspace, which must need nothing from the checkout."""
    paths = [path for path in rig.env["PYTHONPATH"].split(os.pathsep) if path != str(ROOT)]
    script = '. "$0/install/setup.sh" && exec "$@"'
    return rig.spawn(
        "sh", "-c", script, workspace, *command, env=rig.env | {"PYTHONPATH": os.pathsep.join(paths)}
    )


def output(rig, workspace, *command):
    process = sourced(rig, workspace, *command)
    assert rig.ended(process) == 0
    return rig.log(process)


def interrupt(rig, launch):
    os.killpg(launch.pid, signal.SIGINT)
    assert rig.ended(launch) == 0
    assert "Traceback" not in rig.log(launch) and "process has died" not in rig.log(launch)


@needs_colcon
def test_a_plain_colcon_build_installs_the_executables_the_examples_and_the_command(rig, workspace):
    prefix = workspace / "install" / "mc_planner"
    assert {"planner", "monitor", "follower", "simulator"} <= set(os.listdir(prefix / "lib" / "mc_planner"))
    for folder in ("config", "launch"):
        shipped = {path.name for path in (ROOT / folder).glob("*.*")}
        assert shipped == {path.name for path in (prefix / "share" / "mc_planner" / folder).glob("*.*")}
    if importlib.util.find_spec("colcon_metadata"):  # It reads colcon.pkg, and comes with every ROS install.
        assert output(rig, workspace, "sh", "-c", "command -v mc-planner").startswith(str(prefix))


@needs_colcon
def test_colcon_test_runs_pytest_and_counts_the_tests(rig, workspace):
    chosen = ["--pytest-args", "test/control/test_frames.py"]
    assert rig.ended(rig.spawn("colcon", "test", *chosen, cwd=workspace)) == 0
    report = (workspace / "build" / "mc_planner" / "pytest.xml").read_text()
    assert int(re.search(r' tests="(\d+)"', report)[1]) >= 8 and 'failures="0"' in report


@needs_colcon
@needs_launch
def test_the_simulator_launch_file_drives_loses_a_vehicle_and_ends_on_ctrl_c(rig, workspace):
    arguments = ["speed:=20", "fail:=mc1@10", "stamped_cmd_vel:=true"]
    launch = sourced(rig, workspace, "ros2", "launch", "mc_planner", "simulator.launch.py", *arguments)
    assert rig.joined(2)["lost"] == ["mc1"]
    for topic, kind, text in [
        ("/mc/sensors", "diagnostic_msgs/msg/DiagnosticArray", "key: last_visit"),
        ("/mc0/cmd_vel", "geometry_msgs/msg/TwistStamped", "frame_id: base_link"),
    ]:
        assert text in output(rig, workspace, "ros2", "topic", "echo", "--no-daemon", "--once", topic, kind)
    interrupt(rig, launch)


@needs_colcon
@needs_launch
def test_the_launch_files_for_robots_and_for_a_follower_drive_a_robot_together(rig, workspace):
    rig.write(SHUTTLE)
    robot = Robot(World(rig, real=True), "r0", 1.0)
    (rig.folder / "mine.yaml").write_text("/**:\n  ros__parameters: {time_limit: 0.2, max_offset: 3}\n")
    launches = [
        sourced(rig, workspace, "ros2", "launch", "mc_planner", *arguments, "params_file:=mine.yaml")
        for arguments in (
            ["robots.launch.py", "scenario:=site.yaml", "drive:=false"],
            ["follower.launch.py", "vehicle:=r0"],
        )
    ]
    rig.joined()
    rig.until(lambda: rig.sensors and rig.sensors["b"]["visits"] and robot.moving)
    for launch in launches:
        interrupt(rig, launch)
        assert "max_offset=3.0" in rig.log(launch)
    rig.until(lambda: robot.stopped)


@needs_colcon
@needs_launch
def test_a_launch_with_a_bad_scenario_ends_and_says_why(rig, workspace):
    launch = sourced(
        rig, workspace, "ros2", "launch", "mc_planner", "simulator.launch.py", "scenario:=no.yaml"
    )
    rig.ended(launch)
    assert "error: no.yaml" in rig.log(launch) and "Traceback" not in rig.log(launch)
