"""Notices a vehicle that does less than it is told."""

from __future__ import annotations

import math
from collections import deque

from ...model import Vehicles
from .anchor import Anchor
from .pose import Command, Pose

STILL_SHARE = 0.1
"""Below this share of its top speed, a vehicle counts as standing."""

PROGRESS_PER_RADIAN = 0.3
"""Metres that count as much progress as a radian."""
LEAST_PROGRESS = 0.15
"""Metres that a vehicle must move to show that it can."""
PROGRESS_DEVIATIONS = 4.5
"""Deviations of the estimate that it must move on top, as the estimate of a standing vehicle wanders."""
IGNORED_DISTANCE = 0.25
"""Metres of commands, beyond that progress, that a vehicle must ignore to be stalled."""

SPELL = 0.4
"""Seconds of steady speed that make one reading of a top speed."""
SPELLS = 6
"""So many readings in a row, and alike, show a top speed."""
LEAST_SPEED_RATIO = 0.85
"""Readings are alike when the least is this share of the greatest."""
SPEED_SMOOTHING = 0.2
"""The time constant of the smoothed speed, in seconds."""
RECOVERED = 1.1
"""A vehicle that goes this many times its top speed has recovered."""
# Shares of `max_speed`.
SPEED_NOISE = 0.01
CRAWL = 0.05
SHORTFALL = 0.06


def still_speed(limits: Vehicles) -> float:
    """The speed below which a vehicle counts as standing."""
    return STILL_SHARE * limits.max_speed


class StallWatch:
    """A vehicle is stalled from when it has ignored its commands for some way, until it moves."""

    def __init__(self) -> None:
        self.stalled = 0.0
        """For how many seconds."""
        self._anchor: Anchor | None = None
        self._has_twist = False
        self._told_to_run = 0.0
        self._told_to_turn = 0.0

    def update(self, pose: Pose, command: Command, dt: float) -> None:
        """Take the estimated pose, and the command that has been in force for `dt` seconds."""
        anchor = self._anchor
        self._has_twist = self._has_twist or bool(pose.speed)
        if anchor is None or not (self.stalled or command.speed or command.turn_rate):
            self._begin(pose)
            return
        turned = abs(math.remainder(pose.yaw - anchor.pose.yaw, math.tau))
        progress = LEAST_PROGRESS + PROGRESS_DEVIATIONS * anchor.deviation(pose)
        if anchor.is_left(
            pose, progress - PROGRESS_PER_RADIAN * turned, LEAST_PROGRESS, has_twist=self._has_twist
        ):
            self._begin(pose)
            return
        self._told_to_run += command.speed * dt
        self._told_to_turn += command.turn_rate * dt
        told = abs(self._told_to_run) + PROGRESS_PER_RADIAN * abs(self._told_to_turn)
        if self.stalled:
            self.stalled += dt
        elif told > progress + IGNORED_DISTANCE:
            self.stalled = dt
            self._anchor = Anchor(pose)  # What it drove before it stalled is no progress since.

    def _begin(self, pose: Pose) -> None:
        self.stalled = 0.0
        self._anchor = Anchor(pose)
        self._told_to_run = 0.0
        self._told_to_turn = 0.0


class SpeedWatch:
    """Finds the top speed of a vehicle that, spell after spell, holds a speed below its commands."""

    def __init__(self, top_speed: float = 0.0) -> None:
        """After a restart, `top_speed` is what the vehicle had shown before."""
        self.top_speed = top_speed
        """Zero while it keeps up."""
        self._readings: deque[float] = deque([top_speed] if top_speed else [], maxlen=SPELLS)
        self._smoothed = 0.0
        self._begin_spell()

    def update(self, speed: float, asked: float, max_speed: float, dt: float) -> None:
        speed = abs(speed)
        self._smoothed += (speed - self._smoothed) * dt / (dt + SPEED_SMOOTHING)
        if self._readings:
            shown = self.top_speed or max(self._readings)
            if self._smoothed > RECOVERED * shown + SPEED_NOISE * max_speed:
                self._readings.clear()
                self.top_speed = 0.0

        falls_short = CRAWL * max_speed < speed < abs(asked) - SHORTFALL * max_speed
        if not falls_short or abs(self._smoothed - self._spell_speed) > SHORTFALL * max_speed:
            self._begin_spell()
            return
        self._spell_time += dt
        self._spell_distance += speed * dt
        if self._spell_time >= SPELL:
            self._take_reading(self._spell_distance / self._spell_time)
            self._begin_spell()

    def _begin_spell(self) -> None:
        self._spell_time = 0.0
        self._spell_distance = 0.0
        self._spell_speed = self._smoothed

    def _take_reading(self, speed: float) -> None:
        readings = self._readings
        readings.append(speed)
        if len(readings) == SPELLS and min(readings) > LEAST_SPEED_RATIO * max(readings):
            self.top_speed = sorted(readings)[SPELLS // 2]
