"""A node that only listens, for the commands that show a running fleet."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from ...cores.core import Level
from ..messages import topics
from ..messages.convert import from_stamp, number_in, values_of
from ..messages.diagnostics import FLEET, PLANNER_VEHICLE, SENSORS
from ..runtime.loop import LoopNode

SILENCE = 5.0
"""Steady seconds after which what a node last said is marked as old."""


class Row(NamedTuple):
    """A diagnostic status as plain values. Levels are 0 for OK, 1 for a warning and 2 for an error."""

    name: str
    level: int
    message: str
    values: dict[str, str]

    def number(self, key: str) -> float:
        """NaN where the status has no such number."""
        return number_in(self.values, key)

    @property
    def overdue(self) -> bool:
        """For a sensor. A low battery is an error too."""
        return self.message.endswith("overdue")


class Watcher(LoopNode):
    """Holds the latest word of the planner and the monitor, and calls `on_poll(self)` on steady time."""

    def __init__(self, on_poll: Callable[[Watcher], None], *, from_zero: bool = False) -> None:
        """`from_zero` is for a fleet known to begin at time 0 with no history, however late it is heard."""
        super().__init__(f"mc_watcher_{os.getpid()}")
        self._on_poll = on_poll
        self._from_zero = from_zero
        self.began: float | None = None
        """The fleet's clock in the monitor's first message."""
        self.elapsed = 0.0
        """Seconds on that clock from its first message to its latest."""
        self.first_sensors: list[Row] = []
        self.fleet: Row | None = None
        self.vehicles: list[Row] = []
        self.lowest_charge: tuple[float, str] | None = None
        """The least share of a battery that was ever reported, and whose it was."""
        self._sensors: list[DiagnosticStatus] = []
        self._heard: dict[str, float] = {}
        self.create_subscription(DiagnosticArray, topics.SENSORS, self._on_sensors, topics.reliable(1))
        self.create_subscription(
            DiagnosticArray, topics.DIAGNOSTICS, self._on_statuses, topics.best_effort(20)
        )

    @property
    def sensors(self) -> list[Row]:
        return [_row(status.name, status) for status in self._sensors]

    @property
    def silent(self) -> list[str]:
        """Which of the planner and the monitor have not been heard lately."""
        since = time.monotonic() - SILENCE
        return [node for node in ("planner", "monitor") if self._heard.get(node, since) <= since]

    def poll(self, now: float) -> None:
        self._on_poll(self)

    def _on_sensors(self, message: DiagnosticArray) -> None:
        self._heard["monitor"] = time.monotonic()
        self._sensors = list(message.status)
        stamp = from_stamp(message.header.stamp)
        if self.began is None or stamp < self.began:
            self.began = 0.0 if self._from_zero else stamp
            self.first_sensors = [] if self._from_zero else self.sensors
        self.elapsed = stamp - self.began

    def _on_statuses(self, message: DiagnosticArray) -> None:
        sender = message.status[0].name if message.status else ""
        if sender == SENSORS and self.began is not None:
            self._heard["monitor"] = time.monotonic()
        elif sender == FLEET:
            self._heard["planner"] = time.monotonic()
            self.fleet = _row("fleet", message.status[0])
            if (share := self.fleet.number("lowest_charge")) >= 0:
                lowest = share, self.fleet.values.get("lowest_vehicle", "")
                self.lowest_charge = min(self.lowest_charge or lowest, lowest)
            self.vehicles = [
                _row(status.hardware_id, status)
                for status in message.status
                if status.name == PLANNER_VEHICLE.format(status.hardware_id)
            ]


def _row(name: str, status: DiagnosticStatus) -> Row:
    return Row(name, min(ord(status.level), Level.ERROR), status.message, values_of(status))
