"""GPX 1.0 and 1.1: tracks and routes are lines, and waypoints are points."""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from .coordinates import LONLAT
from .site import Request, Site, SiteBuilder
from .xml_tree import child_text


def read_gpx(root: Element, request: Request) -> Site:
    builder = SiteBuilder(request)
    for number, point in enumerate(root.iter("wpt"), 1):
        attributes = {leaf.tag: leaf.text for leaf in point.iter() if not len(leaf) and leaf.text}
        builder.add(f"waypoint {number}", attributes, points=_positions([point]))
    for number, line in enumerate((child for child in root if child.tag in ("trk", "rte")), 1):
        parts = [_positions(segment.iter("trkpt")) for segment in line.iter("trkseg")]
        parts.append(_positions(line.iter("rtept")))
        builder.add(f"track or route {number}", {"name": child_text(line, "name")}, parts=parts)
    return builder.build(LONLAT)


def _positions(points: Iterable[Element]) -> list[tuple[str | None, str | None]]:
    return [(point.get("lon"), point.get("lat")) for point in points]
