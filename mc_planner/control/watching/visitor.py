"""Which sensors one vehicle charges, and when, judged by its poses.

A sensor with no charge time is charged while the vehicle is within range, between two poses too. Any other
is charged by a stop of its own charge time within range, counted from when the stop began. The range is
`charge_radius` along the track, with `reach` round that. A vehicle on another branch is never in range.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from ...model import Scenario
from ...model.arrays import Ints
from ..sensing.estimator import LONG_GAP
from ..sensing.health import still_speed
from ..sensing.tracker import Tracker

Charge = tuple[int, float, float]
"""A sensor's index, and a start and an end between which it was charged."""

CREEP = 2 / 3
"""The share of `reach` that a vehicle may creep within one stop."""
TWITCH = 1 / 6
"""The share of `reach` that it may cover faster than a creep, since a twist is noisy too."""
SURELY_MOVING = 3.0
"""With no twist, only so many times the speed of a creep shows that a vehicle moves."""
DEVIATIONS = 3.0
"""Deviations of the estimate by which it may wander on top, before the vehicle counts as having moved."""
MOST_UNSEEN = 0.5
"""Seconds of a stop that are credited for having fallen between poses."""
MOST_UNSEEN_SHARE = 1 / 3
"""The same, as a share of the charge time."""
PATIENCE = 1.0
"""Seconds by which a pose may be overdue before its vehicle is no longer taken to stand where it did."""
LEAP_SPEED = 3.0
LEAP_DISTANCE = 1.0
"""A position that moves these metres more than so many times the top speed allows has changed branch."""


class SensorRow:
    """Some sensors in their order along the track, with a lap before and a lap after on a ring."""

    def __init__(self, scenario: Scenario, chosen: Ints) -> None:
        self._track = scenario.track
        shifts = self._track.lap_shifts()
        self._positions: list[float] = (
            np.add.outer(shifts, scenario.sensors.positions[chosen]).ravel().tolist()
        )
        self._sensors: list[int] = chosen.tolist() * len(shifts)

    def __bool__(self) -> bool:
        return bool(self._sensors)

    def between(self, low: float, high: float) -> list[tuple[int, float]]:
        """The index and position of each sensor from `low` to `high`, which may lie laps apart."""
        track = self._track
        if track.ring and high - low > 2 * track.length:
            middle = (low + high) / 2
            return self.between(low, middle) + self.between(middle, high)
        lap_start = track.lap_start((low + high) / 2)
        first = bisect_left(self._positions, low - lap_start)
        end = bisect_right(self._positions, high - lap_start, first)
        if first == end:
            return []
        return [(self._sensors[index], self._positions[index] + lap_start) for index in range(first, end)]


class SensorMap:
    """A scenario's sensors, laid out to be looked up by position for one pose at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        order, _ = scenario.sensors.along_track
        needs_stop = scenario.charge_times[order] > 0
        self.passed = SensorRow(scenario, order[~needs_stop])
        self.stopped_at = SensorRow(scenario, order[needs_stop])
        self.still_speed = still_speed(scenario.vehicles)

    def same_as(self, other: SensorMap) -> bool:
        """Whether the same poses make the same visits on both."""
        ours = self.scenario
        theirs = other.scenario
        return (
            ours.track.same_as(theirs.track)
            and np.array_equal(ours.sensors.positions, theirs.sensors.positions)
            and np.array_equal(ours.charge_times, theirs.charge_times)
            and ours.vehicles.reach == theirs.vehicles.reach
            and ours.vehicles.charge_radius == theirs.vehicles.charge_radius
            and ours.vehicles.max_speed == theirs.vehicles.max_speed
        )


class _Stop:
    """A vehicle's stay at one place."""

    def __init__(self, tracker: Tracker, nearby: list[tuple[int, float]]) -> None:
        self.anchor = tracker.pose
        self.nearby = nearby
        self.twitch = 0.0
        self.in_range_since: dict[int, float] = {}
        self.charged: set[int] = set()


