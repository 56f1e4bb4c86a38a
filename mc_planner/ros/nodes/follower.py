"""The `follower` node: drives one vehicle by the latched plan, with or without a planner in reach."""

from __future__ import annotations

from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticStatus

from ...control.driving.follower import Follower
from ...control.sensing.fleet import Fleet
from ...control.sensing.pose import Pose
from ...control.sensing.report import Report
from ...model import InputError, Orders
from ...model.tuning import Tuning
from ..messages import topics
from ..messages.base import Base, BaseSettings, stop_for_good
from ..messages.convert import WARN, to_report, to_status
from ..messages.diagnostics import FOLLOWER_VEHICLE, Diagnostics, vehicle_status
from ..messages.inputs import check_name, names_in, subscribe_to_orders, subscribe_to_reports
from ..messages.poses import PoseFeeds
from ..runtime.loop import LoopNode, run_node
from ..runtime.parameters import declare

REPORT_PERIOD = 0.1


@dataclass(frozen=True)
class FollowerSettings:
    vehicle: str = ""

    def __post_init__(self) -> None:
        if not self.vehicle:
            raise InputError("the parameter vehicle must name the vehicle to drive")
        check_name(self.vehicle)


class FollowerNode(LoopNode):
    def __init__(self) -> None:
        super().__init__("mc_follower")
        self._name = declare(self, FollowerSettings).vehicle
        self._tuning = declare(self, Tuning)
        self._base = Base(self, self._name, declare(self, BaseSettings))
        self._feeds = PoseFeeds(self, self._observe, self._reject)
        self._fleet: Fleet | None = None
        self._neighbours = {self._name}
        self._reports = self.create_publisher(
            DiagnosticStatus, topics.REPORT.format(self._name), topics.reliable(1)
        )
        self._diagnostics = Diagnostics(self)
        subscribe_to_orders(self, self._adopt)
        self.every(1 / self._tuning.rate, self._drive)
        self.every(REPORT_PERIOD, self._report)
        self.every(1.0, self._diagnose)

    def on_reset(self, now: float) -> None:
        self._feeds.restart()
        self.on_step(now, 0.0)

    def on_step(self, now: float, step: float) -> None:
        """The orders stay: their times are on the planner's clock."""
        if self._fleet is not None and (orders := self._fleet.orders) is not None:
            self._fleet = None
            self._adopt(orders)

    def on_stall(self, now: float) -> None:
        self._base.send(now)

    def close(self) -> None:
        stop_for_good([self._base], self.now())

    def _adopt(self, orders: Orders) -> None:
        if self._fleet is None:
            self._fleet = Fleet(orders.scenario, self._tuning)
            self._follower = Follower(self._name, self._fleet)
        self._fleet.adopt(orders)
        watched = {self._name, *(names_in(orders) if orders.scenario.vehicles.spacing else ())}
        self._feeds.watch(orders.scenario, watched)
        for name in watched - self._neighbours:
            self._neighbours.add(name)
            subscribe_to_reports(self, name, self._hear)

    # Poses and reports come only once there are orders, and so a fleet.
    def _observe(self, name: str, pose: Pose) -> None:
        assert self._fleet is not None
        self._fleet.observe(name, pose)

    def _reject(self, name: str, cause: str) -> None:
        assert self._fleet is not None
        self._fleet.reject(name, cause)

    def _hear(self, name: str, report: Report) -> None:
        assert self._fleet is not None
        self._fleet.hear(name, report)

    def _drive(self, now: float) -> None:
        if self._fleet is None:
            self._base.send(now)
        else:
            self._base.send(now, self._follower.step(now), self._follower.report.charging)

    def _report(self, now: float) -> None:
        if self._fleet is not None and self._follower.report.time > 0:
            self._reports.publish(to_report(self._name, self._follower.report))

    def _diagnose(self, now: float) -> None:
        name, fleet = self._name, self._fleet
        if fleet is None or fleet.orders is None:
            status = to_status(FOLLOWER_VEHICLE.format(name), WARN, f"waiting for {topics.PLAN}", {})
        else:
            self._base.inspect()
            problems = [
                self._feeds[name].problem(now, self._tuning.pose_timeout),
                self._base.problem,
                "" if name in names_in(fleet.orders) else "the plan's fleet has no vehicle of this name",
            ]
            status = vehicle_status(FOLLOWER_VEHICLE, name, fleet, now, problems)
        self._diagnostics.publish(now, [status])


def main() -> None:
    run_node(FollowerNode)


if __name__ == "__main__":
    main()
