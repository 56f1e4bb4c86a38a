"""All that may call for a replan, looked at together."""

from __future__ import annotations

import math
from dataclasses import replace

from ...control.sensing.fleet import Fleet
from ...model import Orders
from .blocks import Blocks, is_moving
from .charges import Charges
from .lateness import Deadlocks, Lateness
from .liveness import LivenessMonitor
from .obstacles import Obstacles
from .queues import Queues
from .speeds import Speeds
from .stalls import Stalls

_FIRST_RETRY_TIMEOUTS = 6
"""A vehicle with no room is tried again after so many `stall_timeout`, and twice as long each time."""
_TRY_AGAIN = "is to try again"
_CHARGE_PERIOD = 1.0
"""Seconds between looks at the vehicles' batteries."""


class ReplanTriggers:
    """Call `update` often.

    Attributes:
        changes: What the orders in force do not yet allow for, in words.
    """

    def __init__(self, fleet: Fleet, orders: Orders) -> None:
        self.changes: list[str] = []
        self.liveness = LivenessMonitor(fleet)
        self.obstacles = Obstacles(fleet, orders)
        self.stalls = Stalls(fleet, self.obstacles)
        self.speeds = Speeds(fleet)
        self.lateness = Lateness(fleet)
        self.queues = Queues(fleet)
        self.deadlocks = Deadlocks(fleet)
        self.charges = Charges(fleet, orders)
        self.blocks = Blocks(fleet)
        self.fleet = fleet
        self._charges_seen_at = -math.inf
        self._low_charges: list[str] = []
        self._retry_at = math.inf
        self._retry_revision = 0
        self._retry_wait = _FIRST_RETRY_TIMEOUTS * fleet.tuning.stall_timeout

    @property
    def in_doubt(self) -> bool:
        """Whether some vehicle is in a trouble whose outcome is not yet known."""
        return self.liveness.in_doubt or self.lateness.falling_behind or self.speeds.in_doubt

    def update(self, orders: Orders, names: tuple[str, ...], now: float) -> None:
        """`names` is the fleet as the scenario in force has it, which `orders` may not yet."""
        fleet = self.fleet
        self.obstacles.update(now, may_retry=fleet.tuning.probe and not orders.paused)
        self.stalls.update(orders, self._stopped(orders, names, now), now)
        self.liveness.take(orders, names, self.stalls.causes, now)
        self.lateness.update(now)
        self.queues.update(orders, now)
        self.deadlocks.update(orders, now)

        not_to_drive = {*self.liveness.lost, *orders.withdrawn}
        in_service = [name for name in names if name not in not_to_drive]
        out = [name for name in dict.fromkeys([*names, *fleet.watched]) if name not in in_service]
        creeping = self.stalls.causes if fleet.tuning.probe else {}
        self.blocks.update(orders, out, creeping, now)
        self.speeds.update(orders, in_service)
        has_batteries = orders.scenario.vehicles.battery is not None
        if has_batteries and orders.revision and abs(now - self._charges_seen_at) >= _CHARGE_PERIOD:
            self._charges_seen_at = now
            self._low_charges = self.charges.update(orders, in_service, now)

        self.changes = [
            *self._changes_in_service(orders, in_service),
            *self.blocks.changes(orders, [name for name in out if name not in orders.joins]),
            *self.obstacles.changes(orders.obstacles),
            *self.speeds.changes(orders, in_service),
            *self._low_charges,
            *self._retries(orders, in_service, now),
        ]

    def findings(self, orders: Orders) -> Orders:
        """`orders` with all that has been found. A replan is to be made from them now."""
        self._low_charges = []
        if any(change.endswith(_TRY_AGAIN) for change in self.changes):
            self._retry_wait *= 2
        self._retry_at = math.inf
        self.charges.note_plan()
        names = orders.scenario.vehicles.names or ()
        unseen = [name for name in names if name not in self.fleet.trackers and name not in orders.withdrawn]
        return replace(
            orders,
            lost=tuple(name for name in names if name in self.liveness.lost or name in unseen),
            blocks=self.blocks.spans,
            speeds=self.speeds.planned,
            obstacles=self.obstacles.standing,
            dead_docks=self.charges.dead_docks,
            consumption=self.charges.consumption,
        )

    def adopt(self, orders: Orders, before: Orders) -> None:
        """A replan has given new orders."""
        self._low_charges = []
        self.charges.forget_routes()
        self.speeds.forget_progress(orders, before)

    def is_braking(self, orders: Orders, now: float) -> bool:
        """Whether a vehicle has been withdrawn, and it is not yet known where it will stand."""
        return any(name in orders.joins and is_moving(self.fleet, name, now) for name in orders.withdrawn)

    def _stopped(self, orders: Orders, names: tuple[str, ...], now: float) -> set[str]:
        """The vehicles that are neither to be judged as stalled, nor probed."""
        fleet = self.fleet
        known = {*names, *orders.joins, *self.stalls.causes}
        if orders.paused:
            return known
        return {
            name
            for name in known
            if name not in names
            or name in orders.withdrawn
            or self.liveness.is_locked(name)
            or fleet.trouble(name, now)
            or (name in fleet.reports and fleet.reports[name].unfit)
        }

    def _changes_in_service(self, orders: Orders, in_service: list[str]) -> list[str]:
        lost = self.liveness.lost
        return [
            *(f"{name} is lost: {cause}" for name, cause in lost.items() if name not in orders.lost),
            *(f"{name} is back" for name in orders.lost if name in in_service),
            *(f"{name} is withdrawn" for name in orders.withdrawn if name in orders.joins),
            *(f"{name} has come onto the track" for name in in_service if self._is_in_the_way(name, orders)),
        ]

    def _retries(self, orders: Orders, in_service: list[str], now: float) -> list[str]:
        """A sound vehicle that had no room to drive may have it once the others are elsewhere."""
        stranded = [name for name in in_service if name in orders.blocks and name not in orders.lost]
        if not stranded or not orders.unreachable or orders.paused:
            return []
        if self._retry_revision != orders.revision:
            self._retry_revision = orders.revision
            self._retry_at = now + self._retry_wait
        return [f"{name} {_TRY_AGAIN}" for name in stranded] if now >= self._retry_at else []

    def _is_in_the_way(self, name: str, orders: Orders) -> bool:
        """Whether a vehicle is on the track, and neither has a route nor counts as a block."""
        if not self.fleet.keeps_apart or name in orders.joins or name in orders.blocks or name in orders.lost:
            return False
        tracker = self.fleet.trackers.get(name)
        report = self.fleet.reports.get(name)
        return tracker is not None and tracker.on_track and tracker.settled and not (report and report.dock)
