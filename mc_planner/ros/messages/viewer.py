"""What the monitor sends to RViz and Foxglove, for as long as one of them listens."""

from __future__ import annotations

import contextlib
import math
import time

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from ...control.watching.monitor import Monitor
from ...model import Orders
from ...model.tuning import Tuning
from . import topics
from .convert import number_in, values_of
from .diagnostics import FLEET, PLANNER_VEHICLE
from .markers import Scene, VehicleOverlay

MARKER_PERIOD = 0.2
"""Steady seconds between markers."""
_ANCHOR = "mc_site"
"""A frame that lies on the map's, and serves only to make that one known."""


class Viewer:
    """Reservations and charges come from the planner's diagnostics, and so change once a second."""

    def __init__(self, node: Node, frame: str, tuning: Tuning) -> None:
        self._node = node
        self._frame = frame
        self._tuning = tuning
        self._publisher = node.create_publisher(MarkerArray, topics.MARKERS, topics.reliable(1))
        self._scene: Scene | None = None
        self._shown: Orders | None = None
        self._due = -math.inf
        self._unread = b""
        self._holdings: dict[str, VehicleOverlay] = {}

    def show(self, monitor: Monitor, orders: Orders, now: float, thinning: int) -> None:
        """Publish markers if they are due. They come `thinning` times less often than usual."""
        if time.monotonic() < self._due or not self._publisher.get_subscription_count():
            return
        self._due = time.monotonic() + MARKER_PERIOD * thinning
        if self._scene is None:
            self._begin()
        if self._scene is None or orders is not self._shown:
            self._scene = Scene(orders, self._frame, self._tuning)
            self._shown = orders
        self._read_holdings()
        time_left = 1 - monitor.log.ages(now) / orders.scenario.sensors.periods
        poses = {name: tracker.pose for name, tracker in sorted(monitor.fleet.trackers.items())}
        self._publisher.publish(self._scene.draw(time_left, poses, self._holdings))

    def _begin(self) -> None:
        qos = topics.best_effort(10)
        self._node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._on_statuses, qos, raw=True)
        with contextlib.suppress(ImportError):  # Where there is no tf, there is no RViz either.
            self._tell_tf_of_the_map()

    def _tell_tf_of_the_map(self) -> None:
        """RViz flags a fixed frame that tf does not know, and tf knows only the frames of a transform."""
        from tf2_msgs.msg import TFMessage

        anchor = f"{self._node.get_namespace().strip('/')}/{_ANCHOR}".lstrip("/")
        transform = TransformStamped(child_frame_id=anchor)
        transform.header.frame_id = self._frame
        publisher = self._node.create_publisher(TFMessage, "/tf_static", topics.LATCHED)
        publisher.publish(TFMessage(transforms=[transform]))

    def _on_statuses(self, data: bytes) -> None:
        if FLEET.encode() in data:
            self._unread = data

    def _read_holdings(self) -> None:
        if not self._unread:
            return
        data = self._unread
        self._unread = b""
        with contextlib.suppress(RuntimeError):  # The message is damaged.
            statuses = deserialize_message(data, DiagnosticArray).status
            if statuses and statuses[0].name == FLEET:
                self._holdings = {
                    status.hardware_id: VehicleOverlay(
                        *(number_in(values_of(status), key) for key in VehicleOverlay._fields)
                    )
                    for status in statuses
                    if status.name == PLANNER_VEHICLE.format(status.hardware_id)
                }
