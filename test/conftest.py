import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The checkout and the helpers beside this file. The pytest of Ubuntu 22.04 has no `pythonpath` setting.
sys.path[:0] = [str(folder) for folder in Path(__file__).resolve().parents[:2]]

# Whatever a test starts, by design or by mistake, its ROS traffic stays on this machine.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark cases and real tracks beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder ../shared, with the benchmark cases and real tracks, is absent")
    return folder
