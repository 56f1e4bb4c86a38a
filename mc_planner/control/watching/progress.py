"""How far a vehicle has got through its timetable, judged by its poses alone."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...kinematics.timeline import Timeline
from ..sensing.fleet import FAN_MARGIN, Fleet
from ..sensing.health import still_speed
from ..sensing.tracker import Tracker

CATCH_UP = 1.5
"""A late vehicle gets through its timetable at most this many times as fast as time passes."""
ON_ROUTE_DEVIATIONS = 2.0
"""Deviations of the estimate by which a vehicle on its route may seem off it."""
MOST_SEARCH_STEPS = 500
"""The most steps of one search back through a timetable."""
STOP_ROUNDING = 1e-3
"""Seconds by which a planned stop may fall short of the charge time that it is for."""
GLANCE = 0.1
"""Seconds of a timetable that show which way it is going."""


class Progress:
    """One vehicle on one timeline. A route may pass a place often, so each search starts from the last."""

    def __init__(self, timeline: Timeline, fleet: Fleet) -> None:
        self.timeline = timeline
        self.clock = timeline.join.time
        """The time up to which the vehicle has driven its route."""
        self.hold = 0.0
        """The seconds until it goes on from there."""
        self.on_route = False
        self._track = fleet.scenario.track
        self._limits = fleet.scenario.vehicles
        self._tolerance = self._limits.reach + self._limits.max_speed / fleet.tuning.rate
        self._judged_at = timeline.join.time
        used_docks = {stay.dock for stay in timeline.route.docked}
        self._fans = [fan for dock, fan in fleet.fans.items() if dock in used_docks]

    def update(self, tracker: Tracker, now: float, charging_left: Callable[[float], float]) -> None:
        """`charging_left` gives how long the vehicle must still stand, for a stop planned to last so long."""
        places = [*self._docks_at(tracker), tracker.position]
        clock = self._follow_on(tracker, places, now) if self.on_route else None
        if clock is None:
            clock = self._find_afresh(tracker, places, now)
        self._judged_at = now

        self.on_route = clock is not None
        if clock is None:
            drive = self._distance(places[0], self.clock) / self._limits.max_speed
            self.hold = max(self.clock - now, drive)
        else:
            self.clock = clock
            self.hold = self._overstay(tracker, charging_left)

    def _docks_at(self, tracker: Tracker) -> list[float]:
        """Where the route stands while the vehicle is in a slot. A slot need not lie abreast of that."""
        if tracker.offset <= self._limits.reach:
            return []
        point = tracker.pose.x, tracker.pose.y
        return [
            fan.dock.position for fan in self._fans if math.dist(point, fan.hub) < fan.radius + FAN_MARGIN
        ]

    def _follow_on(self, tracker: Tracker, places: list[float], now: float) -> float | None:
        furthest = min(now, self.clock + CATCH_UP * (now - self._judged_at))
        for place in places:
            if (clock := self._last_at(place, tracker.deviation, self.clock, furthest)) is not None:
                return clock
        return None

    def _find_afresh(self, tracker: Tracker, places: list[float], now: float) -> float | None:
        timeline = self.timeline
        if now < timeline.join.time:
            return None
        earliest = max(timeline.join.time, now - timeline.route.period)
        for place in places:
            clock = self._last_at(place, tracker.deviation, earliest, now, tracker.velocity)
            if clock is not None:
                return clock
        return None

    def _last_at(
        self, place: float, deviation: float, earliest: float, latest: float, velocity: float = 0.0
    ) -> float | None:
        """The last time in a span at which the route is at `place`, and does not go against `velocity`.

        The search steps back by as long as the route needs, at top speed, to get there. So it misses no pass.
        """
        tolerance = self._tolerance + ON_ROUTE_DEVIATIONS * deviation
        time = latest
        for _ in range(MOST_SEARCH_STEPS):
            distance = self._distance(place, time)
            if distance <= tolerance and not self._goes_against(velocity, time):
                return time
            if time <= earliest:
                break
            step = max(distance - tolerance, tolerance / 2) / self._limits.max_speed
            time = max(self._standing_since(time) - step, earliest)
        return None

    def _distance(self, place: float, time: float) -> float:
        return abs(self._track.between(place, self.timeline.position(time)))

    def _standing_since(self, time: float) -> float:
        """When the route came to where it stands at `time`; or `time`, if it is moving."""
        stop = self.timeline.checkpoint_after(time)
        return time if stop is None else min(time, stop.time - stop.stay)

    def _goes_against(self, velocity: float, time: float) -> bool:
        slow = still_speed(self._limits)
        if abs(velocity) <= slow:
            return False
        planned = (self.timeline.position(time + GLANCE) - self.timeline.position(time)) / GLANCE
        return planned * velocity < 0 and abs(planned) > slow

    def _overstay(self, tracker: Tracker, charging_left: Callable[[float], float]) -> float:
        """How long a vehicle that came late to a stop will stand there after its route has left."""
        if not charging_left(math.inf):
            return 0.0
        # The clock of a vehicle that overstays has run on, as far as the route is within the tolerance.
        time_to_leave = self._tolerance / still_speed(self._limits)
        stop = self.timeline.checkpoint_after(self.clock - time_to_leave)
        while stop is not None and stop.time < self.clock and not self._is_at(tracker, stop.position):
            stop = self.timeline.checkpoint_after(stop.time)
        if stop is None or not self._is_at(tracker, stop.position):
            return 0.0
        planned_left = stop.time - self.clock
        return max(charging_left(stop.stay + STOP_ROUNDING) - max(planned_left, 0.0), 0.0)

    def _is_at(self, tracker: Tracker, position: float) -> bool:
        return abs(self._track.between(tracker.position, position)) <= self._tolerance
