"""What a robot publishes about its place, as plain values."""

from __future__ import annotations

import math
from typing import NamedTuple

from ....model import InputError
from ..pose import Pose


class Reading(NamedTuple):
    """A pose as published. Its time is its stamp, or 0 for none."""

    pose: Pose
    frame: str
    child_frame: str = ""


class Fix(NamedTuple):
    """A satellite fix, in metres on the map."""

    stamp: float
    x: float
    y: float
    deviation: float = 0.0
    """As the receiver states it; 0 if it does not."""
    vouched: bool = True
    """False where the receiver has left its status unknown."""


def yaw_of(i: float, j: float, k: float, w: float) -> float:
    """The heading of a quaternion of any length. Raises InputError for one that is no rotation at all."""
    if not (i or j or k or w):
        raise InputError("has an all-zero quaternion")
    return math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)


def deviation_of(x_variance: float, y_variance: float) -> float:
    """The deviation along the vaguer axis; 0 where the variances are unset, negative or NaN."""
    variance = max(x_variance, y_variance)
    return math.sqrt(variance) if variance > 0 else 0.0


def is_finite(pose: Pose) -> bool:
    return math.isfinite(pose.x + pose.y + pose.yaw + pose.speed + pose.turn_rate)
