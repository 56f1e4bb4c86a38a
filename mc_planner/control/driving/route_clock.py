"""A follower's own clock: the time up to which the vehicle has driven its route."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...kinematics.timeline import ON_ROUTE, Checkpoint, Timeline
from ...model import Track

LEASH = 0.15
"""Metres behind its place at which a vehicle's clock begins to slow. At twice that, it stands."""
CATCH_UP_TIME = 1.0
"""The time constant, in seconds, with which a clock that is nearly on time catches up."""
UNDER_WAY = 1.0
"""Seconds after the time to join from which a vehicle that takes up a route may have driven part of it."""
SAME_PLACE = 1e-3
"""Metres between two positions of a route that are one."""
LEAST_RATE = 1e-7
"""A slower route, in m/s, stands."""


class RouteClock:
    """It waits for a vehicle that falls behind, and at each checkpoint until the vehicle may leave.

    So a late vehicle skips no visit. The clock then runs fast, within the limits, until it has caught up.
    """

    def __init__(self, timeline: Timeline, track: Track, position: float, due: float) -> None:
        """Drive on if on the route, or from where it last passed after a restart; else go to meet it.

        `due` is the time that the clock of a vehicle on time shows now.
        """
        self.timeline = timeline
        self._track = track
        self.joined = False
        """Whether the vehicle has met its route. Until then the clock stands at the meeting."""
        self._pace = 0.0
        self._laps = 0.0
        self.checkpoint: Checkpoint | None = None
        join = timeline.join
        if due >= join.time and abs(track.between(position, timeline.position(due))) < 2 * ON_ROUTE:
            self.joined = True
            self.set(due, position)
            return
        passed = timeline.last_near(track, position, due, LEASH) if due > join.time + UNDER_WAY else None
        if passed is not None:
            self.set(passed, position)
            return
        # Half way, the vehicle is within half a lap of either end, however far it has come.
        half_way = track.same_place_near(join.origin + join.travel / 2, position)
        self.set(join.time, half_way + join.travel / 2)

    def set(self, time: float, near: float) -> None:
        """Put the clock to `time`, with the route in the lap that is nearest to the position `near`."""
        self.time = time
        self._pace = 0.0
        self._laps = self._track.whole_laps(near - self.timeline.position(time))
        self.checkpoint = self.timeline.checkpoint_after(time)

    @property
    def goal(self) -> float:
        """Where the vehicle should be."""
        return self.timeline.position(self.time) + self._laps

    @property
    def next_stop(self) -> float | None:
        """The position of the next checkpoint."""
        return None if self.checkpoint is None else self.checkpoint.position + self._laps

    @property
    def is_at_a_stop(self) -> bool:
        """Whether the route stands. The clock may also wait between stops, for a vehicle that is held up."""
        return self.checkpoint is None or abs(self.checkpoint.position + self._laps - self.goal) < SAME_PLACE

    def tick(self, dt: float) -> None:
        """Run on at the pace that was set, and then stand until `run` is called again."""
        self.time += self._pace * dt
        self._pace = 0.0

    def run(
        self,
        due: float,
        step: float,
        *,
        error: float,
        leash: float,
        may_leave: Callable[[Checkpoint], bool],
        until: float = math.inf,
    ) -> float:
        """Set the pace for the next `step`, and return the route's speed over it.

        `error` is the signed distance from the vehicle to `goal`. The clock does not pass `until`.
        """
        timeline = self.timeline
        start = timeline.position(self.time)
        pace = min(max(1 + (due - self.time) / CATCH_UP_TIME, 0.0), timeline.join.hurry)
        is_behind = error * (timeline.position(self.time + step) - start) > 0
        if is_behind:
            pace *= min(max(2 - abs(error) / max(LEASH, leash), 0.0), 1.0)
        pace = min(pace, max(until - self.time, 0.0) / step)
        while (point := self.checkpoint) is not None and self.time + pace * step >= point.time:
            if not may_leave(point):
                self.time = min(self.time, point.time)
                pace = (point.time - self.time) / step
                break
            self.checkpoint = timeline.checkpoint_after(point.time)
        self._pace = pace
        rate = (timeline.position(self.time + pace * step) - start) / step
        return rate if abs(rate) > LEAST_RATE else 0.0
