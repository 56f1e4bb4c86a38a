"""What a follower says of itself."""

import math
from typing import NamedTuple

UNKNOWN_CHARGE = -1.0


class Report(NamedTuple):
    """What a follower says of itself, to the planner and to the other followers."""

    time: float
    revision: int
    state: str
    """What it is doing. docs/fleet.md lists the states."""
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
    turn: float = math.inf
    """Its place in the right of way, as a time. The earliest goes first."""
    goal: float = 0.0
    """The position that it makes for, in the same lap as its ground."""
    ground_low: float = math.inf
    ground_high: float = -math.inf
    """The positions between which it holds the track. Where it holds none, low is above high."""
    ledger: str = ""
    """Its claim, and the claims that it has heard, as `Ledger.write` gives them."""
