"""Notices a vehicle that does less than it is told."""

from __future__ import annotations

import math
from collections import deque

from ...model import Vehicles
from .pose import Command, Pose

_LEVER = 0.3
"""Metres that count as much progress as a radian."""
_SPELL = 0.4
"""Seconds of steady speed that make one reading of a top speed."""


def still_speed(limits: Vehicles) -> float:
    """The speed below which a vehicle counts as standing."""
    return 0.1 * limits.max_speed


class StallWatch:
    """A vehicle is stalled from when it ignores commands worth 0.4 m until it has moved 0.15 m."""

    def __init__(self) -> None:
        self._anchor: Pose | None = None
        self._run = self._turn = 0.0
        self.stalled = 0.0
        """For how many seconds."""

    def update(self, pose: Pose, command: Command, dt: float) -> None:
        anchor = self._anchor or pose
        turned = abs(math.remainder(pose.yaw - anchor.yaw, math.tau))
        moved = math.hypot(pose.x - anchor.x, pose.y - anchor.y) + _LEVER * turned
        if self._anchor is None or moved > 0.15 or not (self.stalled or any(command)):
            self._anchor, self._run, self._turn, self.stalled = pose, 0.0, 0.0, 0.0
            return
        self._run += command.speed * dt
        self._turn += command.turn_rate * dt
        if self.stalled or abs(self._run) + _LEVER * abs(self._turn) > 0.4:
            self.stalled += dt


class SpeedWatch:
    """Finds the top speed of a vehicle that, for six spells in a row, holds a speed below its commands."""

    def __init__(self, top_speed: float = 0.0) -> None:
        """After a restart, `top_speed` is what the vehicle had shown before."""
        self._speeds: deque[float] = deque([top_speed] if top_speed else [], maxlen=6)
        self._time = self._distance = self._first = self._smooth = 0.0
        self.top_speed = top_speed
        """Zero while it keeps up."""

    def update(self, speed: float, asked: float, max_speed: float, dt: float) -> None:
        speed = abs(speed)
        self._smooth += (speed - self._smooth) * dt / (dt + 0.2)
        if self._speeds and self._smooth > 1.1 * (self.top_speed or max(self._speeds)) + 0.01 * max_speed:
            self._speeds.clear()
            self.top_speed = 0.0
        short = 0.05 * max_speed < speed < abs(asked) - 0.06 * max_speed
        if not short or abs(self._smooth - self._first) > 0.06 * max_speed:
            self._time, self._distance, self._first = 0.0, 0.0, self._smooth
            return
        self._time += dt
        self._distance += speed * dt
        if self._time >= _SPELL:
            self._speeds.append(self._distance / self._time)
            self._time, self._distance, self._first = 0.0, 0.0, self._smooth
            if len(self._speeds) == self._speeds.maxlen and min(self._speeds) > 0.85 * max(self._speeds):
                self.top_speed = sorted(self._speeds)[len(self._speeds) // 2]
