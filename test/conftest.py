import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# The checkout and the helpers beside this file. The pytest of Ubuntu 22.04 has no `pythonpath` setting.
sys.path[:0] = [str(folder) for folder in Path(__file__).resolve().parents[:2]]

# Whatever a test starts, by design or by mistake, its ROS traffic stays on this machine.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

# Tests run side by side, so a process gains nothing by threads that spin for its small matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test's folder gives its kind."""
    for item in items:
        folder = Path(item.fspath).resolve().parent
        if folder.parent == Path(__file__).resolve().parent and folder.name in ("ros", "gazebo"):
            item.add_marker(folder.name)


def pytest_collection_finish():
    """The collector would walk all the modules and tests again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real tracks beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder ../shared, with the real tracks, is absent")
    return folder
