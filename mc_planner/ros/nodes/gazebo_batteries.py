"""The `gazebo_batteries` node: gives Gazebo's robots batteries, and its docks power."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from nav_msgs.msg import Odometry
from rclpy.publisher import Publisher
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String

from ...cores.core import Level, Note, names_in
from ...model import Orders
from ...sim.faults import parse_charge, parse_fault
from ...sim.gazebo.batteries import RobotBatteries, check_faults
from ...sim.gazebo.bridge import ROS_ENABLE
from ...sim.robot import CHARGE_PERIOD
from ..messages import topics
from ..messages.convert import to_battery_state
from ..messages.inputs import subscribe_to_orders
from ..messages.odometry import read_odometry
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare, same_setting
from .simulated_robots import SimulatorSettings

_UPDATE_PERIOD = 0.1
"""Seconds between looks at what each robot is doing."""


@dataclass(frozen=True)
class GazeboBatterySettings:
    faults: tuple[str, ...] = same_setting(SimulatorSettings, "faults")
    charges: tuple[str, ...] = same_setting(SimulatorSettings, "charges")


class GazeboBatteriesNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_gazebo_batteries")
        settings = declare(self, GazeboBatterySettings)
        self._faults = [parse_fault(text) for text in settings.faults]
        check_faults(self._faults)
        self._charges = dict(map(parse_charge, settings.charges))
        self._orders: Orders | None = None
        self._batteries: RobotBatteries | None = None
        self._signals: dict[str, str] = {}
        self._gauges: dict[str, Publisher] = {}
        self._drives: dict[str, Publisher] = {}
        self._flat: set[str] = set()
        subscribe_to_orders(self, self._on_orders)
        self.every(_UPDATE_PERIOD, self._step)
        self.every(CHARGE_PERIOD, self._publish)

    def on_reset(self, now: float) -> None:
        for name in self._flat:
            self._drives[name].publish(Bool(data=True))
        self._flat.clear()
        if self._orders is not None:
            self._start(self._orders)

    def _on_orders(self, orders: Orders) -> None:
        """The world was made for the first orders, and later ones change neither its robots nor its docks."""
        if self._orders is not None:
            return
        self._orders = orders
        self._start(orders)
        for name in names_in(orders):
            self._connect(name)

    def _start(self, orders: Orders) -> None:
        scenario = orders.scenario
        docks = orders.plan.docks or scenario.docks
        self._batteries = RobotBatteries(scenario, docks, names_in(orders), self._faults, self._charges)

    def _connect(self, name: str) -> None:
        newest = topics.best_effort(1)
        self.create_subscription(
            Odometry, topics.ODOM.format(name), partial(self._on_odometry, name), newest, raw=True
        )
        self.create_subscription(
            String, topics.DOCK.format(name), partial(self._on_signal, name), topics.LATCHED
        )
        reliable = topics.reliable(1)
        self._gauges[name] = self.create_publisher(BatteryState, topics.BATTERY_STATE.format(name), reliable)
        self._drives[name] = self.create_publisher(Bool, ROS_ENABLE.format(name), reliable)

    def _on_odometry(self, name: str, data: bytes) -> None:
        assert self._batteries is not None
        self._batteries.observe(name, read_odometry(data).pose)

    def _on_signal(self, name: str, message: String) -> None:
        self._signals[name] = message.data

    def _step(self, now: float) -> None:
        if self._batteries is None:
            return
        self._batteries.step(now, self._signals)
        for name, robot in self._batteries.robots.items():
            if robot.is_out and name not in self._flat:
                self._flat.add(name)
                self.log(Note(Level.ERROR, f"the battery of {name} is flat: its drive is off"))

    def _publish(self, now: float) -> None:
        if self._batteries is None:
            return
        for name, robot in self._batteries.robots.items():
            if robot.pack is not None:
                self._gauges[name].publish(to_battery_state(now, robot.pack.share, charging=robot.charging))
        for name in self._flat:
            self._drives[name].publish(Bool(data=False))


def main() -> None:
    run_node(GazeboBatteriesNode)


if __name__ == "__main__":
    main()
