"""The follower: drives one vehicle by the last orders that it heard, with or without a planner in reach."""

from __future__ import annotations

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.sensing.pose import STOP, Pose
from ..control.sensing.report import Report
from ..model import Orders
from ..model.tuning import Tuning
from .core import Core, Drive, Every, names_in

REPORT_PERIOD = 0.1
"""Seconds between reports to the planner and the other followers."""


class FollowerCore(Core):
    """Call `step` at `rate`. It sends Drive and Report. It saves nothing: orders come again on their own."""

    def __init__(self, name: str, tuning: Tuning) -> None:
        super().__init__()
        self.name = name
        self.fleet: Fleet | None = None
        self.follower: Follower | None = None
        self.watched: frozenset[str] = frozenset()
        """The vehicles whose poses and reports it wants: its own, and those that it must keep clear of."""
        self._tuning = tuning
        self._reporting = Every(REPORT_PERIOD)

    def adopt(self, orders: Orders) -> None:
        if self.fleet is None:
            self.fleet = Fleet(orders.scenario, self._tuning)
            self.follower = Follower(self.name, self.fleet)
        self.fleet.adopt(orders)
        limits = orders.scenario.vehicles
        others = names_in(orders) if limits.spacing or limits.ground_clearance else ()
        self.watched = frozenset([self.name, *others])

    def forget_times(self) -> None:
        """The clock was reset or stepped. The orders stay: their times are on the planner's clock."""
        if self.fleet is not None and self.fleet.orders is not None:
            orders = self.fleet.orders
            self.fleet = None
            self.adopt(orders)

    def observe(self, name: str, pose: Pose) -> None:
        if self.fleet is not None and name in self.watched:
            self.fleet.observe(name, pose)

    def reject(self, name: str, cause: str) -> None:
        """A vehicle's newest pose cannot be used."""
        if self.fleet is not None:
            self.fleet.reject(name, cause)

    def hear(self, name: str, report: Report) -> None:
        if self.fleet is not None and name != self.name and name in self.watched:
            self.fleet.hear(name, report)

    def step(self, now: float) -> None:
        if self.follower is None:
            self.halt()
            return
        self._send(Drive(self.name, self.follower.step(now), self.follower.report.charging))
        if self._reporting.due(now):
            self._send(self.follower.report)

    def halt(self) -> None:
        self._send(Drive(self.name, STOP))
