"""Holds the rooms and rules of docs/architecture.md."""

import ast
import importlib.util
import re
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "mc_planner"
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
"""A room may import these, and all that they may import."""
PURE = [room for room in BUILT_ON if room not in ("ros", "cli")]
CLOCKS_AND_THREADS = {"time", "threading", "multiprocessing", "concurrent", "asyncio", "subprocess"}
LONGEST_FILE = 330


def may_import(room):
    return {room}.union(*map(may_import, BUILT_ON[room]))


def room_of(module):
    return next((room for room in BUILT_ON if f"{module}.".startswith(f"mc_planner.{room}.")), None)


def files(room):
    return sorted(PACKAGE.joinpath(*room.split(".")).rglob("*.py"))


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(room):
    """Each name that a room imports, in full, with the file that does."""
    for path in files(room):
        package = ".".join(path.relative_to(ROOT).parent.parts)
        for node in nodes(path):
            if isinstance(node, ast.Import):
                yield from ((alias.name, path.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from ((f"{base}.{alias.name}", path.name) for alias in node.names)


def test_every_file_is_in_a_room():
    housed = {path for room in BUILT_ON for path in files(room)}
    assert {path.name for path in PACKAGE.rglob("*.py") if path not in housed} == {
        "__init__.py",
        "__main__.py",
    }


def test_the_manual_lists_every_room():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [room for room in BUILT_ON if f"| `{room.replace('.', '/')}/` |" not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("room", BUILT_ON)
def test_a_room_imports_only_those_below_it(room):
    used = {(room_of(name), file) for name, file in imports(room) if room_of(name)}
    assert used
    assert {(other, file) for other, file in used if other not in may_import(room)} == set()


@pytest.mark.parametrize("room", sorted(set(BUILT_ON) - {"ros"}))
def test_only_the_ros_room_imports_ros(room):
    tops = {name.split(".")[0] for name, _ in imports(room)}
    assert {top for top in tops if top in ("rclpy", "launch") or top.endswith(("_msgs", "_srvs"))} == set()


def test_below_the_nodes_only_the_time_limit_of_solve_reads_a_clock():
    below = [item for room in PURE for item in imports(room)]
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

    wrapping = {path.name for path in PACKAGE.rglob("*.py") if any(map(divides_by_a_lap, nodes(path)))}
    assert wrapping == {"track.py"}


def test_no_file_has_outgrown_one_job():
    lengths = {path: len(path.read_text(encoding="utf-8").splitlines()) for path in PACKAGE.rglob("*.py")}
    assert {path.name: lines for path, lines in lengths.items() if lines > LONGEST_FILE} == {}
