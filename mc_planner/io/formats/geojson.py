"""GeoJSON, including the `crs` member of its 2008 edition."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..parsing import limits
from ..parsing.json_values import Value, parse_json
from ..parsing.text import located, shown
from .site import Request, Site, SiteBuilder

_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 0,
    "MultiLineString": 1,
    "Polygon": 1,
    "MultiPolygon": 2,
}
"""How many lists enclose each point or polyline of a geometry."""


def read_geojson(text: str, request: Request) -> Site:
    builder = SiteBuilder(request)
    with located(request.path):
        document = parse_json(text)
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
    attributes = {key: _cell(value.data) for key, value in properties.items() if value.data is not None}
    if "id" in feature and not any(key.lower() in ("id", "@id", "name") for key in attributes):
        attributes["id"] = _cell(feature.data["id"])
    elif "id" in attributes:
        attributes.pop("@id", None)
    return attributes


def _cell(value: Any) -> str:
    """A JSON value as a table's text. A fourth decimal keeps 1.234 from being taken for thousands."""
    if isinstance(value, dict | list):
        return "{...}"
    return (
        f"{value}0"
        if isinstance(value, float) and str(value)[-4:-3] == "." and "e" not in str(value)
        else str(value)
    )


def _shapes(feature: Value) -> tuple[list[Any], list[Any]]:
    """A feature's points and polylines."""
    points: list[Any] = []
    parts: list[Any] = []
    is_feature = feature["type"].text() == "Feature"
    if not is_feature or "geometry" in feature:
        for kind, shape in _flattened(feature["geometry"] if is_feature else feature, 0):
            if not isinstance(shape.data, list):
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
        shapes = [geometry["coordinates"]]
        for _ in range(_DEPTHS[kind]):
            shapes = [inner for outer in shapes for inner in outer.elements()]
        yield from ((kind, shape) for shape in shapes)
    else:
        raise geometry.error(f"{shown(kind)} is not a type of GeoJSON geometry")
