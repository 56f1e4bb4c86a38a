"""Where a vehicle will be one lag from now. That pose answers a command at once, so it is steered."""

from __future__ import annotations

import math
from collections import deque

from ..sensing.pose import Command
from ..sensing.tracker import Tracker

SMOOTHING = 0.2
"""The time constant, in seconds, with which poses correct dead reckoning."""

Place = tuple[float, float, float]
"""x, y and yaw."""


class Reckoning:
    """Carries a pose forward by the commands, and draws it towards each new estimate."""

    def __init__(self) -> None:
        self.x = 0.0
        self.y = 0.0
        self.yaw = 0.0
        self.speed = 0.0
        """How fast the vehicle goes: as it reports, or else as its lag predicts."""
        self._pose_time: float | None = None
        self._sent: deque[tuple[float, float, Command]] = deque()

    @property
    def is_blank(self) -> bool:
        return self._pose_time is None

    def forget(self) -> None:
        """Start from a fresh pose next time."""
        self._pose_time = None
        self._sent.clear()

    def update(self, tracker: Tracker, command: Command, lag: float, now: float, dt: float) -> None:
        """`command` has been in force for the `dt` seconds up to `now`."""
        pose = tracker.pose
        self._sent.append((now - dt, now, command))
        while self._sent[0][1] < pose.time and len(self._sent) > 1:
            self._sent.popleft()
        if tracker.has_twist:
            self.speed = pose.speed
        elif dt:
            self.speed += (command.speed - self.speed) * dt / (dt + lag)
        self.x, self.y, self.yaw = _moved(self.x, self.y, self.yaw, command.speed, command.turn_rate, dt)
        if self._pose_time == pose.time:
            return

        turn_rate = pose.turn_rate if tracker.has_twist else command.turn_rate
        x, y, yaw = _moved(pose.x, pose.y, pose.yaw, self.speed, turn_rate, lag)
        for start, end, sent in self._sent:
            if end > pose.time:
                x, y, yaw = _moved(x, y, yaw, sent.speed, sent.turn_rate, end - max(start, pose.time))
        trust = 1.0
        if self._pose_time is not None:
            interval = abs(pose.time - self._pose_time)
            trust = interval / (interval + SMOOTHING)
        self.x += trust * (x - self.x)
        self.y += trust * (y - self.y)
        self.yaw += trust * math.remainder(yaw - self.yaw, math.tau)
        self._pose_time = pose.time


def _moved(x: float, y: float, yaw: float, speed: float, turn_rate: float, dt: float) -> Place:
    mean_yaw = yaw + turn_rate * dt / 2
    return x + speed * dt * math.cos(mean_yaw), y + speed * dt * math.sin(mean_yaw), yaw + turn_rate * dt
