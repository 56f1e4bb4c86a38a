"""One vehicle's stay at one place, and the sensors that it charges there."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..sensing.anchor import Anchor
from ..sensing.tracker import Tracker
from .sensor_map import SensorMap

CREEP_SHARE = 2 / 3
"""The share of `reach` that a vehicle may creep within one stop."""
TWITCH = 1 / 6
"""The share of `reach` that it may cover faster than a creep, since a twist is noisy too."""
WANDER_DEVIATIONS = 3.0
"""Deviations by which the estimate of a standing vehicle may wander."""
MOST_UNSEEN = 0.5
"""Seconds of a stop that are credited for having fallen between poses."""
MOST_UNSEEN_SHARE = 1 / 3
"""The same, as a share of the charge time."""


class ChargeInterval(NamedTuple):
    """A time in which a sensor was charged."""

    sensor: int
    start: float
    end: float


class Stop:
    """The vehicle's place is the mean of its estimates since it stopped, which noise and drift hardly move.

    A sensor is charged once the stop has lasted its charge time with that place in range. The charge then
    counts from when the stop began, and goes on until it ends.
    """

    def __init__(self, sensors: SensorMap, tracker: Tracker, since: float) -> None:
        self._limits = limits = sensors.scenario.vehicles
        self._charge_times = sensors.scenario.charge_times
        self._still_speed = sensors.still_speed
        self._anchor = Anchor(tracker.pose)
        self._noise_in_anchor = 1 / math.sqrt(tracker.believed)
        """The least share of a pose's noise that the anchor has. That noise may not be known until later."""
        self._twitch = 0.0
        self._poses = 0
        self._position = 0.0
        self._offset = 0.0

        extent = limits.charge_radius + (1 + CREEP_SHARE) * limits.reach + tracker.uncertainty
        self._uncharged = sensors.stopped_at.near(tracker.position, extent)
        """The position of each sensor near by that is not yet charged."""
        self._charged: list[int] = []
        self._since = since
        self.in_range_since: dict[int, float] = {}
        """The sensors that may be in range, charged or not yet."""

    def is_over(self, tracker: Tracker, speed: float, interval: float) -> bool:
        """Take the newest pose, which is `interval` seconds after the last."""
        reach = self._limits.reach
        if speed > self._still_speed:
            self._twitch += speed * interval
            if self._twitch > TWITCH * reach:
                return True
        else:
            self._twitch = 0.0
        creep = CREEP_SHARE * reach
        pose = tracker.pose
        if not self._anchor.is_left(pose, creep, creep, has_twist=tracker.has_twist):
            return False
        deviation = max(self._anchor.deviation(pose), self._noise_in_anchor * tracker.noise)
        return self._anchor.is_left(
            pose, creep + WANDER_DEVIATIONS * deviation, creep, has_twist=tracker.has_twist
        )

    def stand(self, tracker: Tracker) -> None:
        """The newest pose shows the vehicle standing."""
        if not self._uncharged:
            return
        since = max(tracker.pose.time, self._since) if self._poses else self._since
        self._poses += 1
        self._position += (tracker.position - self._position) / self._poses
        self._offset += (tracker.offset - self._offset) / self._poses

        # The place grows surer during a stop. So time is counted for a sensor that only may be in range.
        may_reach = self._limits.reach + tracker.uncertainty
        for sensor, place in self._uncharged.items():
            if self._distance(place) <= may_reach:
                self.in_range_since.setdefault(sensor, since)
            else:
                self.in_range_since.pop(sensor, None)

    def charges(self, end: float, interval: float) -> list[ChargeInterval]:
        """What the stop has charged if it lasts until `end`. Poses are `interval` seconds apart."""
        if not self.in_range_since:
            return []
        if self._uncharged:
            for sensor in self._uncharged.keys() & self.in_range_since.keys():
                self._judge(sensor, end, interval)
        return [ChargeInterval(sensor, self.in_range_since[sensor], end) for sensor in self._charged]

    def time_left(self, now: float, longest: float) -> float:
        """The seconds until every sensor in range with a charge time of at most `longest` is charged."""
        ends = [now]
        for sensor, since in self.in_range_since.items():
            charge_time = self._charge_times.item(sensor)
            if charge_time <= longest and sensor in self._uncharged:
                ends.append(since + charge_time)
        return max(ends) - now

    def _judge(self, sensor: int, end: float, interval: float) -> None:
        charge_time = self._charge_times.item(sensor)
        # The stop truly began, and ends, somewhere between two poses.
        unseen = min(2 * interval, MOST_UNSEEN, MOST_UNSEEN_SHARE * charge_time)
        latest_start = end + unseen - charge_time
        if self.in_range_since[sensor] > latest_start:
            return
        if self._distance(self._uncharged[sensor]) <= self._limits.reach:
            del self._uncharged[sensor]
            self._charged.append(sensor)
        else:
            # It stands just out of range. The sensor's gap must go on growing.
            self.in_range_since[sensor] = latest_start

    def _distance(self, place: float) -> float:
        """From the vehicle to the nearest point at which a stop charges a sensor at `place`."""
        beyond_radius = abs(place - self._position) - self._limits.charge_radius
        return math.hypot(beyond_radius, self._offset) if beyond_radius > 0 else self._offset
