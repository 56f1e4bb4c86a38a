"""A differential-drive vehicle with lag and noise."""

from __future__ import annotations

import math
import random

from ..control.sensing.pose import Pose
from ..model import Vehicles


class Vehicle:
    """Follows its last command through a first-order lag, within its limits. It has no watchdog."""

    def __init__(
        self,
        limits: Vehicles,
        start: tuple[float, float, float],
        *,
        lag: float = 0.1,
        noise: float = 0.02,
        seed: int = 0,
    ) -> None:
        """`start` is x, y and yaw; `noise` is the deviation of reported x and y, in metres."""
        self.limits = limits
        self.x, self.y, self.yaw = start
        self.lag, self.noise = lag, noise
        self.speed = self.turn_rate = self.distance = 0.0
        self.command = (0.0, 0.0)
        self.power = 1.0
        """The share of its top speed that it can reach. At 0 it brakes and does not turn."""
        self._random = random.Random(seed)

    def advance(self, dt: float) -> None:
        """Move on by `dt` seconds."""
        limits = self.limits
        top, top_turn = limits.max_speed * self.power, limits.max_turn_rate if self.power else 0.0
        speed = min(max(self.command[0], -top), top)
        turn_rate = min(max(self.command[1], -top_turn), top_turn)
        # The shares of a step in command that show by the end of dt, and on average over it.
        settled = -math.expm1(-dt / self.lag) if self.lag else 1.0
        mean = 1.0 - settled * self.lag / dt
        most = limits.max_accel * dt / settled
        speed_step, turn_step = min(max(speed - self.speed, -most), most), turn_rate - self.turn_rate
        moved, turned = (self.speed + mean * speed_step) * dt, (self.turn_rate + mean * turn_step) * dt
        self.x += moved * math.cos(self.yaw + turned / 2)
        self.y += moved * math.sin(self.yaw + turned / 2)
        self.yaw = math.remainder(self.yaw + turned, math.tau)
        self.speed += settled * speed_step
        self.turn_rate += settled * turn_step
        self.distance += abs(moved)

    def true_pose(self, now: float) -> Pose:
        return Pose(now, self.x, self.y, self.yaw, self.speed, self.turn_rate)

    def sensed_pose(self, now: float) -> Pose:
        """The pose with noise; that of the yaw, in radians, is half that of the position."""
        gauss, noise = self._random.gauss, self.noise
        x, y, yaw = gauss(self.x, noise), gauss(self.y, noise), gauss(self.yaw, noise / 2)
        return Pose(now, x, y, yaw, self.speed, self.turn_rate)
