"""The fleet as markers for RViz and Foxglove."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from geometry_msgs.msg import Point
from shapely.geometry import LineString
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...control.sensing.pose import Pose
from ...model import Orders, Track
from ...model.arrays import Floats
from ...verifier.visits import extent
from .convert import set_pose

LABEL_LIMIT = 200
"""With more sensors than this, they go without names."""
_GREY, _WHITE = (0.55, 0.55, 0.55), (0.95, 0.95, 0.95)
_ROUTES = ((0.2, 0.55, 0.95), (0.7, 0.4, 0.9), (0.1, 0.8, 0.8), (0.95, 0.5, 0.75))


class Scene:
    """Markers for one set of orders. They carry no stamp, so that a viewer needs no clock and no tf."""

    def __init__(self, orders: Orders, frame: str) -> None:
        self._frame, self._lost = frame, orders.lost
        track, sensors = orders.scenario.track, orders.scenario.sensors
        self._size = size = max(float(np.ptp(track.points, axis=0).max()) / 60, 0.3)
        self._fixed = [self._line("track", 0, track, _GREY, size / 8, 0.0)]
        self._colours = {}
        names = iter(orders.plan.names)
        for index, route in enumerate(orders.plan.routes):
            colour = _ROUTES[index % len(_ROUTES)]
            self._colours.update({next(names): colour for _ in route.phases})
            low, high = extent(route)
            if route.advance or high > low:
                part = track if route.advance or high - low >= track.length else track.section(low, high)
                self._fixed.append(self._line("routes", index, part, colour, size / 4, size / 8))
        places = track.xy(sensors.positions)
        if len(sensors) <= LABEL_LIMIT:
            for index, (name, (x, y)) in enumerate(zip(sensors.ids, places, strict=True)):
                self._fixed.append(self._label("sensor names", index, name, x, y + 1.5 * size))
        self._sensors = self._marker("sensors", 0, Marker.SPHERE_LIST, _WHITE, (size, size, size))
        self._sensors.points = [Point(x=x, y=y) for x, y in places.tolist()]
        self._drawn = False

    def draw(self, time_left: Floats, poses: Mapping[str, Pose]) -> MarkerArray:
        """`time_left` is the share of each sensor's period that remains: green, through yellow, to red."""
        shares = np.clip(2 * time_left, 0.0, 2.0).tolist()
        self._sensors.colors = [ColorRGBA(r=min(2 - s, 1.0), g=min(s, 1.0) * 0.85, a=1.0) for s in shares]
        markers = [] if self._drawn else [self._marker("", 0, Marker.ARROW, _WHITE, (1.0, 1.0, 1.0))]
        for marker in markers:
            marker.action = Marker.DELETEALL
        self._drawn = True
        markers += [*self._fixed, self._sensors]
        size = self._size
        for index, (name, pose) in enumerate(poses.items()):
            colour = _GREY if name in self._lost else self._colours.get(name, _WHITE)
            body = self._marker("vehicles", index, Marker.ARROW, colour, (2 * size, size / 2, size / 2))
            set_pose(body.pose, pose.x, pose.y, pose.yaw)
            body.pose.position.z = size / 2
            markers += [body, self._label("vehicle names", index, name, pose.x, pose.y - 1.5 * size)]
        return MarkerArray(markers=markers)

    def _marker(
        self, group: str, index: int, kind: int, colour: tuple[float, ...], scale: tuple[float, float, float]
    ) -> Marker:
        marker = Marker(ns=group, id=index, type=kind)
        marker.header.frame_id = self._frame
        marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
        marker.scale.x, marker.scale.y, marker.scale.z = scale
        return marker

    def _line(
        self, group: str, index: int, track: Track, colour: tuple[float, ...], width: float, height: float
    ) -> Marker:
        marker = self._marker(group, index, Marker.LINE_STRIP, colour, (width, 0.0, 0.0))
        outline = LineString(track.points).simplify(self._size / 30)
        marker.points = [Point(x=x, y=y, z=height) for x, y in outline.coords]
        return marker

    def _label(self, group: str, index: int, text: str, x: float, y: float) -> Marker:
        marker = self._marker(group, index, Marker.TEXT_VIEW_FACING, _WHITE, (0.0, 0.0, 1.2 * self._size))
        marker.text = text
        set_pose(marker.pose, x, y, 0.0)
        marker.pose.position.z = self._size
        return marker
