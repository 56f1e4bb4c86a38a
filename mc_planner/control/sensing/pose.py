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


class Command(NamedTuple):
    """Forward speed in m/s and turn rate in rad/s."""

    speed: float
    turn_rate: float


STOP = Command(0.0, 0.0)
