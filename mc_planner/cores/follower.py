"""The follower: drives one vehicle by the last orders that it heard, with or without a planner in reach."""

from __future__ import annotations

from ..control.driving.follower import Follower
from ..control.sensing.fleet import Fleet
from ..control.sensing.pose import STOP, Pose
from ..control.sensing.report import Report
from ..model import Orders
from ..model.tuning import Tuning
from .core import Core, Drive, Every, Level, Note, ReservationSnapshot

REPORT_PERIOD = 0.1
"""Seconds between reports to the planner and the other followers."""


class FollowerCore(Core):
    """Call `step` at `rate`. It sends Drive, Report and Note.

    It saves nothing: orders come again on their own, and the others remember its ground.
    """

    def __init__(self, name: str, tuning: Tuning) -> None:
        super().__init__()
        self.name = name
        self.fleet: Fleet | None = None
        self.follower: Follower | None = None
        self.watched: frozenset[str] = frozenset()
        """The vehicles whose poses and reports it wants: its own, and those that it must keep clear of."""
        self._tuning = tuning
        self._reporting = Every(REPORT_PERIOD)
        self._locked = False

    def adopt(self, orders: Orders) -> None:
        if self.fleet is None:
            self.fleet = Fleet(orders.scenario, self._tuning)
            self.fleet.lock(self.name, self._locked)
            self.follower = Follower(self.name, self.fleet, on_robot=True)
        self.fleet.adopt(orders)
        others = self.fleet.watched if self._reserves else ()
        self.watched = frozenset([self.name, *others])

    @property
    def _reserves(self) -> bool:
        return self.fleet is not None and (self.fleet.keeps_apart or bool(self.fleet.fans))

    def forget_times(self) -> None:
        """The clock was reset or stepped. The orders stay: their times are on the planner's clock."""
        if self.fleet is not None and self.fleet.orders is not None:
            orders = self.fleet.orders
            self.fleet = None
            self.adopt(orders)

    # What it hears.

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

    def hear_snapshot(self, snapshot: ReservationSnapshot) -> None:
        if self.fleet is not None:
            self.fleet.hear_snapshot(snapshot.text)

    def lock(self, name: str, locked: bool) -> None:
        """A person has stopped a vehicle, or released it. That holds from before the first orders."""
        if name == self.name:
            self._locked = locked
            if self.fleet is not None:
                self.fleet.lock(name, locked)

    def hear_charge(self, name: str, time: float, share: float, charging: bool) -> None:
        if self.fleet is not None and name == self.name:
            self.fleet.hear_charge(name, time, share, charging)

    # Its own work.

    def step(self, now: float) -> None:
        follower = self.follower
        if follower is None:
            self.halt()
            return
        command = follower.step(now)
        if not follower.withdrawn_at_rest:
            self._send(Drive(self.name, command, follower.report.charging, follower.docked_in))
        if news := follower.take_news():
            self._send(Note(Level.WARN, news))
        if self._reporting.due(now):
            self._report(follower.report, now)

    def halt(self) -> None:
        follower = self.follower
        if follower is None:
            self._send(Drive(self.name, STOP))
        elif not follower.withdrawn_at_rest:
            self._send(Drive(self.name, STOP, dock=follower.docked_in))

    def _report(self, report: Report, now: float) -> None:
        if self.fleet is not None and self._reserves:
            report = report._replace(reservations=self.fleet.reservations.report(self.name, now))
        self._send(report)
