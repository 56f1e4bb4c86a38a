"""What passes between a node and one vehicle's base: velocity commands, signals, and its lock."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Bool, String

from ...control.sensing.sources.settings import VehicleSource
from ...cores.core import Drive
from ...model.settings import setting
from ..runtime.parameters import declare, same_setting
from . import topics
from .convert import to_stamp

_FAREWELL = 1.0
"""Seconds that a node waits, as it ends, for its last messages to be heard."""


@dataclass(frozen=True)
class BaseTopics:
    """`NAME.cmd_vel_topic` and so on override these for one vehicle."""

    cmd_vel_topic: str = setting(
        "{vehicle}/cmd_vel", "Where velocity commands go. {vehicle} stands for the vehicle's name."
    )
    lock_topic: str = setting(
        "{vehicle}/lock", "A std_msgs/Bool that is true while a person holds the vehicle, as for twist_mux."
    )
    battery_topic: str = setting("{vehicle}/battery_state", "The vehicle's own battery.")


@dataclass(frozen=True)
class BaseSettings(BaseTopics):
    stamped_cmd_vel: bool = setting(False, "Send TwistStamped in place of Twist.")
    base_frame: str = same_setting(VehicleSource, "base_frame")


def topics_of(node: Node, name: str, settings: BaseTopics) -> BaseTopics:
    """One vehicle's own topics."""
    fleet_wide = {field.name: getattr(settings, field.name) for field in fields(BaseTopics)}
    patterns = vars(declare(node, BaseTopics, f"{name}.", **fleet_wide))
    return BaseTopics(
        **{parameter: topics.fill(parameter, text, name) for parameter, text in patterns.items()}
    )


def subscribe_to_lock(node: Node, topic: str, take: Callable[[bool], None]) -> None:
    """A lock may be latched or streamed. One subscription may not match, which is no cause for a warning."""
    quiet = SubscriptionEventCallbacks(use_default_callbacks=False)

    def on_lock(message: Bool) -> None:
        take(message.data)

    for qos in (topics.LATCHED, topics.best_effort(1)):
        node.create_subscription(Bool, topic, on_lock, qos, event_callbacks=quiet)


class _Signal:
    """A latched text, published when it changes. It begins empty."""

    def __init__(self, node: Node, topic: str) -> None:
        self._publisher = node.create_publisher(String, topic, topics.LATCHED)
        self._publisher.publish(String())
        self._text = ""

    def show(self, text: str) -> None:
        if text != self._text:
            self._text = text
            self._publisher.publish(String(data=text))


class Base:
    """One vehicle's `cmd_vel`, `charging` and `dock` topics."""

    def __init__(
        self, node: Node, name: str, topic: str, settings: BaseSettings, *, use_stamps: bool
    ) -> None:
        """Without `use_stamps` the base's clock is not ours. Stamps stay zero, which it takes for now."""
        self._node = node
        self._stamped = settings.stamped_cmd_vel
        self._use_stamps = use_stamps
        self._twist = Twist()
        self._message: Twist | TwistStamped = self._twist
        if self._stamped:
            self._message = TwistStamped(twist=self._twist)
            self._message.header.frame_id = settings.base_frame
        self.commands = node.create_publisher(type(self._message), topic, topics.reliable(1))
        self._charging = _Signal(node, topics.CHARGING.format(name))
        self._dock = _Signal(node, topics.DOCK.format(name))
        self.problem = ""
        """What `inspect` last found."""

    def send(self, now: float, drive: Drive) -> None:
        self._twist.linear.x = float(drive.command.speed)
        self._twist.angular.z = float(drive.command.turn_rate)
        if self._use_stamps and isinstance(self._message, TwistStamped):
            self._message.header.stamp = to_stamp(now)
        self.commands.publish(self._message)
        self._charging.show(drive.charging)
        self._dock.show(drive.dock)

    def inspect(self) -> None:
        """Look in the graph for a reason why commands would not be obeyed."""
        topic = self.commands.topic_name
        our_type = type(self._message).__name__
        types = {info.topic_type.split("/")[-1] for info in self._node.get_subscriptions_info_by_topic(topic)}
        senders = self._node.get_publishers_info_by_topic(topic)
        drivers = {info.node_name for info in senders if info.node_name.startswith("mc_")}
        if other_types := sorted(types - {our_type}):
            self.problem = (
                f"type mismatch: {topic} is read as {other_types[0]} but sent as {our_type} "
                f"(set stamped_cmd_vel:={str(not self._stamped).lower()})"
            )
        elif len(drivers) > 1:
            self.problem = f"two nodes drive {topic} (with followers, start the planner with drive:=false)"
        else:
            self.problem = "" if types else f"nothing subscribes to {topic}"


def wait_until_heard(publishers: Collection[Publisher]) -> None:
    """Give reliable subscribers a moment to acknowledge what was last sent."""
    deadline = time.monotonic() + _FAREWELL
    for publisher in publishers:
        publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 1e-3)))
