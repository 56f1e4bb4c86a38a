"""What the three cores share: an outbox, the values that go into it, and a way to do a thing now and then."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from ..control.sensing.pose import Command
from ..model import History, Orders, Scenario
from ..model.orders import OperatorState

_EARLY = 1e-3
"""The share of a period by which a tick may come early and still count, since clocks round."""


class Level(IntEnum):
    """How bad something is. The numbers are those of a ROS diagnostic."""

    OK = 0
    WARN = 1
    ERROR = 2


class Note(NamedTuple):
    """A line for the log."""

    level: Level
    text: str


class Drive(NamedTuple):
    """What a vehicle's base and its charger are to do now."""

    vehicle: str
    command: Command
    charging: str = ""
    """The id of the sensor that it stands at to charge."""
    dock: str = ""
    """The id of the dock to engage."""


class ReservationSnapshot(NamedTuple):
    """All reservations, as the planner holds them. Unlike orders, one that is lost is not sent again."""

    time: float
    text: str


class Save(NamedTuple):
    """State to keep, and to hand to the core's `start` after a restart."""

    state: Orders | History | ReservationSnapshot | OperatorState


class Job(NamedTuple):
    """Slow work. Run it anywhere; give its result to the planner's `deliver`, or its error to `fail`."""

    work: Callable[[], object]
    issuer: object


class FirstPlanWanted(NamedTuple):
    """The planner has nothing to go on with. Give a plan for `scenario` to its `begin`."""

    scenario: Scenario
    may_be_given: bool
    """Whether a plan that the user gave at the start will do."""


class ReplanWanted(NamedTuple):
    """The monitor asks the planner for new orders."""

    reason: str


class Reply(NamedTuple):
    """The answer to an operator's request."""

    success: bool
    message: str


class Core:
    """Methods take values in. What is to go out waits in the outbox, for whoever carries messages."""

    def __init__(self) -> None:
        self._outbox: list[object] = []

    def take_outbox(self) -> list[object]:
        """What the core has had to say since the last call, oldest first."""
        values = self._outbox
        self._outbox = []
        return values

    def _send(self, value: object) -> None:
        self._outbox.append(value)


class Every:
    """Comes due once in each `period` of a clock, which may leap ahead or go back."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last: int | None = None

    def due(self, now: float) -> bool:
        count = math.floor(now / self._period + _EARLY)
        if count == self._last:
            return False
        self._last = count
        return True


def names_in(orders: Orders) -> tuple[str, ...]:
    """The whole fleet, spares included."""
    return orders.scenario.vehicles.names or orders.plan.names
