"""What the `simulator` and `gazebo` nodes share: robots on their topics, faults, and a paced clock."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool

from ...control.sensing.pose import Pose
from ...cores.core import Level, Note, Reply, names_in
from ...model import Orders
from ...model.settings import check_settings, setting
from ...model.tuning import Tuning
from ...sim.faults import parse_charge, parse_fault
from ...sim.stage import Stage
from ..messages import topics
from ..messages.convert import from_stamp, to_stamp
from ..messages.diagnostics import FLEET, SENSORS, unheard_in
from ..messages.inputs import serve_switch, subscribe_to_orders
from ..messages.robot_port import PortSettings, RobotPort
from ..runtime.loop import LoopNode
from ..runtime.pace import Pace
from ..runtime.parameters import declare

CONNECT_TIMEOUT = 5.0
"""Steady seconds for which the clock waits, at its start, for the planner and the monitor to connect."""
_LISTENERS = 2
"""The planner and the monitor."""
_CLOCK_ROUNDING = 1e-6


@dataclass(frozen=True)
class SimulatorSettings(PortSettings):
    speed: float = setting(1.0, "How many times faster than real time the clock may run.", above=0)
    noise: float = setting(0.02, "The deviation of each reported x and y, in metres.", at_least=0)
    seed: int = setting(0, "Seeds the noise.", at_least=0)
    fail: tuple[str, ...] = setting((), "Deaths, each NAME@SECONDS[+LASTS].")
    faults: tuple[str, ...] = setting((), "Faults of robots and the site, each KIND:NAME@T[+LASTS][=AMOUNT].")
    charges: tuple[str, ...] = setting((), "Batteries that are not full at the start, each NAME=SHARE.")

    def __post_init__(self) -> None:
        check_settings(self)


class SimulatedRobotsNode(LoopNode):
    """A robot for each vehicle of the planner's orders. A subclass moves them, and says what time it is."""

    def __init__(self, name: str, **defaults: object) -> None:
        """`defaults` replace those of the settings."""
        super().__init__(name)
        self.settings = settings = declare(self, SimulatorSettings, "", **defaults)
        tuning = declare(self, Tuning)
        self.faults = [parse_fault(text, "death") for text in settings.fail]
        self.faults += map(parse_fault, settings.faults)
        charges = dict(map(parse_charge, settings.charges))
        self.stage = Stage(tuning, self.faults, charges, noise=settings.noise, seed=settings.seed)
        self.ports: dict[str, RobotPort] = {}
        self.interval = 1 / tuning.rate
        self.pace = Pace(settings.speed, self.interval)
        self._connect_by = math.inf

        subscribe_to_orders(self, self.adopt)
        if self.simulated:
            self.set_parameters([Parameter("use_sim_time", value=False)])  # It need not hear its own clock.
            self._ticks = self.create_publisher(Clock, "/clock", topics.reliable(1))
            self.create_subscription(Bool, topics.SOLVING, self._on_solving, topics.LATCHED)
            self.create_subscription(
                DiagnosticArray, topics.DIAGNOSTICS, self._on_statuses, topics.reliable(10)
            )

    def adopt(self, orders: Orders) -> None:
        for name, robot in self.stage.adopt(orders).items():
            answered = partial(self.pace.answered, name)
            self.ports[name] = RobotPort(self, name, robot, self.settings, answered)
            serve_switch(self, topics.FAIL.format(name), partial(self._on_fail, name))
        self.pace.expect(set(names_in(orders)) - set(orders.withdrawn))
        self._connect_by = min(self._connect_by, time.monotonic() + CONNECT_TIMEOUT)

    def clock_may_start(self) -> bool:
        if time.monotonic() >= self._connect_by:
            return True
        publishers = [self._ticks, *(port.poses for port in self.ports.values())]
        return bool(self.ports) and all(each.get_subscription_count() >= _LISTENERS for each in publishers)

    def advance(self, now: float, interval: float, poses: Mapping[str, Pose] | None = None) -> None:
        """Move on, and publish what the robots have to say. `poses` are as for `Stage.advance`."""
        for news in self.stage.advance(now, interval, poses):
            self.log(Note(Level.WARN, news))
        for name in self.ports if poses is None else poses:
            port = self.ports[name]
            port.publish(now if poses is None else poses[name].time)
            if port.has_spoken:
                self.pace.spoke(name)

    def tick(self, now: float, steady: float) -> None:
        """Publish the clock, which the nodes answer with commands."""
        self._ticks.publish(Clock(clock=to_stamp(now)))
        self.pace.stepped(now, steady)

    def _on_fail(self, name: str, failed: bool) -> Reply:
        self.stage.switch("death", name, failed)
        self.log(Note(Level.WARN, f"vehicle {name} {'fails' if failed else 'is repaired'}"))
        return Reply(True, "")

    def _on_solving(self, message: Bool) -> None:
        self.pace.solving = message.data

    def _on_statuses(self, message: DiagnosticArray) -> None:
        stamp = from_stamp(message.header.stamp)
        if stamp > self.now() + _CLOCK_ROUNDING:
            return
        for status in message.status:
            self.pace.note_unheard(status.name, unheard_in(status, self.ports))
        names = {status.name for status in message.status}
        if SENSORS in names:
            self.pace.monitor_time = stamp
        if FLEET in names:
            self.pace.planner_time = stamp