class Visitor:
    """Turns one vehicle's poses into the times at which it charged sensors."""

    def __init__(self, sensors: SensorMap, tracker: Tracker) -> None:
        self._map = sensors
        self._limits = sensors.scenario.vehicles
        self._charge_times = sensors.scenario.charge_times
        self.time = tracker.pose.time
        """Of the newest pose."""
        self._interval = 0.0
        self._position = tracker.position
        self._speed = 0.0
        self._was_near = False
        self._relocations = tracker.relocations
        self._stop: _Stop | None = None

    def follow(self, tracker: Tracker) -> Sequence[Charge]:
        """Take the newest pose. A charge that goes on is given again each time, with a later end."""
        pose = tracker.pose
        interval = pose.time - self.time
        speed = self._speed_of(tracker)
        trusted = not (tracker.doubt or pose.provisional)
        if not trusted or interval < 0 or tracker.relocations != self._relocations:
            self._relocations = tracker.relocations
            self._was_near = False
            self._stop = None
        near = trusted and tracker.offset <= self._limits.reach

        charges: list[Charge] = []
        if near and self._map.passed:
            self._pass(tracker, interval, charges)
        if self._stop is not None:
            self._go_on_or_leave(self._stop, tracker, speed, interval, charges)
        if speed <= self._map.still_speed and trusted and self._map.stopped_at:
            self._stand(tracker, interval, charges)

        self.time = pose.time
        self._interval = interval
        self._position = tracker.position
        self._speed = speed
        self._was_near = near
        return charges

    def attending(self, now: float) -> list[tuple[int, float]]:
        """Each sensor at which the vehicle is taken to stand now, and since when."""
        if self._stop is None or now - self.time > self._interval + PATIENCE:
            return []
        return list(self._stop.in_range_since.items())

    def charging_left(self) -> float:
        """The seconds from the newest pose until this stop is long enough for one more sensor."""
        stop = self._stop
        if stop is None or stop.charged:
            return 0.0
        ends = [since + self._charge_times.item(sensor) for sensor, since in stop.in_range_since.items()]
        return max(min(ends, default=self.time) - self.time, 0.0)

    def _speed_of(self, tracker: Tracker) -> float:
        """A speed worked out from poses is noisy and late, so with no twist a stop is told by place alone."""
        if tracker.has_twist:
            return abs(tracker.pose.speed)
        speed = abs(tracker.velocity)
        return speed if speed > SURELY_MOVING * self._map.still_speed else 0.0

    def _range(self, offset: float) -> float:
        """How far along the track a vehicle charges, if it is `offset` off it."""
        return self._limits.charge_radius + math.sqrt(self._limits.reach**2 - offset**2)

    def _pass(self, tracker: Tracker, interval: float, charges: list[Charge]) -> None:
        time = tracker.pose.time
        position = tracker.position
        run = position - self._position
        if not self._was_near or abs(run) > LEAP_SPEED * self._limits.max_speed * interval + LEAP_DISTANCE:
            run = interval = 0.0
        extent = self._range(tracker.offset)
        low = min(position, position - run) - extent
        high = max(position, position - run) + extent
        for sensor, place in self._map.passed.between(low, high):
            start = time - interval
            end = time
            if run:
                seconds_a_metre = interval / run
                abreast = time + (place - position) * seconds_a_metre
                half_stay = abs(extent * seconds_a_metre)
                start = max(start, abreast - half_stay)
                end = min(end, abreast + half_stay)
            charges.append((sensor, start, end))
        if run < 0:
            charges.reverse()

    def _go_on_or_leave(
        self, stop: _Stop, tracker: Tracker, speed: float, interval: float, charges: list[Charge]
    ) -> None:
        """End the stop if the vehicle has moved."""
        pose = tracker.pose
        anchor = stop.anchor
        reach = self._limits.reach
        moving = speed > self._map.still_speed
        stop.twitch = stop.twitch + speed * interval if moving else 0.0
        wander = DEVIATIONS * max(pose.deviation, anchor.deviation)
        moved = math.hypot(pose.x - anchor.x, pose.y - anchor.y)
        if stop.twitch <= TWITCH * reach and moved <= CREEP * reach + wander:
            return
        self._stop = None
        if moving and interval > LONG_GAP:
            left_at = pose.time - self._time_to_drive(tracker.position - self._position, speed)
            self._charge(stop, max(left_at, self.time), interval, charges)

    def _stand(self, tracker: Tracker, interval: float, charges: list[Charge]) -> None:
        limits = self._limits
        time = since = tracker.pose.time
        wander = DEVIATIONS * tracker.pose.deviation
        stop = self._stop
        if stop is None:
            extent = limits.charge_radius + (1 + CREEP) * limits.reach + wander
            nearby = self._map.stopped_at.between(tracker.position - extent, tracker.position + extent)
            stop = self._stop = _Stop(tracker, nearby)
            if interval > LONG_GAP and self._was_near and self._speed > self._map.still_speed:
                braking = self._time_to_drive(tracker.position - self._position, self._speed)
                since = min(self.time + braking, time)

        # The estimate improves during a stop. So a sensor that may be in range has its time counted, and
        # the visit is granted once the estimate is within range too.
        for sensor, place in stop.nearby:
            along = max(abs(place - tracker.position) - limits.charge_radius, 0.0)
            distance = math.hypot(along, tracker.offset)
            if distance > limits.reach + wander:
                stop.in_range_since.pop(sensor, None)
                stop.charged.discard(sensor)
                continue
            stop.in_range_since.setdefault(sensor, since)
            if sensor in stop.charged or self._is_long(stop, sensor, time, interval):
                if sensor in stop.charged or distance <= limits.reach:
                    stop.charged.add(sensor)
                    charges.append((sensor, stop.in_range_since[sensor], time))
                else:
                    # It stands just out of range. Its time must not run back for ever, or no gap would grow.
                    stop.in_range_since[sensor] += interval

    def _charge(self, stop: _Stop, end: float, interval: float, charges: list[Charge]) -> None:
        """Give the sensors of a stop that ended between two poses."""
        charge_radius = self._limits.charge_radius
        for sensor, place in stop.nearby:
            in_range = abs(place - self._position) <= charge_radius + self._limits.reach and self._was_near
            if sensor in stop.in_range_since and in_range and self._is_long(stop, sensor, end, interval):
                charges.append((sensor, stop.in_range_since[sensor], end))

    def _is_long(self, stop: _Stop, sensor: int, end: float, interval: float) -> bool:
        """Whether a stop until `end` is long enough. It truly began and ends somewhere between poses."""
        charge_time = self._charge_times.item(sensor)
        unseen = min(2 * interval, MOST_UNSEEN, MOST_UNSEEN_SHARE * charge_time)
        return end - stop.in_range_since[sensor] + unseen >= charge_time

    def _time_to_drive(self, distance: float, speed: float) -> float:
        """The seconds to cover `distance` between rest at one end and `speed` at the other."""
        return abs(distance) / speed + speed / (2 * self._limits.max_accel)
