"""The fleet as markers for RViz and Foxglove."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from shapely.geometry import LineString
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...control.sensing.pose import Pose
from ...kinematics.slots import slot_points
from ...model import Orders, Track
from ...model.arrays import Floats
from ...model.tuning import Tuning
from ...verifier.visits import extent
from .convert import set_pose

Colour = tuple[float, float, float]

LABEL_LIMIT = 200
"""With more sensors than this, they go without names."""
_SIZES_ACROSS = 60
"""Everything is drawn in units of a sensor's size, and the site is about so many across."""
_LEAST_SIZE = 0.3
"""Metres."""
_LABEL_OFFSET = 1.5
"""Sizes between a thing and its name."""
_GREY = (0.55, 0.55, 0.55)
_WHITE = (0.95, 0.95, 0.95)
_RED = (0.9, 0.15, 0.15)
_AMBER = (0.95, 0.7, 0.1)
_GREEN = (0.2, 0.75, 0.35)
_ROUTES = ((0.2, 0.55, 0.95), (0.7, 0.4, 0.9), (0.1, 0.8, 0.8), (0.95, 0.5, 0.75))


class _Stroke(NamedTuple):
    """How a span of track is drawn, in sizes. A higher one lies on top."""

    group: str
    width: float
    height: float


_TRACK_STROKE = _Stroke("track", 1 / 8, 0.0)
_ROUTE_STROKE = _Stroke("routes", 1 / 4, 1 / 8)
_RESERVATION_STROKE = _Stroke("held ground", 1 / 2, 1 / 6)
_BLOCK_STROKE = _Stroke("blocks", 3 / 4, 1 / 4)


class VehicleOverlay(NamedTuple):
    """What the planner last said of a vehicle. NaN stands for nothing."""

    ground_low: float
    ground_high: float
    charge: float


