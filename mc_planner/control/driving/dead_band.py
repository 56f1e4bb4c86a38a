"""Gets small speeds out of a base that ignores them, by sending larger ones for part of the time."""

from __future__ import annotations

import math

from ..sensing.fleet import Fleet
from ..sensing.pose import Command
from ..sensing.tracker import Tracker

WIDEST_SPEED_BAND = 0.3
"""Metres a second. A base that ignores less than this is found out; a wider band must be stated."""
WIDEST_TURN_BAND = 0.6
"""The same in radians a second."""
TELLING = 0.1
"""A command smaller than this share of the widest band may well show no motion, on any base."""
IGNORED = 0.2
"""A base that does less than this share of a command ignores it."""
PATIENCE = 0.3
"""Seconds, beyond the lag, for which a command must be ignored to show a dead band."""
MEMORY = 10.0
"""Seconds for which a dead band that has shown is allowed for. It may have been a hold-up."""


class _Axis:
    """The speed or the turn rate."""

    def __init__(self, widest_band: float) -> None:
        self._widest_band = widest_band
        self._ignored_for = 0.0
        self._remembered_for = 0.0
        self._owed = 0.0

    def watch(self, asked: float, done: float, patience: float, dt: float) -> None:
        is_small = TELLING * self._widest_band < abs(asked) < self._widest_band
        is_ignored = is_small and abs(done) < IGNORED * abs(asked)
        self._ignored_for = self._ignored_for + dt if is_ignored else 0.0
        self._remembered_for = MEMORY if self._ignored_for > patience else self._remembered_for - dt

    def shape(self, asked: float, stated_band: float, limit: float) -> float:
        """`asked`; or within the band, its edge and zero by turns, whose mean is `asked`."""
        band = max(stated_band, self._widest_band) if self._remembered_for > 0 else stated_band
        if not (band and 0 < abs(asked) < min(band, limit)):
            self._owed = 0.0
            return asked
        band = min(band, limit)
        self._owed += asked
        if self._owed * math.copysign(1.0, asked) < band / 2:
            return 0.0
        pulse = math.copysign(band, asked)
        self._owed -= pulse
        return pulse


class DeadBand:
    """Uses `min_speed` and `min_turn_rate`, and finds a band out by itself where poses carry a twist."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._speed = _Axis(WIDEST_SPEED_BAND)
        self._turn = _Axis(WIDEST_TURN_BAND)

    def shape(self, command: Command, tracker: Tracker, dt: float) -> Command:
        tuning = self._fleet.tuning
        limits = self._fleet.scenario.vehicles
        pose = tracker.pose
        patience = PATIENCE + tuning.lag
        self._speed.watch(command.speed, pose.speed if tracker.has_twist else tracker.velocity, patience, dt)
        if tracker.has_twist or not command.speed:
            self._turn.watch(command.turn_rate, pose.turn_rate, patience, dt)
        speed = self._speed.shape(command.speed, tuning.min_speed, limits.max_speed)
        turn_rate = self._turn.shape(command.turn_rate, tuning.min_turn_rate, limits.max_turn_rate)
        return command if (speed, turn_rate) == command else Command(speed, turn_rate)
