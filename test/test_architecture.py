"""Holds the packages and rules of docs/architecture.md."""

import ast
import importlib.util
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "mc_planner"
BUILT_ON = {
    "model": [],
    "verifier": ["model"],
    "kinematics": ["model"],
    "traffic": ["kinematics"],
    "solver": ["traffic", "verifier"],
    "control.sensing": ["traffic"],
    "control.driving": ["control.sensing"],
    "control.watching": ["control.sensing"],
    "dispatch": ["solver", "control.driving", "control.watching"],
    "cores": ["dispatch"],
    "io": ["model"],
    "sim": ["cores"],
    "ros": ["sim", "io"],
    "cli": ["ros"],
}
"""A package may import these, and all that they may import."""
PURE = [package for package in BUILT_ON if package not in ("ros", "cli")]
CLOCKS_AND_THREADS = {"time", "threading", "multiprocessing", "concurrent", "asyncio", "subprocess"}


def may_import(package):
    return {package}.union(*map(may_import, BUILT_ON[package]))


def package_of(module):
    return next((package for package in BUILT_ON if f"{module}.".startswith(f"mc_planner.{package}.")), None)


def files(package):
    return sorted(SOURCE.joinpath(*package.split(".")).rglob("*.py"))


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports_by_name(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__"))


def imports(package):
    """Each name that a package imports, in full, with the file that does."""
    for path in files(package):
        parent = ".".join(path.relative_to(ROOT).parent.parts)
        for node in nodes(path):
            if isinstance(node, ast.Import):
                yield from ((alias.name, path.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
                yield from ((f"{base}.{alias.name}", path.name) for alias in node.names)
            elif imports_by_name(node) and isinstance(node.args[0], ast.Constant):
                yield importlib.util.resolve_name(node.args[0].value, parent), path.name


def test_every_file_is_in_a_package():
    housed = {path for package in BUILT_ON for path in files(package)}
    assert {path.name for path in SOURCE.rglob("*.py") if path not in housed} == {
        "__init__.py",
        "__main__.py",
        "hooks.py",
    }


def test_the_manual_lists_every_package():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [package for package in BUILT_ON if f"| `{package.replace('.', '/')}/` |" not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("package", BUILT_ON)
def test_a_package_imports_only_those_below_it(package):
    used = {(package_of(name), file) for name, file in imports(package) if package_of(name)}
    assert used
    assert {(other, file) for other, file in used if other not in may_import(package)} == set()


@pytest.mark.parametrize("package", PURE)
def test_no_import_goes_round_those_rules(package):
    """A name that is worked out cannot be checked, and the top of `mc_planner` leads to every package."""
    calls = [node for path in files(package) for node in nodes(path) if imports_by_name(node)]
    assert [ast.unparse(call) for call in calls if not isinstance(call.args[0], ast.Constant)] == []
    own = {name for name, _ in imports(package) if name.split(".")[0] == "mc_planner"}
    assert {name for name in own if not package_of(name)} <= {"mc_planner.__version__", "mc_planner.hooks"}


@pytest.mark.slow
@pytest.mark.parametrize("home", ["mc_planner", "mc_planner.model", "mc_planner.model.scenario"])
def test_from_dict_loads_the_readers_only_when_it_is_called(home):
    site = {"track": {"shape": "line", "length": 9}, "vehicles": {"max_speed": 1}}
    site["sensors"] = [{"id": "a", "position": 1, "period": 5}]
    script = f"""
import sys, mc_planner
assert "numpy" not in sys.modules
from {home} import Scenario
assert "mc_planner.io" not in sys.modules
assert Scenario.from_dict({site}).track.length == 9
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("package", sorted(set(BUILT_ON) - {"ros"}))
def test_only_the_ros_package_imports_ros(package):
    tops = {name.split(".")[0] for name, _ in imports(package)}
    assert {top for top in tops if top in ("rclpy", "launch") or top.endswith(("_msgs", "_srvs"))} == set()


def test_below_the_nodes_only_the_time_limit_of_solve_reads_a_clock():
    below = [item for package in PURE for item in imports(package)]
    assert [item for item in below if item[0].split(".")[0] in CLOCKS_AND_THREADS] == [("time", "solving.py")]


def test_a_node_reaches_the_fleets_logic_only_through_the_cores():
    deciders = {"Dispatcher", "Follower", "Fleet", "Monitor", "solve"}
    used = [(name, file) for name, file in imports("ros.nodes") if name.startswith("mc_planner.")]
    assert [(name, file) for name, file in used if name.split(".")[-1] in deciders] == []


def test_only_the_track_wraps_a_position_round_a_ring():
    def divides_by_a_lap(node):
        if isinstance(node, ast.BinOp) and isinstance(node.op, (ast.Mod, ast.FloorDiv)):
            divisor = node.right
        elif isinstance(node, ast.AugAssign) and isinstance(node.op, ast.Mod):
            divisor = node.value
        elif isinstance(node, ast.Call) and re.search(r"(mod|remainder)$", ast.unparse(node.func)):
            divisor = node.args[-1]
        else:
            return False
        return re.search(r"(\._?length|\blap)$", ast.unparse(divisor))

    wrapping = {path.name for path in SOURCE.rglob("*.py") if any(map(divides_by_a_lap, nodes(path)))}
    assert wrapping == {"track.py"}
