"""Whether a vehicle has left a place, or only its estimate has."""

from __future__ import annotations

import math

from .pose import Pose

MOST_DRIFT = 0.6
"""Metres by which a localiser may wander while the wheels stand. Beyond that the twist is what is wrong."""
BORNE_OUT = 0.5
"""The share of a movement that the twist must show too."""


class Anchor:
    """A place where a vehicle was. It has moved when its poses and its twist both say so.

    Neither is enough alone: poses drift while the vehicle stands, and wheels spin while it is stuck.
    """

    def __init__(self, pose: Pose) -> None:
        self.pose = pose
        self._time = pose.time
        self._run = 0.0

    def is_left(self, pose: Pose, distance: float, run: float, *, has_twist: bool) -> bool:
        """Take the newest estimate. Say whether it is over `distance` away, having driven about `run`."""
        self._run += pose.speed * (pose.time - self._time)
        self._time = pose.time
        moved = math.hypot(pose.x - self.pose.x, pose.y - self.pose.y)
        wheels_stood = has_twist and abs(self._run) < BORNE_OUT * min(run, distance)
        return moved > distance + MOST_DRIFT if wheels_stood else moved > distance

    def deviation(self, pose: Pose) -> float:
        """The vaguer of the two estimates that are compared."""
        return max(pose.deviation, self.pose.deviation)
