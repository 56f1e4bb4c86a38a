"""Makes a vehicle of a robot model, the built-in one or the user's: its name, its start and its topics."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection
from xml.etree.ElementTree import Element

from ...model import InputError
from . import bridge
from .sdf import Placement, add, add_system, put

MAP_FRAME = "map"
MOST_ROBOTS = 200
"""Each has physics and topics of its own, so a world with more would hardly move."""
_ODOMETRY_RATE = 20
"""Poses a second."""
VEHICLE_BITS = 15
"""A collision mask has 16 bits. Vehicles take turns with the lower ones; the top one is their category."""


def check_fleet(names: Collection[str]) -> None:
    """Raise InputError for a fleet that no world can hold."""
    if len(names) > MOST_ROBOTS:
        raise InputError(f"a Gazebo world takes at most {MOST_ROBOTS} vehicles, not {len(names):,}")
    if "world" in names:
        raise InputError("SDFormat keeps the name 'world' for itself: give that vehicle another")


def check_model(model: Element) -> None:
    """Raise InputError for a model that cannot be made a vehicle."""
    drives = len(_systems(model, "DiffDrive"))
    if drives != 1:
        raise InputError(f"the model needs one DiffDrive plugin directly in <model>, and has {drives}")
    if not math.isfinite(_height(model)):
        raise InputError("the model's <pose> must be numbers: x y z roll pitch yaw")


def vehicle(template: Element, name: str, start: tuple[float, float, float]) -> Element:
    """A copy of `template` at `start`, which is x, y and yaw. It keeps its height above the ground."""
    model = copy.deepcopy(template)
    model.set("name", name)
    x, y, yaw = start
    put(model, pose=Placement(x, y, _height(model), yaw=yaw))
    # Both kinds of odometry have the same topic and frame by default, though only one is the world pose.
    put(
        _systems(model, "DiffDrive")[0],
        topic=bridge.COMMAND_TOPIC.format(name),
        odom_topic=bridge.WHEEL_ODOMETRY.format(name),
        odom_publish_frequency=_ODOMETRY_RATE,
        tf_topic=f"/model/{name}/tf",
        frame_id=f"{name}/odom",
        child_frame_id=f"{name}/base_link",
    )
    for plugin in _systems(model, "OdometryPublisher"):
        model.remove(plugin)
    put(
        add_system(model, "odometry-publisher", "OdometryPublisher"),
        odom_topic=bridge.TRUE_ODOMETRY.format(name),
        odom_publish_frequency=_ODOMETRY_RATE,
        odom_frame=MAP_FRAME,
        robot_base_frame=f"{name}/base_link",
    )
    return model


def let_pass(model: Element, index: int) -> None:
    """Make vehicle number `index` collide with the ground and with no other vehicle.

    The category does it. An engine that has no categories lets those pass whose masks share no bit.
    """
    mask = 1 << (index % VEHICLE_BITS)
    category = 1 << VEHICLE_BITS
    for collision in model.iterfind(".//link/collision"):
        contact = collision.find("surface/contact")
        if contact is None:
            contact = add(collision, "surface/contact")
        put(contact, collide_bitmask=mask, category_bitmask=category)


def _systems(model: Element, name: str) -> list[Element]:
    return [plugin for plugin in model.findall("plugin") if plugin.get("name", "").endswith(f"::{name}")]


def _height(model: Element) -> float:
    """The z of the model's pose: 0 if it has none, and NaN if that cannot be read."""
    words = (model.findtext("pose") or "").split()
    if not words:
        return 0.0
    try:
        _x, _y, z, *_orientation = words
        return float(z)
    except ValueError:
        return math.nan
