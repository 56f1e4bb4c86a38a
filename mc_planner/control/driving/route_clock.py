"""A follower's own clock: the time up to which the vehicle has driven its timeline."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...kinematics.timeline import ON_ROUTE, Checkpoint, Timeline
from ...traffic.safe_intervals import CRUISE_ALLOWANCE

MAX_TRACKING_ERROR = 0.15
"""Metres behind its place at which a vehicle's clock begins to slow. At twice that, it stands."""
CATCH_UP_TIME = 1.0
"""The time constant, in seconds, with which a clock that is nearly on time catches up."""
UNDER_WAY = 1.0
"""Seconds after a join begins from which a vehicle that takes up a route may have driven part of it."""
SAME_POSITION = 1e-3
"""Metres between two positions of a route that are one."""
LEAST_RATE = 1e-7
"""A slower route, in m/s, stands."""


class RouteClock:
    """It waits for a vehicle that falls behind, and at each checkpoint until the vehicle may leave.

    So a late vehicle skips no visit. The clock then runs fast, within the limits, until it has caught up.
    """

    def __init__(self, timeline: Timeline, position: float, due: float) -> None:
        """Begin with the join, or go on from where the timeline is or last was near `position`.

        `due` is the time that the clock of a vehicle on time shows now.
        """
        self.timeline = timeline
        self._track = timeline.path.track
        self._pace = 0.0
        self._laps = 0.0
        self.checkpoint: Checkpoint | None = None
        join = timeline.join
        if due >= join.time and self.is_near(position, due):
            self.set(due, position)
        elif due > timeline.start + UNDER_WAY and (
            passed := timeline.last_near(position, due, MAX_TRACKING_ERROR)
        ):
            self.set(passed, position)
        elif join.knots:
            self.set(timeline.start, position)
        else:
            # Half way, the vehicle is within half a lap of either end, however far it has come.
            half_way = self._track.same_place_near(join.origin + join.travel / 2, position)
            self.set(join.time, half_way + join.travel / 2)

    def is_near(self, position: float, time: float) -> bool:
        return abs(self._track.between(position, self.timeline.position(time))) < 2 * ON_ROUTE

    def set(self, time: float, near: float) -> None:
        """Put the clock to `time`, with the route in the lap that is nearest to the position `near`."""
        self.time = time
        self._pace = 0.0
        position = self.timeline.position(time)
        self._laps = self._track.whole_laps(near - position)
        self.checkpoint = self.timeline.checkpoint_after(time)
        self.goal = position + self._laps
        """Where the vehicle should be."""

    @property
    def next_stop(self) -> float | None:
        """The position of the next checkpoint."""
        return None if self.checkpoint is None else self.checkpoint.position + self._laps

    @property
    def is_at_a_stop(self) -> bool:
        """Whether the route stands. The clock may also wait between stops, for a vehicle that is held up."""
        return (
            self.checkpoint is None or abs(self.checkpoint.position + self._laps - self.goal) < SAME_POSITION
        )

    def tick(self, dt: float) -> None:
        """Run on at the pace that was set, and then stand until `run` is called again."""
        if self._pace:
            self._move_to(self.time + self._pace * dt)
        self._pace = 0.0

    def _move_to(self, time: float) -> None:
        self.time = time
        self.goal = self.timeline.position(time) + self._laps

    def run(
        self,
        due: float,
        step: float,
        *,
        error: float,
        allowed_error: float,
        may_leave: Callable[[Checkpoint], bool],
        until: float = math.inf,
    ) -> float:
        """Set the pace for the next `step`, and return the route's speed over it.

        `error` is the signed distance from the vehicle to `goal`. The clock does not pass `until`.
        """
        timeline = self.timeline
        start = self.goal - self._laps
        hurry = CRUISE_ALLOWANCE if self.time < timeline.join.time else timeline.join.hurry
        pace = min(max(1 + (due - self.time) / CATCH_UP_TIME, 0.0), hurry)
        excess = abs(error) / max(MAX_TRACKING_ERROR, allowed_error)
        if excess > 1 and error * (timeline.position(self.time + step) - start) > 0:
            pace *= max(2 - excess, 0.0)
        pace = min(pace, max(until - self.time, 0.0) / step)
        while (point := self.checkpoint) is not None and self.time + pace * step >= point.time:
            if not may_leave(point):
                if self.time > point.time:
                    self._move_to(point.time)
                pace = (point.time - self.time) / step
                break
            self.checkpoint = timeline.checkpoint_after(point.time)
        self._pace = pace
        rate = (timeline.position(self.time + pace * step) - start) / step
        return rate if abs(rate) > LEAST_RATE else 0.0
