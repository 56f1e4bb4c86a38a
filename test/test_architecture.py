"""Holds the table of imports in docs/architecture.md."""

import ast
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "model": set(),
    "solver": {"model"},
    "control": {"model", "solver"},
    "io": {"model"},
    "sim": {"model", "control"},
    "ros": {"model", "solver", "control", "io", "sim"},
    "cli": {"model", "solver", "control", "io", "sim", "ros"},
}
CLOCKS_AND_THREADS = {
    "time",
    "datetime",
    "threading",
    "multiprocessing",
    "concurrent",
    "asyncio",
    "subprocess",
}


def imports(package):
    """Each module that a package imports, in full, with the file that does."""
    for path in sorted((ROOT / "mc_planner" / package).rglob("*.py")):
        parent = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((alias.name, path.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), parent)
                yield from ((f"{base}.{alias.name}", path.name) for alias in node.names)


def test_the_table_lists_every_package():
    assert {path.parent.name for path in ROOT.glob("mc_planner/*/__init__.py")} == set(MAY_IMPORT)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    used = {(name.split(".")[1], file) for name, file in imports(package) if name.startswith("mc_planner.")}
    assert used
    assert {(name, file) for name, file in used if name not in {package, *MAY_IMPORT[package]}} == set()


@pytest.mark.parametrize("package", sorted(set(MAY_IMPORT) - {"ros"}))
def test_only_the_ros_package_imports_ros(package):
    tops = {name.split(".")[0] for name, _ in imports(package)}
    assert {top for top in tops if top in ("rclpy", "launch") or top.endswith(("_msgs", "_srvs"))} == set()


def test_below_the_nodes_only_the_time_limit_of_solve_reads_a_clock():
    below = [item for package in MAY_IMPORT["ros"] for item in imports(package)]
    assert [item for item in below if item[0].split(".")[0] in CLOCKS_AND_THREADS] == [("time", "solving.py")]
