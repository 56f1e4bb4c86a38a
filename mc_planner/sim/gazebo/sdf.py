"""Builds SDFormat elements."""

from __future__ import annotations

import re
from collections.abc import Sequence
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement

Colour = tuple[float, float, float]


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


def add_shape(
    link: Element, name: str, pose: Sequence[float], shape: str, colour: Colour | None = None, **size: object
) -> Element:
    """A visual in `colour`, or with none, a collision shape."""
    element = put(add(link, "visual" if colour else "collision", name=name), pose=pose)
    put(add(element, f"geometry/{shape}"), **size)
    if colour:
        put(add(element, "material"), ambient=(*colour, 1), diffuse=(*colour, 1))
    return element


def set_friction(collision: Element, friction: float) -> None:
    put(add(collision, "surface/friction/ode"), mu=friction, mu2=friction)


def label(text: str) -> str:
    """A user's text as part of a name, percent-encoded where it must be.

    Escaping it for XML would not do: `::` splits a name, and Gazebo passes the world on to its window as
    XML in which names are not escaped.
    """
    return re.sub(r"[^\w .-]", lambda match: quote(match[0], safe="", errors="surrogatepass"), text)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{round(value, 12) + 0.0:.12g}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return " ".join(map(_text, value))
    return str(value)
