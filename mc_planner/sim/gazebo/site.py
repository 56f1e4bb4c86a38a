"""What stands still: the ground, the track drawn on it, a lamp at each sensor, and the docks."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from shapely.geometry import LineString, MultiLineString, Point
from shapely.prepared import prep

from ...kinematics.slots import Fan
from ...model import Scenario, Sensors, Track
from ...model.arrays import Floats
from .sdf import Colour, Placement, add, add_collision, add_visual, label, put, set_friction

MOST_STRIPES = MOST_POSTS = 500
"""Gazebo takes time and memory for each shape, so a larger site is drawn in less detail."""
POST_ROOM = 0.8
"""Metres between a post's centre and wherever a vehicle's centre may go."""

# Sizes, in metres. Paint of each kind lies at its own height, so that none flickers through another.
_APRON = 50.0
"""The ground round everything else."""
_SLAB_THICKNESS = 1.0
_PAINT_THICKNESS = 0.004
_DISC_LEVEL = 0.002
_STRIPE_LEVEL = 0.004
_STRIPE_WIDTH = 0.1
_POST_HEIGHT = 1.0
_POST_RADIUS = 0.05
_LAMP_RADIUS = 0.25
_PAD_RADIUS = 0.4
_PAD_LEVEL = 0.003

_FINEST_DETAIL = 0.01
"""Metres by which the stripes may leave the track, where there are enough of them."""
_VISIBLE_ERROR = 0.1
"""Metres off the stripes at which a robot looks as if it had strayed."""
_ON_TRACK = 0.001
"""Metres from the track within which a vehicle needs no way onto it."""
_POST_BEARINGS = np.radians([-90, 90, -45, 45, -135, 135, 0, 180])
"""From the track's heading, best first."""
_NEAREST_POST = 1.1 * POST_ROOM
_POST_STEP = 1.3
"""The factor by which a post moves out when there is no room at any bearing."""
_HITS_EVERYTHING = 0xFFFF

_GROUND: Colour = (0.36, 0.38, 0.4)
_WHITE: Colour = (0.95, 0.95, 0.95)
_LIGHT_BLUE: Colour = (0.3, 0.65, 0.9)
_DARK_BLUE: Colour = (0.1, 0.35, 0.7)
_GREEN: Colour = (0.1, 0.7, 0.3)
_LAMP_COLOURS: tuple[tuple[float, Colour], ...] = (
    (0.5, _GREEN),
    (0.75, (1.0, 0.9, 0.1)),
    (1.0, (1.0, 0.45, 0.0)),
)
"""A lamp's colour, up to each share of its sensor's period."""
_OVERDUE: Colour = (0.8, 0.0, 0.0)

_log = logging.getLogger(__name__)


def ground(track: Track, friction: float) -> Element:
    """A slab under the whole site. It is no plane, since the physics engine ends those 1,050 m out."""
    model, link = _fixture("ground")
    south_west = track.points.min(axis=0) - _APRON
    north_east = track.points.max(axis=0) + _APRON
    x, y = (south_west + north_east) / 2
    centre = Placement(x, y, -_SLAB_THICKNESS / 2)
    size = (*(north_east - south_west), _SLAB_THICKNESS)
    slab = add_collision(link, "slab", centre, "box", size=size)
    set_friction(slab, friction)
    add(slab, "surface/contact/collide_bitmask", _HITS_EVERYTHING)
    add_visual(link, "surface", centre, "box", _GROUND, size=size)
    return model


def stripes(track: Track) -> Element:
    """The track as paint: true to 1 cm, or as nearly as `MOST_STRIPES` straight stripes allow."""
    model, link = _fixture("track")
    points, tolerance = _simplified(track.points)
    if tolerance > _VISIBLE_ERROR:
        _log.warning(f"the track is drawn to within {tolerance:.2g} m only; vehicles follow the true one")
    for index, (start, end) in enumerate(itertools.pairwise(points)):
        _add_stripe(link, f"stripe {index}", start, end, _STRIPE_LEVEL, _WHITE)
    return model


def docks(fans: Sequence[Fan]) -> Element:
    """For each slot of each dock, a pad, and the run to it from the track. Neither can be hit."""
    model, link = _fixture("docks")
    for dock_index, fan in enumerate(fans):
        for slot_index, slot in enumerate(fan.slots):
            name = f"{dock_index}.{slot_index} {label(fan.dock.id)}"
            pad = Placement(*slot, _PAD_LEVEL)
            add_visual(
                link, f"pad {name}", pad, "cylinder", _GREEN, radius=_PAD_RADIUS, length=_PAINT_THICKNESS
            )
            _add_stripe(link, f"run {name}", np.array(fan.hub), np.array(slot), _PAD_LEVEL, _GREEN)
    return model


