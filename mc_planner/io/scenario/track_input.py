"""The `track` section of a scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...model import InputError, Track
from ...model.arrays import Floats
from .. import geo
from ..formats import coordinates as frames
from ..formats.site import Site
from ..parsing import limits, quantities
from ..parsing.text import located, log
from ..parsing.yaml_nodes import Node
from . import lines
from .site_file import FILE_KEYS, read_site, refuse_file_keys

_SOURCES = ("length", "points", "file")
_KEYS = ("shape", "length", "points", *FILE_KEYS, "select", "crs", "origin")


def read_track(section: Node) -> tuple[Track, str]:
    """The track, and the coordinate system that a sensor's x and y are in unless it says otherwise."""
    settings = section.settings(_KEYS)
    sources = [key for key in _SOURCES if key in settings]
    if len(sources) != 1:
        found = f", not {' and '.join(sources)}" if sources else ""
        raise section.error(f"give one of `length`, `points` and `file`{found}")
    if "file" not in settings:
        refuse_file_keys(settings, "select")
    ring = settings["shape"].choice("line", "ring") == "ring" if "shape" in settings else None
    origin = _origin(settings["origin"]) if "origin" in settings else None
    stated = read_crs(settings)
    if "length" in settings:
        if ring is None:
            raise section.error("a track given by `length` needs `shape: line` or `shape: ring`")
        track = (Track.circle if ring else Track.line)(settings["length"].positive(quantities.LENGTH))
        return replace(track, origin=origin), stated or frames.METRES
    if "points" in settings:
        place = settings["points"].place
        points = np.array([_pair(node, quantities.NUMBER) for node in settings["points"].elements()])
        with located(place):
            if len(points) < 2:
                raise InputError("a track needs at least two points")
            crs = stated or frames.unstated_crs(points, usually_degrees=False, widest=1.0)
    else:
        place = f"{settings['file'].place} {settings['file'].text()}"
        points, crs = _from_file(settings, stated, place)
    with located(place):
        track = _through(points, crs, ring, origin)
    if ring is None and not track.ring and (gap := math.dist(*track.points[[0, -1]])) < 0.02 * track.length:
        log.warning(
            f"{place}: read as a line, though its ends are only {gap:.3g} m apart. "
            "Give `shape: ring` if it is a loop, or `shape: line`"
        )
    return track, stated or (frames.METRES if crs == frames.LONLAT else crs)


def read_crs(settings: Mapping[str, Node]) -> str | None:
    if "crs" not in settings:
        return None
    name = settings["crs"].text()
    with settings["crs"].blamed():
        return frames.named_crs(name)


def _pair(node: Node, kind: quantities.Kind) -> tuple[float, float]:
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


def _from_file(settings: Mapping[str, Node], stated: str | None, place: str) -> tuple[Floats, str]:
    site = read_site(settings, for_track=True)
    if site.points is None:
        if "select" in settings:
            raise settings["select"].error("the file is one list of points, so there is nothing to select")
        return _from_columns(site, stated, place)
    choice = settings.get("select")
    wanted = [] if choice is None else choice.value if isinstance(choice.value, list) else [choice]
    words = [node.text() for node in wanted]
    with located(place):
        if not (found := lines.whole_lines(site.lines)):
            raise InputError("the file holds no line or polygon")
        every = np.concatenate([points for _, points in found])
        crs = stated or (site.crs and frames.named_crs(site.crs))
        crs = crs or frames.unstated_crs(every, usually_degrees=site.usually_degrees)
        length = partial(_length, crs=crs)
        points, bridges = lines.join(lines.select(found, words, length))
        if bridges:
            widest = max(map(length, bridges))
            log.warning(f"{place}: the lines do not meet, so gaps of up to {widest:.3g} m were bridged")
    return points, crs


def _from_columns(site: Site, stated: str | None, place: str) -> tuple[Floats, str]:
    table = site.table
    has_xy, has_degrees = ({*names} <= table.columns.keys() for names in (("x", "y"), ("lon", "lat")))
    if not (has_xy or has_degrees) or table.size < 2:
        raise InputError(f"{place}: a track needs two or more rows under x and y, or under lon and lat")
    names = ("lon", "lat") if has_degrees and not (has_xy and stated) else ("x", "y")
    points = frames.coordinates(table, names, stated or frames.METRES)
    for row, axis in np.argwhere(np.isnan(points))[:1]:
        raise table.error(row, f"{table.columns[names[axis]].heading} is empty")
    if stated or names[0] == "lon":
        return points, stated or frames.LONLAT
    with located(place):
        in_metres = bool(table.columns["x"].unit)
        return points, frames.METRES if in_metres else frames.unstated_crs(points, usually_degrees=False)


def _degrees(points: Floats, crs: str) -> Floats:
    degrees = frames.to_degrees(points, crs)
    if fault := frames.off_the_globe(degrees):
        raise InputError(fault[1])
    return degrees


def _length(points: Floats, crs: str) -> float:
    if crs == frames.METRES:
        return float(np.hypot(*np.diff(points, axis=0).T).sum())
    return float(geo.ground_steps(*_degrees(points, crs).T).sum())


def _through(points: Floats, crs: str, ring: bool | None, origin: tuple[float, float] | None) -> Track:
    if len(points) > limits.ROWS:
        raise InputError(f"more than the limit of {limits.ROWS:,} points")
    if crs != frames.METRES:
        lon, lat = _degrees(points, crs).T
        origin = origin or (float(lon[0]), float(lat[0]))
        points = np.column_stack(geo.to_xy(origin, lon, lat))
    if ring is not False and math.dist(points[0], points[-1]) <= 1e-6 * _length(points, frames.METRES):
        points = np.vstack([points[:-1], points[:1]])  # Closed but for rounding, which would leave a kink.
    track = Track.through(points, ring=ring, origin=origin)
    if track.length < 1 / limits.MAGNITUDE:
        raise InputError("the points are all in one place")
    if crs == frames.METRES or origin is None:
        return track
    # No flat map is true far from its origin, so positions are measured on the ground.
    flat, ground = np.diff(track.stations), geo.ground_steps(*geo.to_lonlat(origin, *track.points.T))
    steps = np.where(ground > 0.01, ground, flat)
    return replace(track, stations=np.append(0.0, np.cumsum(steps)))
