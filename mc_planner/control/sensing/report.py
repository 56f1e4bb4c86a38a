"""What a follower says of itself."""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

from ...traffic.precedence import Priority, Rank

UNKNOWN_CHARGE = -1.0


class State(str, Enum):
    """What a follower is doing. docs/fleet.md describes each."""

    IDLE = "idle"
    ENTERING = "entering"
    JOINING = "joining"
    FOLLOWING = "following"
    LEAVING = "leaving"
    PROBING = "probing"
    HOMING = "homing"
    DOCKING = "docking"
    DOCKED = "docked"
    UNDOCKING = "undocking"
    STOPPED = "stopped"
    LOCKED = "locked"
    WITHDRAWN = "withdrawn"

    def __str__(self) -> str:
        return self.value

    @classmethod
    def _missing_(cls, value: object) -> State:
        """Another release has other states, in which a vehicle drives and is not on its route."""
        return cls.JOINING


class Report(NamedTuple):
    """What a follower says of itself, to the planner and to the other followers."""

    time: float
    revision: int
    state: State
    cause: str = ""
    """Why it is stopped or held back."""
    delay: float = 0.0
    """Seconds behind its timetable."""
    charging: str = ""
    """The id of the sensor that it stands at to charge."""
    top_speed: float = 0.0
    """The speed it reaches where that stays below what is asked of it; otherwise 0."""
    stalled: float = 0.0
    """For how long it has been told to move and has not."""
    held_by: str = ""
    """The vehicle that keeps it from going where it would."""
    stalled_way: int = 0
    """Which way along the track it was told to go when it stalled: 1, -1, or 0 for neither."""
    unfit: str = ""
    """What the base has shown that it cannot do, if the vehicle cannot be driven without."""
    locked: bool = False
    """Whether a person has stopped it."""
    charge: float = UNKNOWN_CHARGE
    """The share of its own battery that is left."""
    dock: str = ""
    """The dock in which it holds a slot, on the way in and out too."""
    homing: str = ""
    """The dock for which it has left its route, since it runs low."""
    dead_dock: str = ""
    """A dock that it has tried again and again, and that gave no charge."""
    to_dock: float = 0.0
    """The signed distance that it has yet to drive, while it is homing."""
    progress: float = math.inf
    """The time up to which it has driven its timeline."""
    ground_low: float = math.inf
    ground_high: float = -math.inf
    """The positions of its reservation. Where it has none, low is above high."""
    reservations: str = ""
    """Its reservation, and what it acknowledges, as the reservation table writes them."""

    @property
    def priority(self) -> Priority:
        if self.homing:
            return Priority(Rank.HOMING)
        return Priority(Rank.SCHEDULED if self.progress < math.inf else Rank.UNSCHEDULED, self.progress)
