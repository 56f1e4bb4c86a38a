"""GPX 1.0 and 1.1: tracks and routes are lines, and waypoints are points."""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from ..parsing.account import warn
from ..parsing.request import FileRequest
from ..parsing.text import counted
from ..parsing.xml_tree import child_text
from .coordinates import LONLAT
from .descriptions import described_attributes
from .site import Site, SiteBuilder

_ROUTE_POINTS = ("rtept", "rpt")
"""Garmin keeps the shape of the road after each route point, in points of its own."""


def read_gpx(root: Element, request: FileRequest) -> Site:
    builder = SiteBuilder(request)
    for number, point in enumerate(root.iter("wpt"), 1):
        builder.add(f"waypoint {number}", _attributes(point), points=_positions([point]))
    for number, line in enumerate((child for child in root if child.tag in ("trk", "rte")), 1):
        parts = [_positions(filter(_has_fix, segment.iter("trkpt"))) for segment in line.iter("trkseg")]
        parts.append(_positions(point for point in line.iter() if point.tag in _ROUTE_POINTS))
        name = {"name": child_text(line, "name")}
        builder.add(f"track or route {number}", name, parts=parts, recorded=line.tag == "trk")
    if request.for_track and (lost := sum(not _has_fix(point) for point in root.iter("trkpt"))):
        warn(
            f"{request.path}: dropped {counted(lost, 'lost fix', 'lost fixes')}, "
            "which the logger marked as such"
        )
    return builder.build(LONLAT)


def _attributes(point: Element) -> dict[str, str]:
    leaves = {leaf.tag: leaf.text for leaf in point.iter() if not len(leaf) and leaf.text}
    described: dict[str, str] = {}
    for tag in ("cmt", "desc"):
        if tag in leaves:
            described |= described_attributes(leaves.pop(tag))
    return described | leaves


def _has_fix(point: Element) -> bool:
    return child_text(point, "fix") != "none" and point.get("lat", "?").lower() not in ("", "nan")


def _positions(points: Iterable[Element]) -> list[tuple[str | None, str | None]]:
    return [(point.get("lon"), point.get("lat")) for point in points]
