"""Turns a wanted speed along the track into a command for a differential-drive base."""

from __future__ import annotations

import math
from collections import deque

from ...kinematics.path import BRAKING
from ..sensing.fleet import Fleet
from ..sensing.pose import STOP, Command
from ..sensing.tracker import Tracker
from .guard import stopping_speed

_SMOOTHING = 0.2
"""The time constant, in seconds, with which poses correct dead reckoning."""
_TURN_GAIN = 3.0
_LEVER = 0.15
"""Metres that weigh as much as a radian in placing a pose on the path."""


class Steering:
    """Steers the pose that the vehicle will have one lag from now, since that pose answers at once.

    The vehicle keeps the way it faces, and drives backwards to go the other way.
    """

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._x = self._y = self._yaw = self._facing = self._rate = 0.0
        self._seen: float | None = None
        self._sent: deque[tuple[float, float, Command]] = deque()
        self.command = STOP
        self.speed = 0.0
        """How fast the vehicle goes: as it reports, or else as its lag predicts."""
        self.position = self.offset = self._heading_error = 0.0
        """Of the steered pose: along the track, and to the left of the path."""
        self.scale = 1.0
        """How much motion a metre of position stands for there. In a sharp corner it is mostly turning."""

    def halt(self) -> Command:
        """Stop at once, and start from a fresh pose next time."""
        self._seen, self._rate, self.command = None, 0.0, STOP
        return STOP

    def sense(self, tracker: Tracker, now: float, dt: float) -> None:
        """Bring the steered pose up to `now`, `dt` after the last command."""
        pose, lag, command = tracker.pose, self._fleet.tuning.lag, self.command
        self._sent.append((now - dt, now, command))
        while self._sent[0][1] < pose.time and len(self._sent) > 1:
            self._sent.popleft()
        self.speed = (
            pose.speed if tracker.has_twist else self.speed + (command.speed - self.speed) * dt / (dt + lag)
        )
        self._x, self._y, self._yaw = _moved(self._x, self._y, self._yaw, *command, dt)
        self.position += self._rate * dt
        fresh = self._seen is None
        if self._seen != pose.time:
            turn_rate = pose.turn_rate if tracker.has_twist else command.turn_rate
            x, y, yaw = _moved(pose.x, pose.y, pose.yaw, self.speed, turn_rate, lag)
            for start, end, sent in self._sent:  # what it has been told since the pose was taken
                if end > pose.time:
                    x, y, yaw = _moved(x, y, yaw, *sent, end - max(start, pose.time))
            trust = 1.0 if self._seen is None else 1 / (1 + _SMOOTHING / abs(pose.time - self._seen))
            self._x += trust * (x - self._x)
            self._y += trust * (y - self._y)
            self._yaw += trust * math.remainder(yaw - self._yaw, math.tau)
            self._seen = pose.time
        if fresh or abs(self.position - tracker.position) > 1 + abs(self.speed):
            self.position = tracker.position
            self._face()
        self._place()

    def _face(self) -> None:
        self._facing = 1.0 if math.cos(self._yaw - self._fleet.path.at(self.position)[2]) >= 0 else -1.0

    def _place(self) -> None:
        """Slide to the nearest point of the path. Heading counts too: in a hairpin only it shows progress."""
        yaw = self._yaw if self._facing > 0 else self._yaw + math.pi
        for _ in range(4):
            x, y, heading, ground, bend = self._fleet.path.at(self.position)
            cos, sin, dx, dy = math.cos(heading), math.sin(heading), self._x - x, self._y - y
            error, turning = math.remainder(yaw - heading, math.tau), _LEVER * bend
            self.scale = math.hypot(ground, turning)
            wanted = (ground * (dx * cos + dy * sin) + turning * _LEVER * error) / self.scale**2
            step = self._fleet.path.within_piece(self.position, wanted)
            self.position += step
            self.offset, self._heading_error = dy * cos - dx * sin, error - bend * step
            if step == wanted and abs(bend * step) < 0.02:
                break

    def along(self, rate: float, dt: float) -> Command:
        """Follow the path for `dt`, as near to `rate` metres of position a second as the limits allow."""
        path, top_turn = self._fleet.path, self._fleet.scenario.vehicles.max_turn_rate
        correction = 0.0
        if rate:
            rate = math.copysign(min(abs(rate), path.speed_limit(self.position, rate > 0, dt)), rate)
            aim = math.atan(self.offset / math.copysign(max(abs(rate), 0.4), rate))
            error = math.remainder(self._heading_error + aim, math.tau)
            correction = -_TURN_GAIN * error
            if abs(error) > 0.25:
                rate *= max(0.0, (0.8 - abs(error)) / 0.55)
        elif not self._rate and not self.command.speed:
            self.command = STOP
            return STOP
        most = self._fleet.scenario.vehicles.max_accel * dt
        self._rate = rate = min(max(rate, self._rate - most), self._rate + most)
        x0, y0, heading0, _, _ = path.at(self.position)
        x1, y1, heading1, _, _ = path.at(self.position + rate * dt)
        speed = math.copysign(math.hypot(x1 - x0, y1 - y0) / dt, rate * self._facing)
        turn_rate = math.remainder(heading1 - heading0, math.tau) / dt + correction
        return self._send(speed, turn_rate, most, top_turn)

    def towards(self, x: float, y: float, dt: float) -> float:
        """Drive straight for a point, nose or tail first; return how far it is."""
        limits, distance = self._fleet.scenario.vehicles, math.hypot(x - self._x, y - self._y)
        bearing = math.atan2(y - self._y, x - self._x) - self._yaw
        error = math.remainder(bearing, math.pi)
        speed = stopping_speed(distance, BRAKING * limits.max_accel, 0.4) * max(0.0, 1 - abs(error) / 0.25)
        speed = math.copysign(min(speed, limits.max_speed / 2), math.cos(bearing))
        self._rate = 0.0
        self._send(speed, _TURN_GAIN * error, limits.max_accel * dt, limits.max_turn_rate)
        self._face()
        return distance

    def _send(self, speed: float, turn_rate: float, most: float, top_turn: float) -> Command:
        last, top = self.command.speed, self._fleet.scenario.vehicles.max_speed
        speed = min(max(speed, last - most, -top), last + most, top)
        self.command = Command(speed, min(max(turn_rate, -top_turn), top_turn))
        return self.command


def _moved(
    x: float, y: float, yaw: float, speed: float, turn_rate: float, dt: float
) -> tuple[float, float, float]:
    mean = yaw + turn_rate * dt / 2
    return x + speed * dt * math.cos(mean), y + speed * dt * math.sin(mean), yaw + turn_rate * dt
