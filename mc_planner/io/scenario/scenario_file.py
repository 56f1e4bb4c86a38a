"""Reading a scenario, from its YAML file or from a mapping with the same keys."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...model import Objective, Scenario
from ..parsing import limits, quantities
from ..parsing.account import Account, keeping_account
from ..parsing.json_values import check_version
from ..parsing.python_nodes import python_tree
from ..parsing.text import read_text
from ..parsing.yaml_nodes import Node, parse_yaml
from .dock_input import read_docks
from .sensor_input import read_sensors
from .track_input import read_track
from .vehicle_input import read_vehicles

SCENARIO_FORMAT = 1
_REQUIRED = ("track", "sensors", "vehicles")


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario and the files that it names.

    Bad input raises InputError, which names the file, the place and the cause. Anything read in a way that
    the author should know of is a warning on the logger `mc_planner.io`.
    """
    return load_with_account(path)[0]


def load_with_account(path: str | Path) -> tuple[Scenario, Account]:
    """As `load_scenario`, with an account of what was understood."""
    with keeping_account() as account:
        return parse_scenario(read_text(Path(path), limits.YAML_BYTES), Path(path)), account


def parse_scenario(text: str, path: Path) -> Scenario:
    """The scenario that a file at `path` would hold with this `text`."""
    return _scenario(parse_yaml(text, path))


def scenario_from_dict(mapping: Mapping[str, Any]) -> Scenario:
    """The scenario that a file in the working folder would hold with these keys and values."""
    with keeping_account():
        return _scenario(python_tree(mapping))


def _scenario(root: Node) -> Scenario:
    if isinstance(root.value, dict) and (node := root.value.get("format")):
        version = node.quantity(quantities.NUMBER)
        with node.blamed():
            check_version(version, SCENARIO_FORMAT)
    settings = root.settings((*_REQUIRED, "docks", "margin", "objective", "format"), _REQUIRED)
    vehicles, delivered_power = read_vehicles(settings["vehicles"])
    margin = settings["margin"].share() if "margin" in settings else 0.0
    objective = _objective(settings["objective"]) if "objective" in settings else Objective.SLACK
    site_frame = read_track(settings["track"])
    sensors = read_sensors(settings["sensors"], site_frame, delivered_power, vehicles.charge_time)
    docks, auto_docks = read_docks(settings["docks"], site_frame) if "docks" in settings else ((), None)
    has_docks = bool(docks or auto_docks)
    if vehicles.battery and not has_docks:
        raise settings["vehicles"].error(
            "the vehicles have a `battery` and no dock to refill it. List the `docks`, as in "
            "[{position: 0, power: 200 W}], or have them placed with `docks: {auto: true, power: 200 W}`"
        )
    if has_docks and not vehicles.battery:
        raise settings["docks"].error(
            "the vehicles have no battery to refill; give them one, as in "
            "`battery: {capacity: 480 Wh, idle_power: 40 W}`, or remove `docks`"
        )
    return Scenario(site_frame.track, sensors, vehicles, margin, docks, auto_docks, objective)


def _objective(node: Node) -> Objective:
    return Objective(node.choice(*(objective.value for objective in Objective)))
