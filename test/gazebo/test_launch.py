"""How the launch file ends when it cannot run, or when a part of it does."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

SCENARIO = Path(__file__).resolve().parents[2] / "config" / "gazebo_line.yaml"


@pytest.fixture
def refusal(launch, private_network, tmp_path):
    """Call it to launch what must not start; it returns the output."""

    def run(*arguments, **settings):
        settings |= {"ROS_HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
        command = [*private_network, "env", *(f"{name}={value}" for name, value in settings.items())]
        ended = subprocess.run(
            [*command, *launch, "gui:=false", *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )
        output = ended.stdout + ended.stderr
        assert ended.returncode == 1
        assert "Traceback" not in output
        assert "[gazebo-" not in output
        assert not list(tmp_path.glob("mc_planner_world_*"))
        return output

    return run


def without(variable, file):
    folders = os.environ.get(variable, "").split(os.pathsep)
    return {variable: os.pathsep.join(folder for folder in folders if not Path(folder, file).exists())}


def test_without_gazebo_it_says_what_to_install(refusal):
    if (gz := shutil.which("gz")) and Path(gz).with_name("sh").exists():
        pytest.skip("gz is among the system's commands, so it cannot be left off the PATH")
    output = refusal(**without("PATH", "gz"))
    assert "cannot find Gazebo" in output
    assert "sudo apt install ros-" in output


def test_without_the_bridge_it_says_what_to_install(refusal):
    settings = without("AMENT_PREFIX_PATH", "lib/ros_gz_bridge")
    output = refusal(**settings)
    assert "ros_gz_bridge. Run `sudo apt install ros-" in output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["scenario:=no such.yaml"], "error: no such.yaml"),
        (["rviz:=perhaps"], "rviz must be true or false"),
        (["world:=nowhere"], "world.sdf is missing"),
        (["world:=nowhere", "speed:=2"], "to `mc-planner world` instead"),
        (["faults:=dead-dock:home@5"], "has no vehicles.battery"),
    ],
)
def test_bad_input_starts_nothing(refusal, bridge, arguments, cause):
    assert cause in refusal(*arguments)


def test_the_launch_fails_when_gazebo_is_killed(record, launch, bridge):
    command = [*launch, f"scenario:={SCENARIO}", "gui:=false"]
    heard = record([command], ["mc0"], [["seen"], ["kill", "gz.sim"]])
    assert (heard["statuses"], heard["survivors"]) == ([1], [])
    assert "ended with status -9" in heard["log"] and "Traceback" not in heard["log"]
