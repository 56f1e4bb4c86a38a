import importlib.util
import os
import platform
import sys

import pytest
from domains import own_domain

from mc_planner.ros.localhost import stay_on_localhost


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
    from rig import Rig

    stay_on_localhost()
    os.environ["ROS_LOG_DIR"] = str(tmp_path / "log")
    with own_domain() as domain:
        rig = Rig(tmp_path, domain)
        yield rig
        rig.close()
