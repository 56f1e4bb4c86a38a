"""Real Gazebo, each run in a network namespace of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from domains import own_domain

from mc_planner.io import load_scenario
from mc_planner.model import InputError
from mc_planner.ros.gazebo.installation import find_gazebo

pytest.register_assert_rewrite("gazebo.judge")

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo"
RUN = [sys.executable, "-m", "mc_planner", "run", "--gazebo", "-p", "listen_time:=0", "-p", "time_limit:=1"]


def works(*command):
    return bool(shutil.which(command[0])) and not subprocess.run(command, capture_output=True).returncode


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def private_network():
    """The start of a command that runs with nothing but a loopback interface."""
    for flags in (["--net"], ["--net", "--map-root-user"]):
        prefix = ["unshare", *flags, "sh", "-c", f'{LOOPBACK} && exec "$@"', "sh"]
        if works(*prefix, "true"):
            return prefix
    return lacking("no private network namespace: it takes unshare, ip, and root or user namespaces")


@pytest.fixture(scope="session")
def gazebo():
    try:
        return find_gazebo()
    except InputError as error:
        return lacking(str(error))


@pytest.fixture(scope="session")
def screen():
    """The command of an X server that needs no display."""
    return shutil.which("Xvfb") or lacking("no Xvfb: apt install xvfb libgl1-mesa-dri")


@pytest.fixture(scope="session")
def run_command():
    """The start of `mc-planner run --gazebo`."""
    return RUN


@pytest.fixture(scope="session")
def bridge():
    """The executable of ros_gz's bridge, which gazebo.launch.py needs."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (path := Path(prefix, "lib/ros_gz_bridge/parameter_bridge")).exists():
            return str(path)
    return pytest.skip("ros_gz_bridge is not installed, or its workspace is not sourced")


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
def record(gazebo, private_network, tmp_path_factory):
    """Call it to run commands and a script (see recorder.py); it returns the record, with their `log`."""

    def run(commands, names, script, namespace="/"):
        folder = tmp_path_factory.mktemp("gazebo")
        job = {"commands": commands, "names": list(names), "script": script, "namespace": namespace}
        job["outer_network"] = os.readlink("/proc/self/ns/net")
        (folder / "job.json").write_text(json.dumps(job, default=str))
        recorder = [sys.executable, Path(__file__).with_name("recorder.py"), "job.json", "record.json"]
        with own_domain() as domain, (folder / "output.txt").open("w") as log:
            settings = {
                "ROS_DOMAIN_ID": str(domain),
                "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
                "GZ_IP": "127.0.0.1",
                "GZ_PARTITION": "test",
                "HOME": str(folder),
                "TMPDIR": str(folder),
                "ROS_HOME": str(folder),
                "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
            }
            ended = subprocess.run(
                [*private_network, *recorder], cwd=folder, env=os.environ | settings, stdout=log, stderr=log
            )
        text = (folder / "output.txt").read_text(errors="replace")
        assert ended.returncode == 0, text
        return {**json.loads((folder / "record.json").read_text()), "log": text, "folder": folder}

    return run


@pytest.fixture(scope="session", params=["run", "launch"])
def way(request):
    """The two ways to start Gazebo: `mc-planner run --gazebo`, and gazebo.launch.py with ros_gz."""
    return request.param


@pytest.fixture(scope="session")
def start_command(way, request):
    """Call it with a scenario and launch arguments, for the command that starts it with no window."""
    if way == "launch":
        request.getfixturevalue("bridge")
        launch = request.getfixturevalue("launch")

    def command(path, **arguments):
        if way == "launch":
            given = [f"{name}:={value}" for name, value in arguments.items() if name != "speed"]
            return [*launch, f"scenario:={path}", "gui:=false", *given]
        words = [*RUN, path, "--headless"]
        for name, value in {"speed": "inf", **arguments}.items():
            is_parameter = name in ("stamped_cmd_vel", "faults")
            words += ["-p", f"{name}:={value}"] if is_parameter else [f"--{name}", value]
        return words

    return command


@pytest.fixture(scope="session")
def patrol(record, start_command):
    """Call it to start a scenario and play a script once the fleet has joined. Ctrl-C must end it all."""
    from gazebo.judge import Life

    def run(path, script, names=None, **arguments):
        scenario = load_scenario(path)
        script = [["seen"], ["joined"], ["mark", "start"], *script, ["mark", "end"]]
        namespace = f"/{arguments.get('namespace', '')}"
        heard = record(
            [start_command(path, **arguments)], names or scenario.vehicles.names, script, namespace
        )
        is_late = "Missed deadlines" in heard["log"] or "cannot keep every deadline" in heard["log"]
        assert (heard["statuses"], heard["survivors"]) == ([is_late], []), heard["log"]
        for trouble in ("Traceback", "failed to terminate", "[Err]", "[error]"):
            assert trouble not in heard["log"]
        assert not list(heard["folder"].glob("mc_planner_world_*"))
        return heard, [Life(scenario, life) for life in heard["lives"]]

    return run
