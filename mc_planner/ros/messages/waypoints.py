"""Each vehicle's timetable as a latched path of stamped poses."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.publisher import Publisher

from ...kinematics.timeline import Timeline
from ...model import Track
from . import topics
from .convert import set_pose, to_stamp

STEP = 0.5
"""Beside the knots, there is a waypoint for each so many metres."""
LIMIT = 400
"""But there are no more of those than this."""
SHORTEST = 30.0
"""A path is renewed after one period of its route, or after this many seconds if that is longer."""


class Waypoints:
    """Each path reaches twice as far ahead as the time until it is renewed."""

    def __init__(self, node: Node, frame: str, timeline_of: Callable[[str], Timeline | None]) -> None:
        """`timeline_of` gives a vehicle's timetable, or None while it is to stand."""
        self._node = node
        self._frame = frame
        self._timeline_of = timeline_of
        self.publishers: dict[str, Publisher] = {}
        self._sent: dict[str, Timeline] = {}
        self._renew_at: dict[str, float] = {}

    def add(self, name: str) -> None:
        self.publishers[name] = self._node.create_publisher(
            Path, topics.WAYPOINTS.format(name), topics.LATCHED
        )

    def revoke(self, now: float) -> None:
        """Publish an empty path for every vehicle that has a path and is now to stand."""
        for name in [name for name in self._sent if self._timeline_of(name) is None]:
            del self._sent[name]
            self._publish(name, now, [])

    def renew(self, track: Track, now: float) -> None:
        """Publish one path that is out of date; more at a time would hold up the commands."""
        self.revoke(now)
        for name in self.publishers:
            timeline = self._timeline_of(name)
            if timeline is None:
                if name not in self._renew_at:
                    self._renew_at[name] = math.inf
                    self._publish(name, now, [])
            elif timeline is not self._sent.get(name) or now > self._renew_at[name]:
                start = max(now, timeline.start, timeline.enters_at)
                span = max(timeline.route.period, timeline.join.time - start, SHORTEST)
                self._publish(name, now, to_waypoints(track, timeline, start, 2 * span, self._frame))
                self._sent[name] = timeline
                self._renew_at[name] = start + span
                return

    def _publish(self, name: str, now: float, poses: list[PoseStamped]) -> None:
        path = Path(poses=poses)
        path.header.frame_id = self._frame
        path.header.stamp = to_stamp(now)
        self.publishers[name].publish(path)


def to_waypoints(
    track: Track, timeline: Timeline, start: float, span: float, frame: str
) -> list[PoseStamped]:
    """Where the vehicle is to be for `span` seconds from `start`. Each pose faces along the track."""
    knots = timeline.knot_times(start, start + span) - start
    distance = abs(np.diff(timeline.states(start + np.concatenate([[0.0], knots, [span]]))[0])).sum()
    offsets = np.linspace(0.0, span, int(min(distance / STEP, LIMIT)) + 2)
    if distance and len(knots) < 2 * LIMIT:
        offsets = np.unique(np.append(offsets, knots).round(4))
    positions, _ = timeline.states(start + offsets)
    waypoints = []
    for offset, (x, y), yaw in zip(offsets, track.xy(positions), track.heading(positions), strict=True):
        waypoint = PoseStamped()
        waypoint.header.frame_id = frame
        waypoint.header.stamp = to_stamp(start + offset)
        set_pose(waypoint.pose, x, y, yaw)
        waypoints.append(waypoint)
    return waypoints
