"""setup.py and package.xml against each other, and against what the code imports."""

import ast
import re
import runpy
import sys
import types
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mc_planner

ROOT = Path(__file__).resolve().parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
MODULES = {"pyyaml": "yaml", "python-sat": "pysat"}
OPTIONAL = {"pysat"}
"""The search goes on without this, which rosdep cannot install everywhere."""


@pytest.fixture
def setup(monkeypatch):
    """The arguments that setup.py passes."""
    arguments = {}
    recorder = types.SimpleNamespace(setup=arguments.update, find_packages=lambda **_: [])
    monkeypatch.setitem(sys.modules, "setuptools", recorder)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    return arguments


def imported():
    nodes = [
        node for path in ROOT.glob("mc_planner/**/*.py") for node in ast.walk(ast.parse(path.read_text()))
    ]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names} - {*sys.stdlib_module_names, "mc_planner"}


def test_the_two_manifests_agree_and_name_what_is_imported(setup):
    for key in ("name", "version", "description", "maintainer", "license"):
        assert MANIFEST.findtext(key) == setup[key]
    assert setup["version"] == mc_planner.__version__
    rosdep = {element.text for element in MANIFEST.findall("exec_depend")}
    pip = {
        MODULES.get(name, name)
        for name in (re.match(r"[\w-]+", line)[0] for line in setup["install_requires"])
    }
    assert pip - OPTIONAL == {key.removeprefix("python3-") for key in rosdep if key.startswith("python3-")}
    assert imported() - {"numba"} == pip | {key for key in rosdep if not key.startswith("python3-")} - {
        "ros2launch"
    }


def test_colcon_will_find_pytest_and_the_ros_wheels_are_only_an_extra(setup):
    assert "pytest" in setup["extras_require"]["test"]
    assert not any(line.startswith("ros-") for line in setup["install_requires"])


def test_numba_is_only_an_extra_and_the_tests_have_it(setup):
    extras = setup["extras_require"]
    lists = setup["install_requires"], extras["fast"], extras["test"]
    assert [any(line.startswith("numba") for line in lines) for lines in lists] == [False, True, True]


def test_every_file_of_the_package_is_shipped(setup):
    shipped = {".py", *(pattern[1:] for pattern in setup["package_data"][""])}
    sources = [path for path in ROOT.glob("mc_planner/**/*.*") if path.parent.name != "__pycache__"]
    assert {path.suffix for path in sources} <= shipped
    data = {name for _, names in setup["data_files"] for name in names}
    assert {
        str(path.relative_to(ROOT)) for path in [*ROOT.glob("config/*"), *ROOT.glob("launch/*.py")]
    } <= data
