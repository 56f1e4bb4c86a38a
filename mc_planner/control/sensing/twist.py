"""Screens out speeds and turn rates that a vehicle cannot have."""

from __future__ import annotations

import math

from .pose import Pose

OVER_LIMIT = 2.0
"""A vehicle may really do this many times its stated limit, which is often set well inside the true one."""
BRISK_TURN = 10.0
"""Rad/s. With no `max_turn_rate`, a faster turn is believed only if the heading bears it out."""
PEAK_OVER_MEAN = 3.0
"""A turn rate may be this many times its mean since the last pose."""


def with_believable_twist(pose: Pose, last: Pose, max_speed: float, max_turn_rate: float) -> Pose:
    """`pose`, with the speed or turn rate of `last` in place of one that the vehicle cannot have.

    Gazebo, for one, reports some 62 rad/s as a heading crosses -120 degrees, and a huge speed after a reset.
    """
    if abs(pose.speed) > OVER_LIMIT * max_speed:
        pose = pose._replace(speed=last.speed)
    if abs(pose.turn_rate) > OVER_LIMIT * max_turn_rate:
        return pose._replace(turn_rate=last.turn_rate)
    if abs(pose.turn_rate) > BRISK_TURN and not _heading_bears_out(pose, last):
        return pose._replace(turn_rate=last.turn_rate)
    return pose


def _heading_bears_out(pose: Pose, last: Pose) -> bool:
    interval = pose.time - last.time
    turned = abs(math.remainder(pose.yaw - last.yaw, math.tau))
    return (abs(pose.turn_rate) - BRISK_TURN) * interval < PEAK_OVER_MEAN * turned
