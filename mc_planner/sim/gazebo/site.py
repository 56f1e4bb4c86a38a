"""What stands still: the ground, the track drawn on it, and a post at each sensor."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from shapely.geometry import LineString, MultiLineString, Point
from shapely.prepared import prep

from ...model import Scenario, Track
from ...model.arrays import Floats
from .sdf import add, add_shape, label, put, set_friction

MOST_STRIPES = MOST_POSTS = 500
"""Gazebo takes time and memory for each shape, so a larger site is drawn in less detail."""
CLEARANCE = 0.8
"""Metres between a post's centre and wherever a vehicle's centre may go."""
_APRON = 50.0
"""Metres of ground round everything else."""
_POST_HEIGHT = 1.0

_log = logging.getLogger(__name__)


def ground(track: Track, friction: float) -> Element:
    """A slab under the whole site. It is no plane, since the physics engine ends those 1,050 m out."""
    model, link = _fixture("ground")
    low, high = track.points.min(axis=0) - _APRON, track.points.max(axis=0) + _APRON
    pose, size = (*(low + high) / 2, -0.5, 0, 0, 0), (*(high - low), 1)
    slab = add_shape(link, "slab", pose, "box", size=size)
    set_friction(slab, friction)
    add(slab, "surface/contact/collide_bitmask", 0xFFFF)
    add_shape(link, "surface", pose, "box", (0.55, 0.6, 0.5), size=size)
    return model


def stripes(track: Track) -> Element:
    """The track as paint: true to 1 cm, or as nearly as `MOST_STRIPES` straight stripes allow."""
    model, link = _fixture("track")
    points, tolerance = _simplified(track.points)
    if tolerance > 0.1:
        _log.warning(f"the track is drawn to within {tolerance:.2g} m only; vehicles follow the true one")
    for index, ((x0, y0), (x1, y1)) in enumerate(itertools.pairwise(points)):
        pose = ((x0 + x1) / 2, (y0 + y1) / 2, 0.004, 0, 0, math.atan2(y1 - y0, x1 - x0))
        size = (math.hypot(x1 - x0, y1 - y0) + 0.04, 0.08, 0.004)
        add_shape(link, f"stripe {index}", pose, "box", (0.95, 0.85, 0.2), size=size)
    return model


def posts(scenario: Scenario, starts: Sequence[tuple[float, float]]) -> Element:
    """For each sensor, its reach as a disc on the track and a post beside it. Neither can be hit.

    Posts keep clear of the track, and of the way onto it from each of `starts`.
    """
    model, link = _fixture("sensors")
    track, sensors = scenario.track, scenario.sensors
    shown, _ = sensors.along_track
    if len(shown) > MOST_POSTS:
        _log.warning(f"only {MOST_POSTS} of the {len(shown):,} sensors get a post; all of them are served")
        shown = shown[np.linspace(0, len(shown) - 1, MOST_POSTS).round().astype(int)]
    line = LineString(track.points)
    entries = [[start, line.interpolate(line.project(Point(start))).coords[0]] for start in starts]
    ways = prep(MultiLineString([track.points, *(ends for ends in entries if math.dist(*ends) > 1e-3)]))
    for index in sorted(shown.tolist()):
        position, name = sensors.positions[index], f"{index} {label(sensors.ids[index])}"
        spot = track.xy(position)
        disc = (*spot, 0.002, 0, 0, 0)
        reach = scenario.vehicles.reach
        add_shape(link, f"reach {name}", disc, "cylinder", (0.3, 0.65, 0.9), radius=reach, length=0.004)
        places = _places(spot, float(track.heading(position)))
        place = next(xy for xy in places if not ways.intersects(Point(xy).buffer(CLEARANCE)))
        post = (*place, _POST_HEIGHT / 2, 0, 0, 0)
        add_shape(link, f"post {name}", post, "cylinder", (0.1, 0.35, 0.7), radius=0.05, length=_POST_HEIGHT)
    return model


def _fixture(name: str) -> tuple[Element, Element]:
    """A static model and its link. The hyphen keeps its name apart from any vehicle's."""
    model = put(Element("model", name=f"site-{name}"), static=True)
    return model, add(model, "link", name=name)


def _simplified(points: Floats) -> tuple[list[tuple[float, float]], float]:
    line, tolerance = LineString(points), 0.01
    while len((simple := line.simplify(tolerance, preserve_topology=False)).coords) > MOST_STRIPES + 1:
        tolerance *= 2
    return list(simple.coords), tolerance


def _places(spot: Floats, heading: float) -> Iterator[Floats]:
    """Ever further from `spot`: to the right of the track, to the left, then at other bearings."""
    for step in itertools.count():
        for eighths in (-2, 2, -1, 1, -3, 3, 0, 4):
            bearing = heading + eighths * math.pi / 4
            yield spot + 1.1 * CLEARANCE * 1.3**step * np.array([math.cos(bearing), math.sin(bearing)])
