"""What goes out to one vehicle: velocity commands, and the signal to its charger."""

from __future__ import annotations

import time
from collections.abc import Collection
from dataclasses import dataclass

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import String

from ...control.sensing.pose import STOP, Command
from . import topics
from .convert import to_stamp


@dataclass(frozen=True)
class BaseSettings:
    stamped_cmd_vel: bool = False
    base_frame: str = "base_link"


class Base:
    """One vehicle's `cmd_vel` and `charging` topics."""

    def __init__(self, node: Node, name: str, settings: BaseSettings) -> None:
        self._node, self._stamped = node, settings.stamped_cmd_vel
        self._twist = Twist()
        self._message: Twist | TwistStamped = self._twist
        if self._stamped:
            self._message = TwistStamped(twist=self._twist)
            self._message.header.frame_id = settings.base_frame
        self.commands = node.create_publisher(
            type(self._message), topics.CMD_VEL.format(name), topics.reliable(1)
        )
        self._charger = node.create_publisher(String, topics.CHARGING.format(name), topics.LATCHED)
        self._charging = ""
        self._charger.publish(String())
        self.problem = ""
        """What `inspect` last found."""

    def send(self, now: float, command: Command = STOP, charging: str = "") -> None:
        self._twist.linear.x, self._twist.angular.z = float(command.speed), float(command.turn_rate)
        if isinstance(self._message, TwistStamped):
            self._message.header.stamp = to_stamp(now)
        self.commands.publish(self._message)
        if charging != self._charging:
            self._charging = charging
            self._charger.publish(String(data=charging))

    def inspect(self) -> None:
        """Look in the graph for a reason why commands would not be obeyed."""
        topic, ours = self.commands.topic_name, type(self._message).__name__
        kinds = {info.topic_type.split("/")[-1] for info in self._node.get_subscriptions_info_by_topic(topic)}
        senders = self._node.get_publishers_info_by_topic(topic)
        drivers = {info.node_name for info in senders if info.node_name.startswith("mc_")}
        if others := sorted(kinds - {ours}):
            self.problem = (
                f"type mismatch: {topic} is read as {others[0]} but sent as {ours} "
                f"(set stamped_cmd_vel:={str(not self._stamped).lower()})"
            )
        elif len(drivers) > 1:
            self.problem = f"two nodes drive {topic} (with followers, start the planner with drive:=false)"
        else:
            self.problem = "" if kinds else f"nothing subscribes to {topic}"


def stop_for_good(bases: Collection[Base], now: float) -> None:
    """Stop every vehicle, and wait a second at most for them to say that they heard."""
    for base in bases:
        base.send(now)
    deadline = time.monotonic() + 1.0
    for base in bases:
        base.commands.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 1e-3)))
