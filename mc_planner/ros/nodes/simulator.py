"""The `simulator` node: a vehicle for each name in the plan and, with `use_sim_time`, the clock."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import Executor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from ...cores.core import names_in
from ...model import InputError, Orders
from ...model.tuning import Tuning
from ...sim.faults import Fault
from ...sim.start import start_poses
from ...sim.vehicle import Vehicle
from ..messages import topics
from ..messages.base import BaseSettings
from ..messages.convert import from_stamp, set_odometry, to_stamp
from ..messages.diagnostics import SENSORS
from ..messages.inputs import subscribe_to_orders
from ..runtime.loop import POLL, LoopNode, run_node
from ..runtime.pace import Pace
from ..runtime.parameters import declare

DISCOVERY = 5.0
"""Steady seconds for which the clock waits, at its start, for the planner and the monitor to connect."""


@dataclass(frozen=True)
class SimulatorSettings(BaseSettings):
    speed: float = 1.0
    noise: float = 0.02
    seed: int = 0
    fail: tuple[str, ...] = ()
    map_frame: str = "map"

    def __post_init__(self) -> None:
        if not (self.speed > 0 and 0 <= self.noise < math.inf):
            raise InputError("parameter speed must be above 0, and noise finite and not negative")


class SimulatorNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_simulator")
        self._settings, self._tuning = declare(self, SimulatorSettings), declare(self, Tuning)
        self._failures = [_death(text) for text in self._settings.fail]
        self._dead: set[str] = set()
        self._robots: dict[str, _Robot] = {}
        self._pace = Pace(self._settings.speed, 1 / self._tuning.rate)
        self._steps, self._connect_by = 0, math.inf
        subscribe_to_orders(self, self._adopt)
        if self.simulated:
            self.set_parameters([Parameter("use_sim_time", value=False)])  # It need not hear its own clock.
            self._ticks = self.create_publisher(Clock, "/clock", topics.reliable(1))
            self.create_subscription(Bool, topics.SOLVING, self._on_solving, topics.LATCHED)
            self.create_subscription(
                DiagnosticArray, topics.DIAGNOSTICS, self._on_statuses, topics.reliable(10)
            )
        elif self._settings.speed != 1:
            raise InputError("a speed other than 1 needs use_sim_time:=true, on every node")
        else:
            self._stepped = self._began = math.inf
            self.every(1 / self._tuning.rate, self._step_in_real_time)

    def now(self) -> float:
        return self._steps / self._tuning.rate if self.simulated else super().now()

    def turn(self, executor: Executor) -> float:
        if not self.simulated:
            return super().turn(executor)
        steady = time.monotonic()
        if not self._steps and steady < self._connect_by and not self._connected():
            return POLL
        if self._pace.wait(self.now(), steady) <= 0:
            self._steps += 1
            now = self.now()
            self._advance(now, 1 / self._tuning.rate, now)
            self._ticks.publish(Clock(clock=to_stamp(now)))
            self._pace.stepped(now, steady)
        return min(max(self._pace.wait(self.now(), steady), 0.0), POLL)

    def _connected(self) -> bool:
        heard = [robot.poses.get_subscription_count() >= 2 for robot in self._robots.values()]
        return bool(heard) and all(heard) and self._ticks.get_subscription_count() >= 2

    def _step_in_real_time(self, now: float) -> None:
        if self._robots:
            self._began = min(self._began, now)
            dt, self._stepped = now - self._stepped, now
            self._advance(now, dt if 0 < dt < 1 else 1 / self._tuning.rate, now - self._began)

    def _advance(self, now: float, dt: float, elapsed: float) -> None:
        dead = {fault.vehicle for fault in self._failures if 0 <= elapsed - fault.start < fault.duration}
        for name in sorted(dead ^ self._dead):
            self._set_failed(name, name in dead)
        self._dead = dead
        for robot in self._robots.values():
            robot.advance(now, dt)

    def _adopt(self, orders: Orders) -> None:
        names, settings = names_in(orders), self._settings
        if new := [name for name in names if name not in self._robots]:
            starts = start_poses(orders.scenario, orders.plan)
            for name in new:
                seed = settings.seed * 100_003 + len(self._robots)
                vehicle = Vehicle(
                    orders.scenario.vehicles,
                    starts[name],
                    lag=self._tuning.lag,
                    noise=settings.noise,
                    seed=seed,
                )
                self._robots[name] = _Robot(self, name, vehicle, settings, self._pace)
                self.create_service(SetBool, topics.FAIL.format(name), partial(self._on_fail, name))
        for robot in self._robots.values():
            robot.vehicle.limits = orders.scenario.vehicles
        for failure in self._failures:
            if failure.vehicle not in self._robots:
                raise InputError(f"cannot fail {failure.vehicle!r}: the vehicles are {', '.join(names)}")
        self._pace.expect(names)
        self._connect_by = min(self._connect_by, time.monotonic() + DISCOVERY)

    def _set_failed(self, name: str, failed: bool) -> None:
        self.get_logger().warning(f"vehicle {name} {'fails' if failed else 'is repaired'}")
        self._robots[name].vehicle.power = 0.0 if failed else 1.0

    def _on_fail(self, name: str, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._set_failed(name, request.data)
        response.success = True
        return response

    def _on_solving(self, message: Bool) -> None:
        self._pace.solving = message.data

    def _on_statuses(self, message: DiagnosticArray) -> None:
        stamp = from_stamp(message.header.stamp)
        if stamp <= self.now() + 1e-6 and any(status.name == SENSORS for status in message.status):
            self._pace.monitor_time = stamp


class _Robot:
    """A simulated vehicle on its two topics. Once failed, it brakes and falls silent."""

    def __init__(
        self, node: LoopNode, name: str, vehicle: Vehicle, settings: SimulatorSettings, pace: Pace
    ) -> None:
        self.vehicle = vehicle
        self._odometry = Odometry(child_frame_id=settings.base_frame)
        self._odometry.header.frame_id = settings.map_frame
        self.poses = node.create_publisher(Odometry, topics.ODOM.format(name), topics.reliable(10))

        def obey(message: Twist | TwistStamped) -> None:
            twist = message.twist if isinstance(message, TwistStamped) else message
            if math.isfinite(twist.linear.x + twist.angular.z):
                vehicle.command = twist.linear.x, twist.angular.z
            pace.answered(name, node.now())

        kind = TwistStamped if settings.stamped_cmd_vel else Twist
        node.create_subscription(kind, topics.CMD_VEL.format(name), obey, topics.best_effort(1))

    def advance(self, now: float, dt: float) -> None:
        self.vehicle.advance(dt)
        if self.vehicle.power:
            set_odometry(self._odometry, self.vehicle.sensed_pose(now))
            self.poses.publish(self._odometry)


def _death(text: str) -> Fault:
    name, _, times = text.partition("@")
    start, _, lasts = times.partition("+")
    try:
        return Fault("death", name, float(start), float(lasts or "inf"))
    except ValueError:
        raise InputError(f"a failure is NAME@SECONDS[+LASTS], such as mc1@60, not {text!r}") from None


def main() -> None:
    run_node(SimulatorNode)


if __name__ == "__main__":
    main()
