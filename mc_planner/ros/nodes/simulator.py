"""The `simulator` node: the simulation's world on its topics and, with `use_sim_time`, the clock."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import Executor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool

from ...cores.core import Level, Note, Reply, names_in
from ...model import InputError, Orders
from ...model.settings import check_settings, setting
from ...model.tuning import Tuning
from ...sim.faults import parse_charge, parse_fault
from ...sim.stage import Stage
from ..messages import topics
from ..messages.convert import from_stamp, to_stamp
from ..messages.diagnostics import FLEET, SENSORS, unheard_in
from ..messages.inputs import serve_switch, subscribe_to_orders
from ..messages.robot_port import PortSettings, RobotPort
from ..runtime.loop import POLL, LoopNode, run_node
from ..runtime.pace import Pace
from ..runtime.parameters import declare

DISCOVERY = 5.0
"""Steady seconds for which the clock waits, at its start, for the planner and the monitor to connect."""
_LISTENERS = 2
"""The planner and the monitor."""
_LONGEST_STEP = 1.0
"""Seconds. On real time, a longer wait between two steps was a stall or a step of the clock."""
_ROUNDING = 1e-6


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


class SimulatorNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_simulator")
        self._settings = settings = declare(self, SimulatorSettings)
        tuning = declare(self, Tuning)
        faults = [parse_fault(text, "death") for text in settings.fail]
        faults += map(parse_fault, settings.faults)
        charges = dict(map(parse_charge, settings.charges))
        self._stage = Stage(tuning, faults, charges, noise=settings.noise, seed=settings.seed)
        self._ports: dict[str, RobotPort] = {}
        self._interval = 1 / tuning.rate
        self._pace = Pace(settings.speed, self._interval)
        self._steps = 0
        self._stepped_at = math.inf
        self._connect_by = math.inf

        subscribe_to_orders(self, self._on_orders)
        if self.simulated:
            self.set_parameters([Parameter("use_sim_time", value=False)])  # It need not hear its own clock.
            self._ticks = self.create_publisher(Clock, "/clock", topics.reliable(1))
            self.create_subscription(Bool, topics.SOLVING, self._on_solving, topics.LATCHED)
            self.create_subscription(
                DiagnosticArray, topics.DIAGNOSTICS, self._on_statuses, topics.reliable(10)
            )
        elif settings.speed != 1:
            raise InputError("a speed other than 1 needs use_sim_time:=true, on every node")
        else:
            self.every(self._interval, self._step_in_real_time)

    def now(self) -> float:
        return self._steps * self._interval if self.simulated else super().now()

    def turn(self, executor: Executor) -> float:
        if not self.simulated:
            return super().turn(executor)
        steady = time.monotonic()
        if not self._steps and steady < self._connect_by and not self._connected():
            return POLL
        if self._pace.wait(self.now(), steady) <= 0:
            self._steps += 1
            now = self.now()
            self._advance(now, self._interval)
            self._ticks.publish(Clock(clock=to_stamp(now)))
            self._pace.stepped(now, steady)
        return min(max(self._pace.wait(self.now(), steady), 0.0), POLL)

    def _connected(self) -> bool:
        publishers = [self._ticks, *(port.poses for port in self._ports.values())]
        return bool(self._ports) and all(each.get_subscription_count() >= _LISTENERS for each in publishers)

    def _step_in_real_time(self, now: float) -> None:
        interval = now - self._stepped_at
        self._stepped_at = now
        self._advance(now, interval if 0 < interval < _LONGEST_STEP else self._interval)

    def _advance(self, now: float, interval: float) -> None:
        for news in self._stage.advance(now, interval):
            self.log(Note(Level.WARN, news))
        for name, port in self._ports.items():
            port.publish(now)
            if port.has_spoken:
                self._pace.spoke(name)

    def _on_orders(self, orders: Orders) -> None:
        for name, robot in self._stage.adopt(orders).items():
            answered = partial(self._pace.answered, name)
            self._ports[name] = RobotPort(self, name, robot, self._settings, answered)
            serve_switch(self, topics.FAIL.format(name), partial(self._on_fail, name))
        self._pace.expect(set(names_in(orders)) - set(orders.withdrawn))
        self._connect_by = min(self._connect_by, time.monotonic() + DISCOVERY)

    def _on_fail(self, name: str, failed: bool) -> Reply:
        self._stage.set_failed(name, failed)
        self.log(Note(Level.WARN, f"vehicle {name} {'fails' if failed else 'is repaired'}"))
        return Reply(True, "")

    def _on_solving(self, message: Bool) -> None:
        self._pace.solving = message.data

    def _on_statuses(self, message: DiagnosticArray) -> None:
        stamp = from_stamp(message.header.stamp)
        if stamp > self.now() + _ROUNDING:
            return
        for status in message.status:
            self._pace.note_unheard(status.name, unheard_in(status, self._ports))
        names = {status.name for status in message.status}
        if SENSORS in names:
            self._pace.monitor_time = stamp
        if FLEET in names:
            self._pace.planner_time = stamp


def main() -> None:
    run_node(SimulatorNode)


if __name__ == "__main__":
    main()
