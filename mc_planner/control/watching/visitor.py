"""Which sensors one vehicle charges, and when, judged by its poses.

A sensor with no charge time is charged while the vehicle is within range, between two poses too. Any other
is charged by a stop of its own charge time within range, counted from when the stop began. The range is
`charge_radius` along the track, with `reach` round that. A vehicle on another branch is never in range.
"""

from __future__ import annotations

import math

from ..sensing.estimator import LONG_GAP
from ..sensing.tracker import Tracker
from .sensor_map import SensorMap
from .stop import ChargeInterval, Stop

SURELY_MOVING = 3.0
"""With no twist, only so many times the speed of a creep shows that a vehicle moves."""
POSE_GRACE = 1.0
"""Seconds by which a pose may be overdue before its vehicle is no longer taken to stand where it did."""
LEAP_SPEED = 3.0
LEAP_DISTANCE = 1.0
"""A position that moves these metres more than so many times the top speed allows has changed branch."""


class Visitor:
    """Turns one vehicle's poses into the times at which it charged sensors."""

    def __init__(self, sensors: SensorMap, tracker: Tracker) -> None:
        self._map = sensors
        self._limits = sensors.scenario.vehicles
        self.time = tracker.pose.time
        """Of the newest pose."""
        self._interval = 0.0
        self._position = tracker.position
        self._speed = 0.0
        self._was_near = False
        self._tracker = tracker
        self._relocations = tracker.relocations
        self._stop: Stop | None = None

    def follow(
        self, tracker: Tracker, *, can_charge: bool = True, stops_from: float = -math.inf
    ) -> list[ChargeInterval]:
        """Take the newest pose. A charge that goes on is given again each time, with a later end."""
        pose = tracker.pose
        interval = pose.time - self.time
        speed = self._speed_of(tracker)
        can_charge = can_charge and not (tracker.doubt or pose.provisional)
        placed_afresh = tracker is not self._tracker or tracker.relocations != self._relocations
        if not can_charge or interval < 0 or placed_afresh:
            self._tracker = tracker
            self._relocations = tracker.relocations
            self._was_near = False
            self._stop = None
        near = can_charge and tracker.offset <= self._limits.reach

        charges = self._pass(tracker, interval) if near and self._map.passed.count else []
        if self._stop is not None and self._stop.is_over(tracker, speed, interval):
            charges += self._leave(self._stop, tracker, speed, interval)
        if speed <= self._map.still_speed and can_charge and self._map.stopped_at.count:
            charges += self._stand(tracker, interval, stops_from)

        self.time = pose.time
        self._interval = interval
        self._position = tracker.position
        self._speed = speed
        self._was_near = near
        return charges

    def attending(self, now: float) -> dict[int, float]:
        """Each sensor at which the vehicle is taken to stand now, and since when."""
        if self._stop is None or now - self.time > self._interval + POSE_GRACE:
            return {}
        return self._stop.in_range_since

    def charging_left(self, longest: float) -> float:
        """The seconds from the newest pose until this stop has charged all that a stop of `longest` does."""
        return self._stop.time_left(self.time, longest) if self._stop else 0.0

    def _speed_of(self, tracker: Tracker) -> float:
        """A speed worked out from poses is noisy and late, so with no twist a stop is told by place alone."""
        if tracker.has_twist:
            return abs(tracker.pose.speed)
        speed = abs(tracker.velocity)
        return speed if speed > SURELY_MOVING * self._map.still_speed else 0.0

    def _pass(self, tracker: Tracker, interval: float) -> list[ChargeInterval]:
        """The sensors passed since the last pose, in the order of passing, at a steady speed."""
        limits = self._limits
        time = tracker.pose.time
        position = tracker.position
        run = position - self._position
        longest_run = LEAP_SPEED * limits.max_speed * interval + LEAP_DISTANCE
        if not self._was_near or abs(run) > longest_run:
            run = interval = 0.0
        extent = limits.charge_radius + math.sqrt(limits.reach**2 - tracker.offset**2)
        low = min(position, position - run) - extent
        high = max(position, position - run) + extent

        charges = []
        for sensor, place in self._map.passed.between(low, high):
            start = time - interval
            end = time
            if run:
                seconds_a_metre = interval / run
                abreast = time + (place - position) * seconds_a_metre
                half_stay = abs(extent * seconds_a_metre)
                start = max(start, abreast - half_stay)
                end = min(end, abreast + half_stay)
            charges.append(ChargeInterval(sensor, start, end))
        if run < 0:
            charges.reverse()
        return charges

    def _leave(self, stop: Stop, tracker: Tracker, speed: float, interval: float) -> list[ChargeInterval]:
        """End the stop. Where poses are far apart, it lasted until the vehicle must have set off."""
        self._stop = None
        if interval <= LONG_GAP or speed <= self._map.still_speed:
            return []
        left_at = tracker.pose.time - self._time_to_drive(tracker.position - self._position, speed)
        return stop.charges(max(left_at, self.time), interval)

    def _stand(self, tracker: Tracker, interval: float, stops_from: float) -> list[ChargeInterval]:
        if self._stop is None:
            self._stop = Stop(self._map, tracker, max(self._arrival(tracker, interval), stops_from))
        self._stop.stand(tracker)
        return self._stop.charges(tracker.pose.time, interval)

    def _arrival(self, tracker: Tracker, interval: float) -> float:
        """When a vehicle that now stands came to rest."""
        was_driving = self._was_near and self._speed > self._map.still_speed
        if interval <= LONG_GAP or not was_driving:
            return tracker.pose.time
        driven_for = self._time_to_drive(tracker.position - self._position, self._speed)
        return min(self.time + driven_for, tracker.pose.time)

    def _time_to_drive(self, distance: float, speed: float) -> float:
        """The seconds to cover `distance` between rest at one end and `speed` at the other."""
        return abs(distance) / speed + speed / (2 * self._limits.max_accel)
