"""Nav2's files: lists of waypoints in YAML, and route graphs in GeoJSON."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..parsing import quantities
from ..parsing.account import note
from ..parsing.request import FileRequest
from ..parsing.yaml_nodes import Node, parse_yaml
from .coordinates import LOCAL_EXTENT, LONLAT, METRES
from .site import Feature, Point, Site, SiteBuilder

WAYPOINTS_KEY = re.compile(r"""^[\s{]{0,8}["']?(waypoints|poses)["']?:""", re.M | re.I)

_LISTS = ("waypoints", "poses", "points", "goals", "path", "route")
_WRAPPERS = ("pose", "position")
_AXES = (("longitude", "latitude", LONLAT), ("lon", "lat", LONLAT), ("x", "y", METRES))


def read_waypoint_list(text: str, request: FileRequest) -> Site:
    """The waypoints that RViz's panel or the GPS logger saved, or the poses of a path."""
    root = parse_yaml(text, request.path)
    waypoints = []
    systems = set()
    for name, entry in _entries(root):
        point, crs = _place(entry)
        systems.add(crs)
        if len(systems) > 1:
            raise entry.error("the waypoints mix degrees and metres")
        attributes = {key: node.value for key, node in _members(entry).items() if isinstance(node.value, str)}
        for key in ("longitude", "latitude", "lon", "lat", "x", "y"):
            attributes.pop(key, None)
        waypoints.append((f"line {entry.line}", {"name": name} | attributes, point))
    builder = SiteBuilder(request)
    builder.add_waypoints(waypoints)
    return builder.build(systems.pop() if systems else None)


def _members(node: Node) -> dict[str, Node]:
    return {key.lower(): value for key, value in node.value.items()} if isinstance(node.value, dict) else {}


def _entries(root: Node) -> list[tuple[str, Node]]:
    members = _members(root)
    listing = next((members[key] for key in _LISTS if key in members), root)
    if isinstance(listing.value, list):
        return [("", entry) for entry in listing.value]
    if listing is root or isinstance(listing.value, str):
        raise listing.error("expected a list of `waypoints`")
    entries = list(listing.value.items())
    # A program that sorts its keys puts waypoint10 before waypoint2.
    numbered = [re.fullmatch(r"(\D*)\d{1,9}", name) for name, _ in entries]
    if len({match and match[1] for match in numbered}) == 1 and all(numbered):
        entries.sort(key=lambda entry: int(re.sub(r"\D", "", entry[0])))
    return entries


def _place(entry: Node) -> tuple[Point, str | None]:
    """A waypoint's coordinates, and their system if its keys show it."""
    members = _members(entry)
    for east, north, crs in _AXES:
        if east in members and north in members:
            kind = quantities.DEGREES if crs == LONLAT else quantities.LENGTH
            return (members[east].quantity(kind), members[north].quantity(kind)), crs
    for key in _WRAPPERS:
        if key in members:
            point, stated = _place(members[key])
            return point, stated or METRES
    if not isinstance(entry.value, list) or len(entry.value) < 2:
        raise entry.error("a waypoint needs latitude and longitude, x and y, or a pose")
    x, y = (node.quantity(quantities.NUMBER) for node in entry.value[:2])
    return (x, y), None


def as_route_graph(site: Site, request: FileRequest) -> Site:
    """A route graph in the map frame, with every edge drawn. Any other site is left as it is."""
    if not any(map(_is_edge, site.features)):
        return site
    nodes = {feature.attributes.get("id"): feature for feature in site.features if feature.points}
    features = [_drawn(feature, nodes) if _is_edge(feature) else feature for feature in site.features]
    in_a_frame = any("frame" in node.attributes for node in nodes.values())
    if not in_a_frame or max(abs(np.array(node.points)).max() for node in nodes.values()) > LOCAL_EXTENT:
        return replace(site, features=features)
    note(f"{request.path.name}: a Nav2 route graph, so in the map frame's metres; its edges count both ways")
    return Site(features, METRES)


def _is_edge(feature: Feature) -> bool:
    return "startid" in feature.attributes and "endid" in feature.attributes


def _drawn(edge: Feature, nodes: dict[str | None, Feature]) -> Feature:
    ends = [nodes.get(edge.attributes[key]) for key in ("startid", "endid")]
    if edge.parts or not all(ends):
        return edge
    return replace(edge, parts=[np.array([end.points[0] for end in ends if end])])