def posts(scenario: Scenario, parked: Sequence[tuple[float, float]], fans: Sequence[Fan]) -> Element:
    """For each sensor, its reach as a disc on the track, and a lamp on a post beside it. None can be hit.

    Posts keep clear of the track, of the way onto it from each x and y of `parked`, and of the `fans`.
    """
    model, link = _fixture("sensors")
    track = scenario.track
    ways = prep(_ways(track, parked, fans))
    if len(scenario.sensors) > MOST_POSTS:
        count = len(scenario.sensors)
        _log.warning(f"only {MOST_POSTS} of the {count:,} sensors get a post; all of them are served")
    for index, name in _shown(scenario.sensors).items():
        position = scenario.sensors.positions[index]
        x, y = track.xy(position)
        disc = Placement(x, y, _DISC_LEVEL)
        reach = scenario.vehicles.reach
        add_visual(
            link, f"reach {name}", disc, "cylinder", _LIGHT_BLUE, radius=reach, length=_PAINT_THICKNESS
        )

        places = _places_round(x, y, float(track.heading(position)))
        place = next(place for place in places if not ways.intersects(place.buffer(POST_ROOM)))
        post = Placement(place.x, place.y, _POST_HEIGHT / 2)
        add_visual(
            link, f"post {name}", post, "cylinder", _DARK_BLUE, radius=_POST_RADIUS, length=_POST_HEIGHT
        )
        lamp = Placement(place.x, place.y, _POST_HEIGHT)
        add_visual(link, f"lamp {name}", lamp, "sphere", _WHITE, radius=_LAMP_RADIUS)
    return model


def lamp_names(sensors: Sensors) -> dict[str, str]:
    """For the id of each sensor that has a lamp, the name of that visual."""
    return {sensors.ids[index]: f"lamp {name}" for index, name in _shown(sensors).items()}


def lamp_colour(share: float) -> Colour:
    """For a sensor of whose period this share has gone since its last visit."""
    return next((colour for most, colour in _LAMP_COLOURS if share <= most), _OVERDUE)


def _fixture(name: str) -> tuple[Element, Element]:
    """A static model and its link. The hyphen keeps its name apart from any vehicle's."""
    model = Element("model", name=f"site-{name}")
    put(model, static=True)
    return model, add(model, "link", name=name)


def _add_stripe(link: Element, name: str, start: Floats, end: Floats, level: float, colour: Colour) -> None:
    x, y = (start + end) / 2
    east, north = end - start
    middle = Placement(x, y, level, yaw=math.atan2(north, east))
    length = math.hypot(east, north) + _STRIPE_WIDTH / 2  # The extra closes the gaps at corners.
    add_visual(link, name, middle, "box", colour, size=(length, _STRIPE_WIDTH, _PAINT_THICKNESS))


def _simplified(points: Floats) -> tuple[Floats, float]:
    """The ends of at most `MOST_STRIPES` stripes, and how far they may be from `points`."""
    line = LineString(points)
    tolerance = _FINEST_DETAIL
    while True:
        ends = np.array(line.simplify(tolerance, preserve_topology=False).coords)
        if len(ends) <= MOST_STRIPES + 1:
            return ends, tolerance
        tolerance *= 2


def _shown(sensors: Sensors) -> dict[int, str]:
    """The index and label of each sensor that gets a post: all, or an even choice along the track."""
    in_order, _ = sensors.along_track
    if len(in_order) > MOST_POSTS:
        chosen = np.linspace(0, len(in_order) - 1, MOST_POSTS).round().astype(int)
        in_order = in_order[chosen]
    return {index: f"{index} {label(sensors.ids[index])}" for index in sorted(in_order.tolist())}


def _ways(track: Track, parked: Sequence[tuple[float, float]], fans: Sequence[Fan]) -> MultiLineString:
    """Wherever a vehicle's centre may go: the track, the docks, and the way in from each of `parked`."""
    line = LineString(track.points)
    ways = [line]
    ways += [LineString([fan.hub, slot]) for fan in fans for slot in fan.slots]
    for place in map(Point, parked):
        entry = line.interpolate(line.project(place))
        if place.distance(entry) > _ON_TRACK:
            ways.append(LineString([place, entry]))
    return MultiLineString(ways)


def _places_round(x: float, y: float, heading: float) -> Iterator[Point]:
    """Ever further from x and y: to the right of the track, to the left, then at other bearings."""
    distance = _NEAREST_POST
    while True:
        for bearing in heading + _POST_BEARINGS:
            yield Point(x + distance * math.cos(bearing), y + distance * math.sin(bearing))
        distance *= _POST_STEP
