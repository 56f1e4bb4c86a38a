"""Real Gazebo and the real bridge, each run in a network namespace of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mc_planner.io import load_scenario

pytest.register_assert_rewrite("gazebo.judge")

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo"


def works(*command):
    return bool(shutil.which(command[0])) and not subprocess.run(command, capture_output=True).returncode


@pytest.fixture(scope="session")
def private_network():
    """The start of a command that runs with nothing but a loopback interface."""
    for flags in (["--net"], ["--net", "--map-root-user"]):
        prefix = ["unshare", *flags, "sh", "-c", f'{LOOPBACK} && exec "$@"', "sh"]
        if works(*prefix, "true"):
            return prefix
    pytest.skip("no private network namespace: it takes unshare, ip, and root or user namespaces")


@pytest.fixture(scope="session")
def bridge():
    """The bridge's executable, where Gazebo is there too."""
    if not works("gz", "sim", "--versions"):
        pytest.skip("Gazebo is not installed: there is no `gz sim`")
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (path := Path(prefix, "lib/ros_gz_bridge/parameter_bridge")).exists():
            return str(path)
    pytest.skip("ros_gz_bridge is not installed, or its workspace is not sourced")


@pytest.fixture(scope="session")
def launch(tmp_path_factory):
    """The start of a command that runs gazebo.launch.py from a fresh build of this checkout."""
    if not (shutil.which("colcon") and works("ros2", "launch", "--help")):
        pytest.skip("colcon or `ros2 launch` is not installed")
    space = tmp_path_factory.mktemp("workspace")
    subprocess.run(["colcon", "build", "--paths", ROOT], cwd=space, check=True, capture_output=True)
    source = f'. "{space}/install/local_setup.sh" && exec "$@"'
    return ["sh", "-c", source, "sh", "ros2", "launch", "mc_planner", "gazebo.launch.py"]


@pytest.fixture(scope="session")
def record(bridge, private_network, tmp_path_factory):
    """Call it to run commands and a script (see recorder.py); it returns the record, with their `log`."""

    def run(commands, names, script, namespace="/"):
        folder = tmp_path_factory.mktemp("gazebo")
        job = {"commands": commands, "names": list(names), "script": script, "namespace": namespace}
        job["outer_network"] = os.readlink("/proc/self/ns/net")
        (folder / "job.json").write_text(json.dumps(job, default=str))
        settings = {
            "ROS_DOMAIN_ID": str(80 + os.getpid() % 20),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "GZ_IP": "127.0.0.1",
            "GZ_PARTITION": "test",
            "HOME": str(folder),
            "TMPDIR": str(folder),
            "ROS_HOME": str(folder),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
        }
        recorder = [sys.executable, Path(__file__).with_name("recorder.py"), "job.json", "record.json"]
        with (folder / "output.txt").open("w") as log:
            ended = subprocess.run(
                [*private_network, *recorder], cwd=folder, env=os.environ | settings, stdout=log, stderr=log
            )
        text = (folder / "output.txt").read_text(errors="replace")
        assert ended.returncode == 0, text
        return {**json.loads((folder / "record.json").read_text()), "log": text, "folder": folder}

    return run


@pytest.fixture(scope="session")
def patrol(record, launch):
    """Call it to launch a scenario and play a script once the fleet has joined. Ctrl-C must end it all."""
    from gazebo.judge import Life

    def run(path, script, *arguments, names=None, namespace="/"):
        scenario = load_scenario(path)
        command = [*launch, f"scenario:={path}", "gui:=false", *arguments]
        script = [["seen"], ["joined"], ["mark", "start"], *script, ["mark", "end"]]
        heard = record([command], names or scenario.vehicles.names, script, namespace)
        assert (heard["statuses"], heard["survivors"]) == ([0], [])
        for trouble in ("Traceback", "failed to terminate", "[Err]"):
            assert trouble not in heard["log"]
        assert not list(heard["folder"].glob("mc_planner_world_*"))
        return heard, [Life(scenario, life) for life in heard["lives"]]

    return run
