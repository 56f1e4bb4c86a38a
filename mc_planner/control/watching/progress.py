"""How far a vehicle has got through its timetable, judged by its poses alone."""

from __future__ import annotations

from collections.abc import Callable

from ...kinematics.timeline import Timeline
from ...model import Scenario
from ...model.tuning import Tuning
from ..sensing.health import still_speed
from ..sensing.tracker import Tracker

CATCH_UP = 1.5
"""A late vehicle gets through its timetable at most this many times as fast as time passes."""
DEVIATIONS = 2.0
"""Deviations of the estimate by which a vehicle on its route may seem off it."""
MOST_STEPS = 500
"""The most steps of one search back through a timetable."""
ROUNDING = 1e-3
"""Seconds by which a planned stop may fall short of the charge time that it is for."""
GLANCE = 0.1
"""Seconds of a timetable that show which way it is going."""


class Progress:
    """One vehicle on one timeline. A route may pass a place often, so each search starts from the last."""

    def __init__(self, timeline: Timeline, scenario: Scenario, tuning: Tuning) -> None:
        self.timeline = timeline
        self.clock = timeline.join.time
        """The time up to which the vehicle has driven its route."""
        self.hold = 0.0
        """The seconds until it goes on from there."""
        self.on_route = False
        self._track = scenario.track
        self._limits = scenario.vehicles
        self._tolerance = self._limits.reach + self._limits.max_speed / tuning.rate
        self._judged_at = timeline.join.time

    def update(self, tracker: Tracker, now: float, charging_left: Callable[[float], float]) -> None:
        """`charging_left` gives how long the vehicle must still stand, for a stop planned to last so long."""
        timeline = self.timeline
        clock = None
        if self.on_route:
            furthest = min(now, self.clock + CATCH_UP * (now - self._judged_at))
            clock = self._last_here(tracker, self.clock, furthest, facing_matters=False)
        if clock is None and now >= timeline.join.time:
            earliest = max(timeline.join.time, now - timeline.route.period)
            clock = self._last_here(tracker, earliest, now, facing_matters=True)
        self._judged_at = now

        self.on_route = clock is not None
        if clock is None:
            drive = abs(self._away(tracker, self.clock)) / self._limits.max_speed
            self.hold = max(self.clock - now, drive)
        else:
            self.clock = clock
            self.hold = self._overstay(tracker, charging_left)

    def _away(self, tracker: Tracker, time: float) -> float:
        return self._track.between(tracker.position, self.timeline.position(time))

    def _last_here(
        self, tracker: Tracker, earliest: float, latest: float, *, facing_matters: bool
    ) -> float | None:
        """The last time in a span at which the route is where the vehicle is.

        The search steps back by as long as the route needs, at top speed, to get here. So it misses no pass.
        """
        tolerance = self._tolerance + DEVIATIONS * tracker.deviation
        time = latest
        for _ in range(MOST_STEPS):
            distance = abs(self._away(tracker, time))
            if distance <= tolerance and not (facing_matters and self._goes_the_other_way(tracker, time)):
                return time
            if time <= earliest:
                break
            step = max(distance - tolerance, tolerance / 2) / self._limits.max_speed
            time = max(time - step, earliest)
        return None

    def _goes_the_other_way(self, tracker: Tracker, time: float) -> bool:
        velocity = (self.timeline.position(time + GLANCE) - self.timeline.position(time)) / GLANCE
        slow = still_speed(self._limits)
        return velocity * tracker.velocity < 0 and min(abs(velocity), abs(tracker.velocity)) > slow

    def _overstay(self, tracker: Tracker, charging_left: Callable[[float], float]) -> float:
        """How long a vehicle that came late to a stop will stand there after its route has left."""
        stop = self.timeline.checkpoint_after(self.clock - self._tolerance / still_speed(self._limits))
        if stop is None or not stop.stay:
            return 0.0
        if abs(self._track.between(tracker.position, stop.position)) > self._tolerance:
            return 0.0
        planned_left = max(stop.time - self.clock, 0.0)
        return max(charging_left(stop.stay + ROUNDING) - planned_left, 0.0)
