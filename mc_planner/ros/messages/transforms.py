"""The vehicles' poses from tf. Only `pose_source: tf` imports this, so nothing else needs tf2."""

from __future__ import annotations

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_py import BufferCore, TransformException

from ...control.sensing.pose import Pose
from . import topics
from .odometry import read_transform

QUEUE = 100
"""Messages. Many publishers share a tf topic."""


class TransformTree:
    """The transforms on `tf` and `tf_static` under one prefix."""

    def __init__(self, node: Node, prefix: str) -> None:
        self._buffer = BufferCore()
        name = f"{prefix}/tf"
        self.topic = node.resolve_topic_name(name)
        latched = QoSProfile(depth=QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, name, self._on_moving, topics.best_effort(QUEUE))
        node.create_subscription(TFMessage, f"{name}_static", self._on_static, latched)

    def _on_moving(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._buffer.set_transform(transform, self.topic)

    def _on_static(self, message: TFMessage) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, self.topic)

    def newest_pose(self, frame: str, map_frame: str) -> Pose | None:
        """None if the tree does not join the two frames."""
        try:
            transform = self._buffer.lookup_transform_core(map_frame.lstrip("/"), frame.lstrip("/"), Time())
        except TransformException:
            return None
        return read_transform(transform)

    def restart(self) -> None:
        """Forget the moving transforms, which after a reset of time would pass for the newest."""
        self._buffer.clear()
