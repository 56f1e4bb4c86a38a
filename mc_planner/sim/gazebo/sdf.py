"""Builds SDFormat elements."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement

Colour = tuple[float, float, float]
"""Red, green and blue, each from 0 to 1."""


class Placement(NamedTuple):
    """An SDFormat `<pose>`, in metres and radians."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0


def add(parent: Element, path: str, value: object = None, **attributes: str) -> Element:
    """Append an element that holds `value`. Of a path `a/b/c`, only `c` is always new."""
    *folders, tag = path.split("/")
    for folder in folders:
        found = parent.find(folder)
        parent = SubElement(parent, folder) if found is None else found
    element = SubElement(parent, tag, attributes)
    element.text = None if value is None else _text(value)
    return element


def put(parent: Element, /, **values: object) -> Element:
    """Give `parent` one child for each keyword, in place of any that it had."""
    for tag, value in values.items():
        for old in parent.findall(tag):
            parent.remove(old)
        add(parent, tag, value)
    return parent


def add_system(parent: Element, library: str, name: str) -> Element:
    """Load one of Gazebo's own systems."""
    return add(parent, "plugin", filename=f"gz-sim-{library}-system", name=f"gz::sim::systems::{name}")


def add_collision(link: Element, name: str, pose: Placement, shape: str, **size: object) -> Element:
    """A shape that can be hit, and is not seen."""
    return _add_shape(link, "collision", name, pose, shape, size)


def add_visual(link: Element, name: str, pose: Placement, shape: str, colour: Colour, **size: object) -> None:
    """A shape that is seen, and cannot be hit."""
    visual = _add_shape(link, "visual", name, pose, shape, size)
    opaque = (*colour, 1)
    put(add(visual, "material"), ambient=opaque, diffuse=opaque)


def set_friction(collision: Element, friction: float) -> None:
    put(add(collision, "surface/friction/ode"), mu=friction, mu2=friction)


def label(text: str) -> str:
    """A user's text as part of a name, percent-encoded where it must be.

    Escaping it for XML would not do: `::` splits a name, and Gazebo passes the world on to its window as
    XML in which names are not escaped.
    """
    return re.sub(r"[^\w .-]", lambda match: quote(match[0], safe="", errors="surrogatepass"), text)


def _add_shape(
    link: Element, tag: str, name: str, pose: Placement, shape: str, size: dict[str, object]
) -> Element:
    element = add(link, tag, name=name)
    put(element, pose=pose)
    put(add(element, f"geometry/{shape}"), **size)
    return element


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        rounded = round(value, 12) + 0.0  # The sum turns -0.0 into 0.0.
        return f"{rounded:.12g}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return " ".join(map(_text, value))
    return str(value)
