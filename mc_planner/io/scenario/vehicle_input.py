"""The `vehicles` section of a scenario."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from ...model import Vehicles
from ...model.energy import Battery
from ..parsing import limits, quantities
from ..parsing.text import shown
from ..parsing.yaml_nodes import Node


def read_vehicles(section: Node) -> tuple[Vehicles, Node | None]:
    """The vehicles, and their `delivered_power`, which serves only to derive the sensors' stops."""
    settings = section.settings((*_VEHICLE_KEYS, "delivered_power"), ("max_speed",))
    delivered_power = settings.pop("delivered_power", None)
    return Vehicles(**{key: _VEHICLE_KEYS[key](node) for key, node in settings.items()}), delivered_power


def _battery(section: Node) -> Battery:
    settings = section.settings(_BATTERY_KEYS, ("capacity",))
    return Battery(**{key: _BATTERY_KEYS[key](node) for key, node in settings.items()})


def _limit(node: Node, kind: quantities.Dimension) -> float:
    return math.inf if node.text().lower() in (".inf", "inf") else node.positive(kind)


def _names(node: Node) -> tuple[str, ...]:
    if not isinstance(node.value, list) or not 0 < len(node.value) <= limits.VEHICLES:
        raise node.error(f"expected a list of 1 to {limits.VEHICLES:,} names, such as [mc0, mc1]")
    names: dict[str, None] = {}
    for item in node.value:
        name = item.text()
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) or "__" in name or len(name) > limits.NAME:
            underscored = re.sub(r"[\W_]+", "_", name, flags=re.ASCII)
            usable = re.sub(r"^(?![A-Za-z])", "mc", underscored)[: limits.NAME]
            raise item.error(
                f"ROS cannot use the name {shown(name)} in a topic. It takes up to {limits.NAME} letters, "
                f"digits and single underscores, with no digit first: try {usable!r}"
            )
        if name in names:
            raise item.error(f"the name {name!r} is repeated")
        names[name] = None
    return tuple(names)


_VEHICLE_KEYS: dict[str, Callable[[Node], Any]] = {
    "max_speed": lambda node: node.positive(quantities.SPEED),
    "max_accel": lambda node: _limit(node, quantities.ACCELERATION),
    "max_turn_rate": lambda node: _limit(node, quantities.TURN_RATE),
    "charge_time": lambda node: node.not_negative(quantities.TIME),
    "charge_radius": lambda node: node.not_negative(quantities.LENGTH),
    "spacing": lambda node: node.not_negative(quantities.LENGTH),
    "clearance": lambda node: node.not_negative(quantities.LENGTH),
    "reach": lambda node: node.positive(quantities.LENGTH),
    "reverse": Node.flag,
    "names": _names,
    "battery": _battery,
}
_BATTERY_KEYS: dict[str, Callable[[Node], float]] = {
    "capacity": lambda node: node.positive(quantities.ENERGY),
    "reserve": Node.share,
    "idle_power": lambda node: node.not_negative(quantities.POWER),
    "drive_energy": lambda node: node.not_negative(quantities.ENERGY_PER_LENGTH),
    "charge_power": lambda node: node.not_negative(quantities.POWER),
}
