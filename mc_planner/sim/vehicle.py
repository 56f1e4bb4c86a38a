"""A differential-drive vehicle with lag and noise."""

from __future__ import annotations

import math
import random

from ..control.sensing.pose import Pose
from ..model import Vehicles

_YAW_NOISE = 0.5
"""Radians of noise in the yaw for each metre of noise in x and y."""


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
        self.lag = lag
        self.noise = noise
        self.speed = self.turn_rate = self.distance = 0.0
        self.command = (0.0, 0.0)
        self.power = 1.0
        """The share of its top speed that it can reach. At 0 it brakes and does not turn."""
        self._random = random.Random(seed)

    def advance(self, dt: float) -> None:
        """Move on by `dt` seconds."""
        speed, turn_rate = self.attainable(*self.command)
        # The shares of a step in command that show by the end of dt, and on average over it.
        settled = -math.expm1(-dt / self.lag) if self.lag else 1.0
        mean = 1.0 - settled * self.lag / dt
        speed_step = _within(speed - self.speed, self.limits.max_accel * dt / settled)
        turn_step = turn_rate - self.turn_rate
        moved = (self.speed + mean * speed_step) * dt
        turned = (self.turn_rate + mean * turn_step) * dt
        self.x += moved * math.cos(self.yaw + turned / 2)
        self.y += moved * math.sin(self.yaw + turned / 2)
        self.yaw = math.remainder(self.yaw + turned, math.tau)
        self.speed += settled * speed_step
        self.turn_rate += settled * turn_step
        self.distance += abs(moved)

    def attainable(self, speed: float, turn_rate: float) -> tuple[float, float]:
        """As much of a command as its limits and its power allow."""
        top_speed = self.limits.max_speed * self.power
        top_turn_rate = self.limits.max_turn_rate if self.power else 0.0
        return _within(speed, top_speed), _within(turn_rate, top_turn_rate)

    def true_pose(self, now: float) -> Pose:
        return Pose(now, self.x, self.y, self.yaw, self.speed, self.turn_rate)

    def sensed_pose(self, now: float) -> Pose:
        """The pose with noise. Its speeds are true."""
        gauss = self._random.gauss
        x = gauss(self.x, self.noise)
        y = gauss(self.y, self.noise)
        yaw = gauss(self.yaw, self.noise * _YAW_NOISE)
        return Pose(now, x, y, yaw, self.speed, self.turn_rate)


def _within(value: float, limit: float) -> float:
    if value > limit:
        return limit
    return -limit if value < -limit else value
