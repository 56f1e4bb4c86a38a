"""Finds a Gazebo, and a Python that has its bindings. As a script, it says which, or exits with 1."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...model import InputError
from ..runtime.children import start_process

RELAY = str(Path(__file__).with_name("relay.py"))
_OWN_PREFIX = Path(sys.prefix, "gazebo")
"""Where `make gazebo-setup` installs it."""
_FOREIGN_PATHS = ("LD_LIBRARY_PATH", "PYTHONPATH", "GZ_CONFIG_PATH")
"""A sourced ROS sets these. A conda environment has all that it needs, and must load nothing from them."""
_ACTIVATE = 'for script in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$script"; done >&2; env -0'
_SUPERVISE = 'trap "kill -KILL 0" TERM; "$@" & wait $!'
"""`gz sim` has children of its own, which no signal to it reaches. This shell ends its whole group."""


class Installation(NamedTuple):
    gz: str
    """The path of the command."""
    version: str
    python: str
    environment: dict[str, str]

    def start_sim(self, *args: str, **options: Any) -> subprocess.Popen[Any]:
        """Run `gz sim`, as a process group that cannot outlive this process."""
        options |= {"env": self.environment, "stdin": subprocess.DEVNULL}
        return start_process(["sh", "-c", _SUPERVISE, "sh", self.gz, "sim", *args], signal.SIGTERM, **options)

    def start_relay(self, *args: str, **options: Any) -> subprocess.Popen[str]:
        command = [self.python, RELAY, *args]
        return start_process(command, signal.SIGKILL, env=self.environment, text=True, **options)


def find_gazebo() -> Installation:
    """The first that works: on the PATH, in this Python's environment, or from `make gazebo-setup`.

    Raises:
        InputError: There is none. The message says what to install.
    """
    lack = "Gazebo is not installed"
    for gz in _commands():
        environment = _environment_for(gz.parents[1])
        # Gazebo Classic has a `gz` too, and so have Gazebo's libraries without the simulator.
        versions = (_output([str(gz), "sim", "--versions"], environment) or "").split()
        if not versions:
            continue
        for python in dict.fromkeys([str(gz.with_name("python3")), sys.executable, "/usr/bin/python3"]):
            if _output([python, RELAY, "check"], environment) is not None:
                return Installation(str(gz), versions[0], python, environment)
        lack = f"no Python has the bindings of {gz} (with apt, Harmonic's are python3-gz-transport13)"
    raise InputError(
        f"{lack}: run `make gazebo-setup` in mc_planner's folder, or activate a conda environment with "
        "gz-sim, gz-transport-python and gz-msgs-python. `--sim` needs no Gazebo"
    )


def _commands() -> Iterator[Path]:
    for folder in (None, Path(sys.prefix, "bin"), _OWN_PREFIX / "bin"):
        if gz := shutil.which("gz", path=folder):
            yield Path(gz).absolute()


def _environment_for(prefix: Path) -> dict[str, str]:
    """This process's, without the libraries of the ROS wheels, on which Gazebo aborts."""
    environment = os.environ | {"_ROS_WHEELS_BOOTSTRAP_COMPLETE": "1"}
    if not (prefix / "conda-meta").is_dir():
        folders = environment.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        kept = [folder for folder in folders if not Path(folder).match("ros_*.libs")]
        return environment | {"LD_LIBRARY_PATH": os.pathsep.join(kept)}
    for name in _FOREIGN_PATHS:
        environment.pop(name, None)
    environment["CONDA_PREFIX"] = str(prefix)
    environment["PATH"] = os.pathsep.join([str(prefix / "bin"), environment.get("PATH", os.defpath)])
    activated = _output(["bash", "-c", _ACTIVATE], environment)
    if not activated:
        return environment
    settings = (entry.partition("=") for entry in activated.rstrip("\0").split("\0"))
    return {name: value for name, _, value in settings}


def _output(command: list[str], environment: dict[str, str]) -> str | None:
    """None if the command fails."""
    try:
        ended = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return None
    return None if ended.returncode else os.fsdecode(ended.stdout)


if __name__ == "__main__":
    try:
        found = find_gazebo()
    except InputError as error:
        sys.exit(f"error: {error}")
    print(f"Using Gazebo {found.version} at {found.gz}")