class Scene:
    """Markers for one set of orders. They carry no stamp, so that a viewer needs no clock."""

    def __init__(self, orders: Orders, frame: str, tuning: Tuning | None = None) -> None:
        self._frame = frame
        self._orders = orders
        self._track = track = orders.scenario.track
        self._size = size = max(float(np.ptp(track.points, axis=0).max()) / _SIZES_ACROSS, _LEAST_SIZE)
        self._colours: dict[str, Colour] = dict.fromkeys([*orders.lost, *orders.withdrawn], _GREY)
        self._fixed = [self._line(_TRACK_STROKE, 0, track, _GREY)]
        self._add_routes()
        self._add_blocks()
        self._add_docks(tuning or Tuning())

        sensors = orders.scenario.sensors
        places = track.xy(sensors.positions).tolist()
        if len(sensors) <= LABEL_LIMIT:
            for index, (name, (x, y)) in enumerate(zip(sensors.ids, places, strict=True)):
                self._fixed.append(self._label("sensor names", index, name, x, y + _LABEL_OFFSET * size))
        self._sensors = self._marker("sensors", 0, Marker.SPHERE_LIST, _WHITE, (size, size, size))
        self._sensors.points = [Point(x=x, y=y) for x, y in places]
        self._drawn: set[tuple[str, int]] | None = None

    def draw(
        self,
        time_left: Floats,
        poses: Mapping[str, Pose],
        holdings: Mapping[str, VehicleOverlay] | None = None,
    ) -> MarkerArray:
        """`time_left` is the share of each sensor's period that remains: green, through yellow, to red."""
        halves = np.clip(2 * time_left, 0.0, 2.0).tolist()
        self._sensors.colors = [ColorRGBA(r=min(2 - h, 1.0), g=min(h, 1.0) * 0.85, a=1.0) for h in halves]
        moving = self._vehicles(poses, holdings or {})
        drawn = {(marker.ns, marker.id) for marker in moving}
        wipe = self._drawn is None or not self._drawn <= drawn
        self._drawn = drawn
        markers = [*self._fixed, self._sensors, *moving]
        if wipe:
            markers.insert(0, self._marker("", 0, Marker.ARROW, _WHITE, (1.0, 1.0, 1.0)))
            markers[0].action = Marker.DELETEALL
        return MarkerArray(markers=markers)

    def _add_routes(self) -> None:
        names = iter(self._orders.plan.names)
        for index, route in enumerate(self._orders.plan.routes):
            colour = _ROUTES[index % len(_ROUTES)]
            for _ in route.phases:
                self._colours.setdefault(next(names), colour)
            low, high = extent(route)
            if route.advance:
                self._fixed.append(self._line(_ROUTE_STROKE, index, self._track, colour))
            elif high > low:
                self._fixed.append(self._span(_ROUTE_STROKE, index, low, high, colour))

    def _add_blocks(self) -> None:
        orders = self._orders
        spans = [
            *orders.blocks.values(),
            *((obstacle.low, obstacle.high) for obstacle in orders.known_obstacles),
        ]
        self._fixed += [self._span(_BLOCK_STROKE, index, *span, _RED) for index, span in enumerate(spans)]

    def _add_docks(self, tuning: Tuning) -> None:
        orders = self._orders
        size = self._size
        for index, dock in enumerate(orders.plan.docks or orders.scenario.docks):
            dead = dock.id in orders.dead_docks
            slots = slot_points(orders.scenario, dock, tuning)
            pads = self._marker(
                "docks", index, Marker.CUBE_LIST, _RED if dead else _GREEN, (size, size, size / 8)
            )
            pads.points = [Point(x=x, y=y) for x, y in slots]
            x, y = slots[0]
            text = f"{dock.id} (dead)" if dead else dock.id
            self._fixed += [pads, self._label("dock names", index, text, x, y + _LABEL_OFFSET * size)]

    def _vehicles(self, poses: Mapping[str, Pose], holdings: Mapping[str, VehicleOverlay]) -> list[Marker]:
        size = self._size
        charges = {name: each.charge for name, each in holdings.items() if each.charge >= 0}
        lowest = min(charges, key=charges.__getitem__, default="")
        markers = []
        for index, (name, pose) in enumerate(poses.items()):
            colour = self._colours.get(name, _WHITE)
            body = self._marker("vehicles", index, Marker.ARROW, colour, (2 * size, size / 2, size / 2))
            set_pose(body.pose, pose.x, pose.y, pose.yaw)
            body.pose.position.z = size / 2
            text = f"{name} {charges[name]:.0%}" if name in charges else name
            label = self._label("vehicle names", index, text, pose.x, pose.y - _LABEL_OFFSET * size)
            if name == lowest:
                label.color = _rgba(_AMBER)
            markers += [body, label]
        for index, (low, high, _) in enumerate(holdings.values()):
            if low <= high:
                markers.append(self._span(_RESERVATION_STROKE, index, low, high, _AMBER))
        return markers

    def _marker(
        self, group: str, index: int, kind: int, colour: Colour, scale: tuple[float, float, float]
    ) -> Marker:
        marker = Marker(ns=group, id=index, type=kind, color=_rgba(colour))
        marker.header.frame_id = self._frame
        marker.scale.x, marker.scale.y, marker.scale.z = scale
        return marker

    def _span(self, stroke: _Stroke, index: int, low: float, high: float, colour: Colour) -> Marker:
        """A span is drawn at least as long as it is wide."""
        track = self._track
        missing = max(stroke.width * self._size - (high - low), 0.0)
        low -= missing / 2
        high += missing / 2
        part = track if high - low >= track.length else track.section(low, high)
        return self._line(stroke, index, part, colour)

    def _line(self, stroke: _Stroke, index: int, track: Track, colour: Colour) -> Marker:
        size = self._size
        marker = self._marker(stroke.group, index, Marker.LINE_STRIP, colour, (stroke.width * size, 0.0, 0.0))
        outline = LineString(track.points).simplify(_TRACK_STROKE.width * size / 4)
        marker.points = [Point(x=x, y=y, z=stroke.height * size) for x, y in outline.coords]
        return marker

    def _label(self, group: str, index: int, text: str, x: float, y: float) -> Marker:
        marker = self._marker(group, index, Marker.TEXT_VIEW_FACING, _WHITE, (0.0, 0.0, 1.2 * self._size))
        marker.text = text
        set_pose(marker.pose, x, y, 0.0)
        marker.pose.position.z = self._size
        return marker


def _rgba(colour: Colour) -> ColorRGBA:
    red, green, blue = colour
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)
