"""Each vehicle's timetable as a latched path of stamped poses."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.publisher import Publisher

from ...control.sensing.fleet import Fleet
from ...kinematics.timeline import Timeline
from ...model import Track
from . import topics
from .convert import set_pose, to_stamp

STEP, LIMIT = 0.5, 400
"""Beside the knots, there is a waypoint for each `STEP` metres, or `LIMIT` of them if that is fewer."""
SHORTEST = 30.0
"""A path is renewed after one period of its route, or after this many seconds if that is longer."""


class Waypoints:
    """Each path reaches twice as far ahead as the time until it is renewed."""

    def __init__(self, node: Node, frame: str) -> None:
        self._node, self._frame = node, frame
        self._publishers: dict[str, Publisher] = {}
        self._sent: dict[str, tuple[Timeline | None, float]] = {}

    def add(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._publishers:
                self._publishers[name] = self._node.create_publisher(
                    Path, topics.WAYPOINTS.format(name), topics.LATCHED
                )

    def renew(self, fleet: Fleet, now: float) -> None:
        """Publish one path that is out of date; more at a time would hold up the commands."""
        for name, publisher in self._publishers.items():
            timeline = fleet.timelines.get(name)
            sent, until = self._sent.get(name, (None, math.inf))
            if sent is not timeline or now > until:
                path, until = Path(), math.inf
                path.header.frame_id, path.header.stamp = self._frame, to_stamp(now)
                if timeline is not None:
                    start, span = max(now, timeline.join.time), max(timeline.route.period, SHORTEST)
                    path.poses = to_waypoints(fleet.scenario.track, timeline, start, 2 * span, self._frame)
                    until = start + span
                publisher.publish(path)
                self._sent[name] = timeline, until
                return


def to_waypoints(
    track: Track, timeline: Timeline, start: float, span: float, frame: str
) -> list[PoseStamped]:
    """Where the vehicle is to be for `span` seconds from `start`. Each pose faces along the track."""
    route, first = timeline.route, start - timeline.zero
    cycles = span / route.period
    distance = cycles * np.abs(np.diff(route.knots[:, 1])).sum()
    offsets = np.linspace(0.0, span, int(min(distance / STEP, LIMIT)) + 2)
    if distance and cycles * len(route.knots) < 2 * LIMIT:
        knots = np.add.outer(np.arange(cycles) * route.period, (route.knots[:-1, 0] - first) % route.period)
        offsets = np.unique(np.append(offsets, knots[knots < span]).round(4))
    positions, waypoints = route.position(first + offsets), []
    for offset, (x, y), yaw in zip(offsets, track.xy(positions), track.heading(positions), strict=True):
        waypoint = PoseStamped()
        waypoint.header.frame_id, waypoint.header.stamp = frame, to_stamp(start + offset)
        set_pose(waypoint.pose, x, y, yaw)
        waypoints.append(waypoint)
    return waypoints
