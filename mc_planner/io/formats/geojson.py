"""GeoJSON, including the `crs` member of its 2008 edition."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..parsing import limits
from ..parsing.json_values import Value
from ..parsing.request import FileRequest
from ..parsing.text import located, shown
from ..tables.building import cell_text
from .site import Site, SiteBuilder

_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 0,
    "MultiLineString": 1,
    "Polygon": 1,
    "MultiPolygon": 2,
}
"""How many lists enclose each point or polyline of a geometry."""


def read_geojson(document: Value, request: FileRequest) -> Site:
    builder = SiteBuilder(request)
    with located(request.path):
        features = [(f.path or "the feature", _attributes(f), *_shapes(f)) for f in _features(document)]
        crs = _crs(document)
    for feature in features:
        builder.add(*feature)
    return builder.build(crs, usually_degrees=True)


def _features(document: Value) -> list[Value]:
    if isinstance(document.data, list):
        return document.elements()
    if "type" not in document:
        raise document.error('this is JSON but not GeoJSON: it has no "type"')
    return document["features"].elements() if document["type"].text() == "FeatureCollection" else [document]


def _crs(document: Value) -> str | None:
    if isinstance(document.data, list) or "crs" not in document:
        return None
    if isinstance(document["crs"].data, str):
        return document["crs"].text()
    properties = document["crs"]["properties"]
    return f"EPSG:{properties['code'].data}" if "code" in properties else properties["name"].text()


def _attributes(feature: Value) -> dict[str, str]:
    properties = (
        feature["properties"].members() if "properties" in feature and feature.data["properties"] else {}
    )
    attributes: dict[str, str] = {}
    for key, value in properties.items():
        if isinstance(value.data, dict):  # Such as OpenStreetMap's tags, or Nav2's metadata.
            attributes |= {
                f"{key}.{name}": cell_text(item) for name, item in value.data.items() if item is not None
            }
        elif value.data is not None:
            attributes[key] = cell_text(value.data)
    if "id" in feature and not any(key.lower() in ("id", "@id", "name") for key in attributes):
        attributes["id"] = cell_text(feature.data["id"])
    elif "id" in attributes:
        attributes.pop("@id", None)
    return attributes


def _shapes(feature: Value) -> tuple[list[Any], list[Any]]:
    if feature["type"].text() != "Feature":
        return shapes_of(feature)
    return shapes_of(feature["geometry"]) if "geometry" in feature else ([], [])


def shapes_of(geometry: Value) -> tuple[list[Any], list[Any]]:
    """A geometry's points and polylines."""
    points: list[Any] = []
    parts: list[Any] = []
    for kind, shape in _flattened(geometry, 0):
        if not isinstance(shape.data, list | tuple):
            raise shape.error(f"expected a list of coordinates, found {shown(shape.data)}")
        if shape.data:
            (points if kind.endswith("Point") else parts).append(shape.data)
    return points, parts


def _flattened(geometry: Value, depth: int) -> Iterator[tuple[str, Value]]:
    kind = geometry["type"].text()
    if depth > limits.NESTING:
        raise geometry.error(f"nested deeper than the limit of {limits.NESTING} levels")
    if kind == "GeometryCollection":
        for member in geometry["geometries"].elements():
            yield from _flattened(member, depth + 1)
    elif kind in _DEPTHS:
        # The edges of a Nav2 route graph may have a type alone.
        shapes = [geometry["coordinates"]] if geometry.data.keys() != {"type"} else []
        for _ in range(_DEPTHS[kind]):
            shapes = [inner for outer in shapes for inner in outer.elements()]
        yield from ((kind, shape) for shape in shapes)
    else:
        raise geometry.error(f"{shown(kind)} is not a type of GeoJSON geometry")
