import fcntl
import importlib.util
import os
import platform
import sys
import tempfile
from itertools import count
from pathlib import Path

import pytest

from mc_planner.ros.localhost import stay_on_localhost

DOMAINS = range(20, 80)
_turns = count(os.getpid())


class _WithoutRos(pytest.Module):
    def collect(self):
        if sys.platform == "linux" and platform.machine() == "x86_64":
            pytest.fail("rclpy is missing: source ROS 2, or pip install '.[ros]'", pytrace=False)
        pytest.skip("rclpy is missing, and the ROS wheels are for x86_64 Linux only")


def pytest_pycollect_makemodule(module_path, parent):
    if importlib.util.find_spec("rclpy") is None:
        return _WithoutRos.from_parent(parent, path=module_path)
    return None


@pytest.fixture
def rig(tmp_path):
    """A ROS domain on localhost that no other test, in this run or another, uses meanwhile."""
    from rig import Rig

    stay_on_localhost()
    os.environ["ROS_LOG_DIR"] = str(tmp_path / "log")
    for turn in _turns:
        domain = DOMAINS[turn % len(DOMAINS)]
        with Path(tempfile.gettempdir(), f"mc_planner-{os.getuid()}-domain-{domain}.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            rig = Rig(tmp_path, domain)
            yield rig
            rig.close()
            return
