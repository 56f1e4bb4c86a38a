"""A simulated robot's side of its topics."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String

from ...control.sensing.pose import Command
from ...control.sensing.sources.settings import PoseSettings, VehicleSource
from ...cores.core import Drive, Every
from ...sim.robot import CHARGE_PERIOD, Robot
from ..runtime.loop import LoopNode
from ..runtime.parameters import declare, same_setting
from . import topics
from .base import BaseSettings, topics_of
from .convert import set_odometry, to_battery_state


@dataclass(frozen=True)
class _OdometryTopic:
    odom_topic: str = same_setting(VehicleSource, "odom_topic")


@dataclass(frozen=True)
class PortSettings(BaseSettings, _OdometryTopic):
    """The same parameters as the planner's, so that one file serves both."""

    map_frame: str = same_setting(PoseSettings, "map_frame")


class RobotPort:
    def __init__(
        self,
        node: LoopNode,
        name: str,
        robot: Robot,
        settings: PortSettings,
        answered: Callable[[float], None],
    ) -> None:
        """`answered` is called with the time of each command."""
        self._node = node
        self._name = name
        self.robot = robot
        self._answered = answered
        self._odometry = Odometry(child_frame_id=settings.base_frame)
        self._odometry.header.frame_id = settings.map_frame
        self._gauging = Every(CHARGE_PERIOD)
        self._locked = False
        self.has_spoken = False

        own = topics_of(node, name, settings)
        pattern = declare(node, _OdometryTopic, f"{name}.", odom_topic=settings.odom_topic).odom_topic
        self.poses = node.create_publisher(
            Odometry, topics.fill("odom_topic", pattern, name), topics.reliable(10)
        )
        self._charges = node.create_publisher(BatteryState, own.battery_topic, topics.reliable(1))
        self._lock = node.create_publisher(Bool, own.lock_topic, topics.LATCHED)
        kind = TwistStamped if settings.stamped_cmd_vel else Twist
        node.create_subscription(kind, own.cmd_vel_topic, self._on_command, topics.best_effort(1))
        node.create_subscription(String, topics.DOCK.format(name), self._on_dock, topics.LATCHED)

    def publish(self, now: float) -> None:
        robot = self.robot
        for pose in robot.poses(now):
            set_odometry(self._odometry, pose)
            self.poses.publish(self._odometry)
            self.has_spoken = True
        if robot.pack is not None and not robot.is_out and self._gauging.due(now):
            self._charges.publish(to_battery_state(now, robot.pack.share, charging=robot.charging))
        if self._locked != ("lock" in robot.faults):
            self._locked = not self._locked
            self._lock.publish(Bool(data=self._locked))

    def _on_command(self, message: Twist | TwistStamped) -> None:
        twist = message.twist if isinstance(message, TwistStamped) else message
        now = self._node.now()
        if math.isfinite(twist.linear.x + twist.angular.z):
            command = Command(twist.linear.x, twist.angular.z)
            self.robot.obey(now, Drive(self._name, command, dock=self.robot.dock))
        self._answered(now)

    def _on_dock(self, message: String) -> None:
        self.robot.dock = message.data
