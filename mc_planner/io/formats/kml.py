"""KML, as Google Earth and GIS programs write it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np

from ..parsing.account import warn
from ..parsing.request import FileRequest
from ..parsing.text import counted
from ..parsing.xml_tree import child_text
from ..tables.headings import recognise, squeezed, suggestions
from .coordinates import LONLAT
from .descriptions import described_attributes
from .site import Site, SiteBuilder

_KML_DATA = ("Data", "SchemaData")


def read_kml(root: Element, request: FileRequest) -> Site:
    builder = SiteBuilder(request)
    labels = {field.get("name", ""): child_text(field, "displayName") for field in root.iter("SimpleField")}
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        points = [position for point in placemark.iter("Point") for position in _positions(point)]
        models = [
            [child_text(at, "longitude"), child_text(at, "latitude")] for at in placemark.iter("Location")
        ]
        parts = [_positions(line) for line in placemark.iter() if line.tag in ("LineString", "LinearRing")]
        logs = [
            [re.split(r"[\s,]+", (c.text or "").strip()) for c in track.iter("coord") if c.text]
            for track in placemark.iter("Track")
        ]
        attributes = _attributes(placemark, labels)
        builder.add(f"placemark {number}", attributes, points or models, parts + logs, recorded=bool(logs))
    if links := len(list(root.iter("NetworkLink"))):
        warn(
            f"{request.path}: {counted(links, 'link')} to other files not followed; "
            "save their content in this one"
        )
    return builder.build(LONLAT)


def _attributes(placemark: Element, labels: Mapping[str, str]) -> dict[str, str]:
    attributes = {"name": child_text(placemark, "name")}
    for data in placemark.iter("Data"):
        attributes[_key(data.get("name", ""), child_text(data, "displayName"))] = child_text(data, "value")
    for data in placemark.iter("SimpleData"):
        name = data.get("name", "")
        attributes[_key(name, labels.get(name, ""))] = data.text or ""
    for extension in placemark.iterfind("ExtendedData/*"):
        if extension.tag not in _KML_DATA:
            attributes |= {leaf.tag: _with_unit(leaf) for leaf in extension.iter() if not len(leaf)}
    attributes = {key: value for key, value in attributes.items() if value}
    if (description := placemark.find("description")) is None:
        return attributes
    # A description often repeats the data, which then stands.
    stated = {_meaning(key) for key in attributes}
    described = described_attributes(_markup(description))
    return attributes | {
        key: value for key, value in described.items() if value and _meaning(key) not in stated
    }


def _meaning(key: str) -> str:
    return (recognise(key) or [squeezed(key)])[0]


def _key(name: str, label: str) -> str:
    """The name of a datum, or the label shown for it if that says more."""
    label = re.sub("<[^<>]*>", "", label)
    by_name, by_label = recognise(name), recognise(label)
    if by_name:
        adds_unit = by_label and by_label[0] == by_name[0] and not by_name[2]
        return label if adds_unit else name
    return label if label and (by_label or not suggestions(name)) else name


def _with_unit(leaf: Element) -> str:
    return f"{leaf.text or ''} {leaf.get('unit') or leaf.get('units') or leaf.get('uom') or ''}".strip()


def _markup(element: Element) -> str:
    """The HTML in an element, whether it was escaped or written as elements."""
    children = (f"<{child.tag}>{_markup(child)}</{child.tag}>{child.tail or ''}" for child in element)
    return (element.text or "") + "".join(children)


def _positions(shape: Element) -> list[list[str]]:
    tuples = re.sub(" ?, ?", ",", " ".join(child_text(shape, "coordinates").split())).split()
    return [position for each in tuples for position in _regrouped(each.rstrip(",").split(","))]


def _regrouped(numbers: list[str]) -> list[list[str]]:
    """One position; or many with commas between them, as the triples or pairs that lie closest together."""
    if len(numbers) <= 3:
        return [numbers]
    widths = [width for width in (3, 2) if len(numbers) % width == 0]
    # With no point among them they have decimal commas. Left whole, they are refused.
    if not widths or not any("." in number for number in numbers):
        return [[",".join(numbers)]]
    try:
        values = np.array(numbers, dtype=float)
    except ValueError:
        return [[",".join(numbers)]]
    width = min(
        widths,
        key=lambda each: np.ptp(np.nan_to_num(values).clip(-360, 360).reshape(-1, each)[:, :2], axis=0).sum(),
    )
    return [numbers[start : start + width] for start in range(0, len(numbers), width)]
