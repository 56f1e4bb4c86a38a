"""The package as colcon builds it, and its launch files under the real `ros2 launch`."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess

import pytest
from rig import LATCHED, ROOT, SHUTTLE, Robot, World
from std_msgs.msg import Bool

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
    chosen = ["--pytest-args", "test/ros/test_gazebo_bridge.py", "-k", "five_keys"]
    assert rig.ended(rig.spawn("colcon", "test", *chosen, cwd=workspace)) == 0
    report = (workspace / "build" / "mc_planner" / "pytest.xml").read_text()
    assert int(re.search(r' tests="(\d+)"', report)[1]) == 2 and 'failures="0"' in report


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
    planner, follower = launches

    interrupt(rig, planner)
    rig.until(lambda: robot.stopped)
    place = robot.x
    rig.wait(2)
    assert robot.x == pytest.approx(place, abs=0.05), "Ctrl-C on the planner stops a follower that hears it"
    interrupt(rig, follower)
    assert all("max_offset=3.0" in rig.log(launch) for launch in launches)


@needs_colcon
@needs_launch
def test_a_launch_with_a_bad_scenario_ends_and_says_why(rig, workspace):
    launch = sourced(
        rig, workspace, "ros2", "launch", "mc_planner", "simulator.launch.py", "scenario:=no.yaml"
    )
    assert rig.ended(launch) == 1
    assert "error: no.yaml" in rig.log(launch) and "Traceback" not in rig.log(launch)


def launch_robots(rig, workspace, *arguments):
    return sourced(
        rig, workspace, "ros2", "launch", "mc_planner", "robots.launch.py", "scenario:=site.yaml", *arguments
    )


@needs_colcon
@needs_launch
def test_arguments_rename_the_topics_and_win_over_a_file_keyed_by_node_name(rig, workspace):
    """The robot stands behind a collision monitor, on other topics than its name would give."""
    rig.write(SHUTTLE)
    robot = Robot(World(rig, real=True), "r0/guarded", 1.0)
    (rig.folder / "mine.yaml").write_text(
        "mc_planner:\n  ros__parameters: {cmd_vel_topic: unguarded, pose_source: wheel, time_limit: 0.2}\n"
        "mc_monitor:\n  ros__parameters: {pose_source: wheel}\n"
    )
    launch = launch_robots(
        rig,
        workspace,
        "params_file:=mine.yaml",
        "cmd_vel_topic:={vehicle}/guarded/cmd_vel",
        "odom_topic:={vehicle}/guarded/odom",
        "lock_topic:={vehicle}/pause_navigation",
        "pose_source:=map",
    )
    rig.until(lambda: rig.sensors and rig.sensors["b"]["visits"] and robot.moving)
    assert rig.node.count_publishers("/r0/cmd_vel") == rig.node.count_publishers("/unguarded") == 0
    assert rig.node.count_subscribers("/r0/odom") == 0
    assert "time_limit=0.2" in rig.log(launch), "the rest of the file counts"

    rig.node.create_publisher(Bool, "/r0/pause_navigation", LATCHED).publish(Bool(data=True))
    rig.says("r0", "a person has stopped it")
    rig.until(lambda: robot.stopped)
    interrupt(rig, launch)


@needs_colcon
@needs_launch
@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("pose_source:=sonar", "pose_source"),
        ("params_file:=absent.yaml", "absent.yaml: cannot read this parameter file"),
        ("drive:=perhaps", "drive must be true or false"),
    ],
)
def test_a_bad_argument_fails_the_launch(rig, workspace, argument, cause):
    rig.write(SHUTTLE)
    launch = launch_robots(rig, workspace, argument)
    assert rig.ended(launch) == 1
    assert cause in rig.log(launch) and "Traceback" not in rig.log(launch)


@needs_colcon
@needs_launch
def test_a_simulation_leaves_a_middleware_that_ignores_the_discovery_range(rig, workspace):
    """Another launch file chooses it, since `ros2` itself does not start on one that is not installed."""
    (rig.folder / "outer.launch.xml").write_text(
        '<launch><set_env name="RMW_IMPLEMENTATION" value="rmw_zenoh_cpp"/>'
        '<include file="$(find-pkg-share mc_planner)/launch/simulator.launch.py"/></launch>'
    )
    launch = sourced(rig, workspace, "ros2", "launch", "outer.launch.xml", "speed:=10")
    assert rig.joined()["revision"] == 1
    interrupt(rig, launch)
    assert "rmw_zenoh_cpp may reach other machines" in rig.log(launch)
