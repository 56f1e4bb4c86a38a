"""The `track` section of a scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...model import InputError, Track
from ...model.arrays import Floats
from ..formats import coordinates as frames
from ..parsing import quantities
from ..parsing.account import current, warn
from ..parsing.text import located
from ..parsing.yaml_nodes import Node
from ..repairs import polyline, recording, retracing
from .chainage import Chainage
from .map_projection import MapProjection
from .site_file import FILE_KEYS, refuse_file_keys, request_of
from .track_file import RawLine, TrackFile

_SOURCES = ("length", "points", "file")
_CHOICE_KEYS = ("select", "from", "to", "max_gap")
_TRACK_SECTION_KEYS = (
    "shape",
    "length",
    "points",
    *FILE_KEYS,
    *_CHOICE_KEYS,
    "smooth",
    "recording",
    "crs",
    "origin",
)
_NEARLY_CLOSED = 0.02
"""An open track whose ends are within this share of its length may be meant as a ring."""


@dataclass(frozen=True)
class SiteFrame:
    """The track, and what else is needed to place things on it."""

    track: Track
    crs: str
    """What x and y are in unless something says otherwise."""
    file: Path | None = None
    chainage: Chainage | None = None


def read_track(section: Node) -> SiteFrame:
    settings = section.settings(_TRACK_SECTION_KEYS)
    sources = [key for key in _SOURCES if key in settings]
    if len(sources) != 1:
        found = f", not {' and '.join(sources)}" if sources else ""
        raise section.error(f"give one of `length`, `points` and `file`{found}")
    if "file" not in settings:
        refuse_file_keys(settings, *_CHOICE_KEYS)
    ring = settings["shape"].choice("line", "ring") == "ring" if "shape" in settings else None
    origin = _origin(settings["origin"]) if "origin" in settings else None
    stated = read_crs(settings)
    if "length" in settings:
        return SiteFrame(_of_length(section, settings, ring, origin), stated or frames.METRES)
    first_line = len(current().lines)
    if "points" in settings:
        file = None
        place = settings["points"].place
        drawn = _from_points(settings["points"], stated, origin)
    else:
        request = request_of(settings, for_track=True)
        file = request.path
        source = TrackFile(settings, request, stated)
        place = source.place
        drawn = source.drawn(origin, _ends(section, settings))
    points = _repaired(drawn, settings, ring, place)
    projection = drawn.projection if origin else drawn.projection.moved_to(points[0])
    with located(place):
        track = projection.track(projection.taken_from(drawn.projection, points), ring)
    if ring is None and "from" not in settings:
        _warn_of_open_ends(track, place)
    current().track_points = projection.taken_from(drawn.projection, drawn.raw)
    source_name = f" from {file.name}" if file else ""
    details = f"through {len(track.points):,} points{source_name}, in {frames.spoken(projection.crs)}"
    current().lines.insert(first_line, f"{_summary(track)} {details}")
    crs = stated or (frames.METRES if projection.crs in (frames.LONLAT, frames.LATLON) else projection.crs)
    return SiteFrame(track, crs, file, _chainage(drawn, projection, track))


def read_crs(settings: Mapping[str, Node]) -> str | None:
    if "crs" not in settings:
        return None
    name = settings["crs"].text()
    with settings["crs"].blamed():
        return frames.named_crs(name)


def _summary(track: Track) -> str:
    return f"Track: a {track.shape} of {track.length:,.1f} m"


def _of_length(
    section: Node, settings: Mapping[str, Node], ring: bool | None, origin: tuple[float, float] | None
) -> Track:
    if ring is None:
        raise section.error("a track given by `length` needs `shape: line` or `shape: ring`")
    for key in {"smooth", "recording"} & settings.keys():
        raise settings[key].error("this applies only to `points` or a `file`")
    length = settings["length"].positive(quantities.LENGTH)
    track = Track.circle(length) if ring else Track.line(length)
    current().lines.append(_summary(track))
    return replace(track, origin=origin)


def _from_points(node: Node, stated_crs: str | None, origin: tuple[float, float] | None) -> RawLine:
    points = np.array([_pair(item, quantities.NUMBER) for item in node.elements()])
    with node.blamed():
        if len(points) < 2:
            raise InputError("a track needs at least two points")
        crs = stated_crs or frames.unstated_crs(points, usually_degrees=False, widest=1.0)
        projection = MapProjection.about(crs, origin, points[0])
        points = projection.to_map(points)
    return RawLine(points, projection, points)


def _repaired(drawn: RawLine, settings: Mapping[str, Node], ring: bool | None, place: str) -> Floats:
    """Repair a recording, and check any other line from a file. Smooth either, if that is asked."""
    stated = settings["recording"].flag() if "recording" in settings else None
    smooth = settings["smooth"].not_negative(quantities.LENGTH) if "smooth" in settings else None
    points = drawn.points
    if polyline.length(points) < retracing.MAP_WIDTH:
        return points
    on_globe = drawn.projection.crs != frames.METRES
    width = retracing.GPS_WIDTH if on_globe else max(retracing.MAP_WIDTH, smooth or 0)
    is_open_to_question = stated is None and "file" in settings
    if stated or (is_open_to_question and drawn.recorded and on_globe):
        current().recorded = True
        points = recording.repaired(polyline.without_repeats(points), width, ring, place)
    elif is_open_to_question and len(points) > 2:
        recording.warn_of_faults(polyline.without_repeats(points), width, place)
    if smooth:
        return recording.smoothed(points, smooth)
    if smooth is None and (stated or is_open_to_question):
        recording.warn_of_noise(points, place)
    return points


def _warn_of_open_ends(track: Track, place: str) -> None:
    gap = math.dist(track.points[0], track.points[-1])
    if not track.ring and gap < _NEARLY_CLOSED * track.length:
        warn(
            f"{place}: read as a line, though its ends are only {gap:.3g} m apart. "
            "Give `shape: ring` if it is a loop, or `shape: line`"
        )


def _chainage(drawn: RawLine, projection: MapProjection, track: Track) -> Chainage | None:
    if drawn.marked is None or drawn.marked.chainage is None:
        return None
    line = projection.taken_from(drawn.projection, drawn.marked.pieces[0])
    return Chainage.of(drawn.marked.chainage, line, track, has_unit=bool(drawn.chainage_unit))


def _ends(section: Node, settings: Mapping[str, Node]) -> Floats | None:
    if ("from" in settings) != ("to" in settings):
        raise section.error("give both `from` and `to`, or neither")
    if "from" not in settings:
        return None
    return np.array([_pair(settings[key], quantities.DEGREES) for key in ("from", "to")])


def _pair(node: Node, kind: quantities.Dimension) -> tuple[float, float]:
    """Two coordinates. A third, the height, is dropped."""
    if isinstance(node.value, dict):
        members = node.members(("x", "y", "z"), ("x", "y"))
        return members["x"].quantity(kind), members["y"].quantity(kind)
    if len(items := node.elements()) not in (2, 3):
        raise node.error(f"expected two coordinates such as [40, 20], found {len(items)}")
    return items[0].quantity(kind), items[1].quantity(kind)


def _origin(node: Node) -> tuple[float, float]:
    lon, lat = _pair(node, quantities.DEGREES)
    if abs(lon) > 180 or abs(lat) > 90:
        raise node.error(f"[{lon:g}, {lat:g}] is not a longitude and a latitude")
    return lon, lat
