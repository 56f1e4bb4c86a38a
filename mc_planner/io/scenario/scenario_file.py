"""Reading a scenario's YAML file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from ...model import Scenario, Vehicles
from ..parsing import limits, quantities
from ..parsing.json_values import check_version
from ..parsing.text import read_text, shown
from ..parsing.yaml_nodes import Node, parse_yaml
from .sensor_input import read_sensors
from .sensor_periods import read_share
from .track_input import read_track

FORMAT = 1

_LIMITS = {
    "max_speed": quantities.SPEED,
    "max_accel": quantities.ACCELERATION,
    "max_turn_rate": quantities.TURN_RATE,
    "charge_time": quantities.TIME,
    "spacing": quantities.LENGTH,
    "reach": quantities.LENGTH,
}


def load_scenario(path: str | Path) -> Scenario:
    """Read a scenario and the files that it names.

    Bad input raises InputError, which names the file, the place and the cause. Anything read in a way that
    the author should know of is a warning on the logger `mc_planner.io`.
    """
    return parse_scenario(read_text(Path(path), limits.YAML_BYTES), Path(path))


def parse_scenario(text: str, path: Path) -> Scenario:
    """The scenario that a file at `path` would hold with this `text`."""
    root = parse_yaml(text, path)
    if isinstance(root.value, dict) and (node := root.value.get("format")):
        version = node.quantity(quantities.NUMBER)
        with node.blamed():
            check_version(version, FORMAT)
    sections = ("track", "sensors", "vehicles")
    settings = root.settings((*sections, "margin", "format"), sections)
    vehicles = _vehicles(settings["vehicles"])
    margin = read_share(settings["margin"]) if "margin" in settings else 0.0
    track, crs = read_track(settings["track"])
    return Scenario(track, read_sensors(settings["sensors"], track, crs), vehicles, margin)


def _vehicles(section: Node) -> Vehicles:
    values: dict[str, Any] = {}
    for key, node in section.settings((*_LIMITS, "names"), ("max_speed",)).items():
        if key == "names":
            values[key] = _names(node)
        elif key in ("charge_time", "spacing"):
            values[key] = node.quantity(_LIMITS[key])
            if values[key] < 0:
                raise node.error(f"must not be negative, not {shown(node.value)}")
        elif key not in ("max_accel", "max_turn_rate") or node.text().lower() not in (".inf", "inf"):
            values[key] = node.positive(_LIMITS[key])
    return Vehicles(**values)


def _names(node: Node) -> tuple[str, ...]:
    if not isinstance(node.value, list) or not 0 < len(node.value) <= limits.VEHICLES:
        raise node.error(f"expected a list of 1 to {limits.VEHICLES:,} names, such as [mc0, mc1]")
    names: dict[str, None] = {}
    for item in node.value:
        name = item.text()
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or "__" in name or len(name) > limits.NAME:
            usable = re.sub(r"^(?![A-Za-z])", "mc", re.sub(r"[\W_]+", "_", name, flags=re.ASCII))[
                : limits.NAME
            ]
            raise item.error(
                f"ROS cannot use the name {shown(name)} in a topic. It takes up to {limits.NAME} letters, "
                f"digits and single underscores, with no digit first: try {usable!r}"
            )
        if name in names:
            raise item.error(f"the name {name!r} is repeated")
        names[name] = None
    return tuple(names)
