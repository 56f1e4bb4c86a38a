"""The `follower` node: the follower's core and its topics."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String

from ...control.sensing.report import Report
from ...cores.core import Drive, Level, Note
from ...cores.follower import FollowerCore
from ...cores.status import Status, vehicle_status
from ...model import InputError, Orders
from ...model.settings import setting
from ...model.tuning import Tuning
from ..messages import topics
from ..messages.base import Base, BaseSettings, subscribe_to_lock, topics_of, wait_until_heard
from ..messages.convert import from_snapshot, to_report
from ..messages.diagnostics import (
    DIAGNOSTIC_PERIOD,
    FOLLOWER_VEHICLE,
    Diagnostics,
    to_diagnostic,
    unheard_values,
)
from ..messages.inputs import ReportFeed, check_name, subscribe, subscribe_to_charge, subscribe_to_orders
from ..messages.poses import PoseFeeds
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare


@dataclass(frozen=True)
class FollowerSettings:
    vehicle: str = setting("", "The name of the vehicle to drive.")

    def __post_init__(self) -> None:
        if not self.vehicle:
            raise InputError("the parameter vehicle must name the vehicle to drive")
        check_name(self.vehicle)


class FollowerNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_follower")
        name = declare(self, FollowerSettings).vehicle
        self._tuning = declare(self, Tuning)
        base_settings = declare(self, BaseSettings)
        own = topics_of(self, name, base_settings)
        self._core = core = FollowerCore(name, self._tuning)
        self._others: dict[str, ReportFeed] = {}

        self._feeds = PoseFeeds(self, core.observe, core.reject)
        stamps = self._feeds.settings.use_stamps
        self._base = Base(self, name, own.cmd_vel_topic, base_settings, use_stamps=stamps)
        self._reports = self.create_publisher(
            DiagnosticStatus, topics.REPORT.format(name), topics.reliable(1)
        )
        self._diagnostics = Diagnostics(self)
        subscribe_to_orders(self, self._on_orders)
        subscribe(self, String, topics.GROUND, topics.best_effort(1), from_snapshot, core.hear_snapshot)
        subscribe_to_lock(self, own.lock_topic, partial(core.lock, name))
        subscribe_to_charge(self, own.battery_topic, partial(core.hear_charge, name))
        self.every(1 / self._tuning.rate, core.step)
        self.every(DIAGNOSTIC_PERIOD, self._diagnose)

    def on_reset(self, now: float) -> None:
        self._feeds.restart()
        self._core.forget_times()

    def on_step(self, now: float, step: float) -> None:
        self._core.forget_times()

    def on_stall(self, now: float) -> None:
        self._core.halt()

    def close(self) -> None:
        self._core.halt()
        self.flush()
        wait_until_heard([self._base.commands])

    def flush(self) -> None:
        for value in self._core.take_outbox():
            match value:
                case Drive():
                    self._base.send(self.now(), value)
                case Report():
                    self._reports.publish(to_report(self._core.name, value))
                case Note():
                    self.log(value)

    def _on_orders(self, orders: Orders) -> None:
        core = self._core
        core.adopt(orders)
        self._feeds.watch(orders.scenario, core.watched)
        for name in sorted(core.watched - {core.name, *self._others}):
            self._others[name] = ReportFeed(self, name, core.hear)

    def _diagnose(self, now: float) -> None:
        core = self._core
        if core.fleet is None:
            status = Status(Level.WARN, f"waiting for {topics.PLAN}", unheard_values([core.name]))
        else:
            self._base.inspect()
            pose_problem = self._feeds[core.name].problem(now, self._tuning.pose_timeout)
            status = vehicle_status(core.fleet, core.name, now, [pose_problem, self._base.problem])
            unreported = {name for name, feed in self._others.items() if not feed.heard}
            status.values.update(unheard_values(self._feeds.unheard | unreported))
        self._diagnostics.publish(now, [to_diagnostic(FOLLOWER_VEHICLE.format(core.name), status, core.name)])


def main() -> None:
    run_node(FollowerNode)


if __name__ == "__main__":
    main()
