"""Turns a wanted speed along the track into a command for a differential-drive base."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...kinematics.path import BRAKING, RoundedPath, stopping_speed
from ...model import Vehicles
from ..sensing.pose import STOP, Command
from ..sensing.tracker import Tracker
from .reckoning import Reckoning

TURN_GAIN = 3.0
"""Radians a second for each radian of error in the heading."""
SPIN_GAIN = 6.0
"""The same on the spot, where nothing else is at stake."""
LEAST_AIM = 0.4
"""Metres. A vehicle aims at the path a second ahead, and no nearer than this."""
ALIGNED = 0.25
"""Radians of error in the heading up to which a vehicle drives at full speed."""
ASKEW = 0.8
"""Radians of error from which it only turns."""
TURNED = 0.12
"""Radians of error at which a turn on the spot is over."""
LEVER = 0.15
"""Metres that weigh as much as a radian in placing a pose on the path."""
PLACING_STEPS = 4
PLACED = 0.02
"""Radians. A step of placing that turns less than this needs no other."""
LOST_PLACE = 1.0
"""Metres, beyond a second's driving, between the steered place and the tracker's that mean another branch."""
OFF_TRACK_SPEED = 0.5
"""The share of `max_speed` used beside the track."""
APPROACH_TIME = 0.4
"""The time constant, in seconds, with which it closes on a point beside the track."""


@dataclass(slots=True)
class Steered:
    """The pose that a vehicle will have one lag from now, and where that is on its path."""

    point: complex
    position: float
    offset: float
    heading_error: float
    scale: float
    facing: float
    rate: float
    speed: float
    """How fast the vehicle goes over the ground."""
    can_reverse: bool


class Steering:
    """A vehicle that can back up keeps the way it faces. One that cannot turns round on the spot."""

    def __init__(self, path: RoundedPath, limits: Vehicles, lag: float) -> None:
        self.path = path
        self.limits = limits
        self._lag = lag
        self.reckoning = Reckoning()
        self.command = STOP
        self.rate = 0.0
        """The speed along the track that `command` stands for."""
        self.position = 0.0
        """Of the steered pose, along the track."""
        self.offset = 0.0
        """Of the steered pose, to the left of the path."""
        self.scale = 1.0
        """How much motion a metre of position stands for there. In a sharp corner it is mostly turning."""
        self.facing = 1.0
        """1 with its nose towards higher positions, and else -1."""
        self.refuses_reverse = False
        """The base has shown that it does not back up, whatever the scenario says."""
        self._heading_error = 0.0
        self._spinning = False

    @property
    def can_reverse(self) -> bool:
        return self.limits.reverse and not self.refuses_reverse

    def steered(self) -> Steered:
        reckoning = self.reckoning
        on_path = self.position, self.offset, self._heading_error, self.scale, self.facing, self.rate
        return Steered(complex(reckoning.x, reckoning.y), *on_path, reckoning.speed, self.can_reverse)

    def halt(self) -> None:
        """Stop at once, and start from a fresh pose next time."""
        self.reckoning.forget()
        self.rate = 0.0
        self.command = STOP
        self._spinning = False

    def take_over(self, tracker: Tracker, rate: float) -> None:
        """Start afresh on a vehicle that is already driving along the track at `rate`."""
        self.halt()
        self.rate = rate
        point = self.path.at(tracker.position)
        facing = math.copysign(1.0, math.cos(tracker.pose.yaw - point.heading))
        self.command = Command(rate * point.ground * facing, rate * point.bend)
        self.reckoning.speed = self.command.speed

    def sense(self, tracker: Tracker, now: float, dt: float) -> None:
        """Bring the steered pose up to `now`, `dt` after the last command."""
        reckoning = self.reckoning
        afresh = reckoning.is_blank
        reckoning.update(tracker, self.command, self._lag, now, dt)
        self.position += self.rate * dt
        if afresh or abs(self.position - tracker.position) > LOST_PLACE + abs(reckoning.speed):
            self.position = tracker.position
            self._find_facing(tracker.pose.yaw)
        self._place()

    def _find_facing(self, yaw: float) -> None:
        heading = self.path.at(self.position).heading
        self.facing = math.copysign(1.0, math.cos(yaw - heading))

    def _place(self) -> None:
        """Slide to the nearest point of the path. Heading counts too: in a hairpin only it shows progress."""
        path = self.path
        reckoning = self.reckoning
        yaw = reckoning.yaw if self.facing > 0 else reckoning.yaw + math.pi
        for _ in range(PLACING_STEPS):
            x, y, heading, ground, bend = path.at(self.position)
            cos = math.cos(heading)
            sin = math.sin(heading)
            ahead = (reckoning.x - x) * cos + (reckoning.y - y) * sin
            self.offset = (reckoning.y - y) * cos - (reckoning.x - x) * sin
            error = math.remainder(yaw - heading, math.tau)
            turning = LEVER * bend
            self.scale = math.hypot(ground, turning)
            turned_ahead = 0.0 if self._spinning else turning * LEVER * error
            wanted = (ground * ahead + turned_ahead) / self.scale**2
            step = path.within_piece(self.position, wanted)
            self.position += step
            self._heading_error = error - bend * step
            if step == wanted and abs(bend * step) < PLACED:
                break

    def along(self, rate: float, dt: float) -> None:
        """Follow the path for `dt`, as near to `rate` metres of position a second as the limits allow."""
        if rate * self.facing < 0 and not self.can_reverse:
            self.face(-self.facing, dt)
        elif self._spinning and abs(self._heading_error) > ALIGNED:
            self.face(self.facing, dt)
        else:
            self._spinning = False
            self._follow(rate, dt)

    def face(self, way: float, dt: float) -> None:
        """Come to rest, and turn on the spot to lie along the track with the nose towards `way`."""
        if self.rate or self.command.speed:
            self._follow(0.0, dt)
            return
        if way != self.facing:
            self.facing = way
            self._heading_error = math.remainder(self._heading_error + math.pi, math.tau)
        self._spinning = abs(self._heading_error) > (TURNED if self._spinning else ALIGNED)
        self._send(0.0, SPIN_GAIN * self._spin_angle() if self._spinning else 0.0, dt)

    def _spin_angle(self) -> float:
        """The angle left to turn on the spot.

        Where the track doubles back, a vehicle turns round against the corner. That is how whoever watches
        its poses knows that it has not gone on to the next pass.
        """
        angle = -self._heading_error
        if abs(angle) < math.pi / 2:
            return angle
        distance, turn = self.path.track.nearest_corner(self.position)
        is_at_a_tip = abs(distance) < LOST_PLACE and abs(turn) > math.pi / 2
        if is_at_a_tip and angle * turn * self.facing < 0:
            return angle - math.copysign(math.tau, angle)
        return angle

    def rate_to_match(self, rate: float, goal: float) -> float:
        """The speed with which to keep up with a route that does `rate` at `goal`.

        A route crawls through a sharp corner. A vehicle that is still short of the corner must not: each
        centimetre would cost it a large part of a second. It drives at the same share of its own speed limit.
        """
        if (goal - self.position) * rate <= 0 or self.path.is_straight(self.position, goal - self.position):
            return rate
        path = self.path
        return rate * max(path.limit_at(self.position) / path.limit_at(goal), 1.0)

    def _follow(self, rate: float, dt: float) -> None:
        path = self.path
        here = path.at(self.position)
        correction = 0.0
        if rate:
            speed = min(abs(rate), path.speed_limit(self.position, rate > 0, dt))
            aim = math.atan(self.offset / math.copysign(max(speed, LEAST_AIM), rate))
            driving_share = here.ground / self.scale  # Turning on the spot cannot close an offset.
            error = math.remainder(self._heading_error + driving_share * aim, math.tau)
            correction = -TURN_GAIN * error
            if abs(error) > ALIGNED:
                speed *= max(0.0, (ASKEW - abs(error)) / (ASKEW - ALIGNED))
            rate = math.copysign(speed, rate)
        elif not self.rate and not self.command.speed:
            self.command = STOP
            return
        most_change = self.limits.max_accel * dt
        self.rate = rate = min(max(rate, self.rate - most_change), self.rate + most_change)
        there = path.at(self.position + rate * dt)
        speed = math.hypot(there.x - here.x, there.y - here.y) / dt
        turn_rate = math.remainder(there.heading - here.heading, math.tau) / dt + correction
        self._send(math.copysign(speed, rate * self.facing), turn_rate, dt)

    def towards(self, x: float, y: float, dt: float) -> None:
        """Drive straight for a point: nose first, or tail first if it can and that takes less turning."""
        limits = self.limits
        reckoning = self.reckoning
        distance = math.hypot(x - reckoning.x, y - reckoning.y)
        bearing = math.atan2(y - reckoning.y, x - reckoning.x) - reckoning.yaw
        error = math.remainder(bearing, math.pi if self.can_reverse else math.tau)
        speed = stopping_speed(distance, BRAKING * limits.max_accel, APPROACH_TIME)
        speed = min(speed, OFF_TRACK_SPEED * limits.max_speed) * max(0.0, 1 - abs(error) / ALIGNED)
        self.rate = 0.0
        self._spinning = False
        self._send(math.copysign(speed, math.cos(bearing)), TURN_GAIN * error, dt)
        self._find_facing(reckoning.yaw)

    def straight(self, speed: float, dt: float) -> None:
        """Drive where the nose points, whatever the path does."""
        self.rate = 0.0
        self._send(speed, 0.0, dt)

    def _send(self, speed: float, turn_rate: float, dt: float) -> None:
        limits = self.limits
        last = self.command.speed
        most_change = limits.max_accel * dt
        speed = min(max(speed, last - most_change, -limits.max_speed), last + most_change, limits.max_speed)
        turn_rate = min(max(turn_rate, -limits.max_turn_rate), limits.max_turn_rate)
        self.command = Command(speed, turn_rate)
