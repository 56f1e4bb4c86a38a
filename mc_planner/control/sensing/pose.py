"""What goes between a vehicle and the code that drives it."""

from typing import NamedTuple


class Pose(NamedTuple):
    """Where a vehicle was at `time`, in the track's frame, and its speeds in its own."""

    time: float
    x: float
    y: float
    yaw: float
    speed: float = 0.0
    turn_rate: float = 0.0
    deviation: float = 0.0
    """The standard deviation of x and of y, in metres; 0 where none is stated."""
    provisional: bool = False
    """Good enough to drive on for a short way, but no evidence of a visit."""


class Command(NamedTuple):
    """Forward speed in m/s and turn rate in rad/s."""

    speed: float
    turn_rate: float


STOP = Command(0.0, 0.0)
