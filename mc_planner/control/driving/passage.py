"""Ends a stand-off, in which vehicles wait for each other though their turns say who goes first.

That happens where the timetable leaves too little room: on the way to a new route, or with vague poses.
"""

from __future__ import annotations

import math

from ..sensing.health import still_speed
from .pilot import Pilot
from .right_of_way import PASSING_TURN, Way, is_by_timetable
from .route_clock import LEASH, RouteClock
from .surroundings import Fences, Place

STAND_OFF = 0.4
"""Seconds for which vehicles must have stood waiting for each other."""
PATIENCE = 1.5
"""Seconds for which a passage may bring nobody to move, before it is given up."""
REST = 4.0
"""Seconds for which the others may then try."""
ZONE_MARGINS = 6.0
"""A passage ends so many margins past a crossing, where the vehicle no longer has to make way itself."""
_MOST_CHECKPOINTS = 100
"""A passage looks no further along its route for where that turns back."""


class Passage:
    """The vehicle for which the others need to back away least goes first, right through the narrow place."""

    def __init__(self, pilot: Pilot, clock: RouteClock) -> None:
        self._pilot = pilot
        self._fleet = pilot.fleet
        self._clock = clock
        self._goal: float | None = None
        self._direction = 0.0
        self._turn = math.inf
        self._waiting_since = math.inf
        self._not_before = -math.inf

    def cancel(self) -> None:
        self._goal = None
        self._waiting_since = math.inf

    def make_for_goal(self, now: float, *, is_charging: bool) -> None:
        """Tell the others where the vehicle is going, and with what right."""
        pilot = self._pilot
        self._waiting_since = min(self._waiting_since, now) if self._is_in_a_stand_off() else math.inf
        waited = now - self._waiting_since
        if self._goal is None:
            if waited > STAND_OFF and now > self._not_before:
                self._begin(now)
        elif waited > PATIENCE or self._fleet.reports[pilot.name].state == "yielding":
            self._not_before = now + REST
            self.cancel()
        elif self._direction * (self._goal - pilot.steering.position) < LEASH and not is_charging:
            self.cancel()
        if self._goal is None:
            pilot.make_for(self._clock.goal, self._clock.time)
        else:
            pilot.make_for(self._goal, self._turn)

    def _is_in_a_stand_off(self) -> bool:
        """Whether it stands for a vehicle that stands for it, at first or second hand."""
        fleet = self._fleet
        name = self._pilot.name
        for _ in fleet.reports:
            report = fleet.reports.get(name)
            if report is None or not report.held_by or name not in fleet.trackers:
                return False
            if abs(fleet.trackers[name].velocity) > still_speed(fleet.scenario.vehicles):
                return False
            name = report.held_by
            if name == self._pilot.name:
                return True
        return False

    def _begin(self, now: float) -> None:
        pilot = self._pilot
        reports = self._fleet.reports
        other = reports[pilot.name].held_by
        position = pilot.steering.position
        margin = self._fleet.ground.margin(pilot.tracker)
        free = pilot.guard.surroundings.fences(pilot.name, position, now, among=self._without_a_route())
        goal = min(max(self._far_side(position, other), free.low + margin), free.high - margin)
        if not is_by_timetable(reports[other].turn) or abs(goal - position) < LEASH:
            return
        span = min(position, goal), max(position, goal)
        backing = self._backing_for(Way(pilot.name, PASSING_TURN, span, position), now)
        if backing < math.inf:
            self._goal = goal
            self._direction = math.copysign(1.0, goal - position)
            self._turn = PASSING_TURN + backing
            self._waiting_since = now

    def _far_side(self, position: float, other: str) -> float:
        """Where the vehicle is past the narrow place; or where its route turns back, if that is sooner.

        There is no getting past a neighbour along the track: that has to make way right to the turning point.
        """
        fleet = self._fleet
        turning = self._turning_point(position)
        beyond = ZONE_MARGINS * fleet.ground.margin(self._pilot.tracker)
        spacing = fleet.scenario.vehicles.least_spacing
        apart = abs(fleet.scenario.track.between(position, fleet.trackers[other].position))
        if apart < spacing + beyond and math.isfinite(turning):
            return turning
        low, high = self._pilot.guard.surroundings.zone_at(position, beyond)
        return min(max(turning, min(low, position - spacing)), max(high, position + spacing))

    def _turning_point(self, position: float) -> float:
        """How far the vehicle has to go before it turns back or waits for its route. It may be infinite."""
        clock = self._clock
        timeline = clock.timeline
        if not clock.joined:
            return clock.goal
        point = clock.checkpoint
        if point is None:
            advance = timeline.route.advance
            return math.copysign(math.inf, advance) if advance else clock.goal
        laps = clock.goal - timeline.position(clock.time)
        direction = math.copysign(1.0, point.position + laps - position)
        if direction * (clock.goal - position) < -2 * LEASH:
            return clock.goal
        for _ in range(_MOST_CHECKPOINTS):
            following = timeline.checkpoint_after(point.time)
            if point.way != direction or following is None:
                break
            point = following
        return point.position + laps

    def _without_a_route(self) -> set[str]:
        """The vehicles that make way for nobody."""
        return self._fleet.ground.known() - self._fleet.timelines.keys()

    def _backing_for(self, way: Way, now: float) -> float:
        """The metres that the others must drive to leave `way` free; infinite if one of them cannot."""
        fleet = self._fleet
        surroundings = self._pilot.guard.surroundings
        standing = [way.vehicle, *self._without_a_route()]
        metres = 0.0
        for name in fleet.timelines:
            if name == way.vehicle or not fleet.on_track(name):
                continue
            tracker = fleet.trackers[name]
            held = surroundings.fences(name, tracker.position, now, among=standing)
            place = Place(tracker.position, fleet.ground.margin(tracker), held)
            for way_out in surroundings.keep_clear(way, place, Fences()):
                metres += abs(way_out.position - tracker.position) if way_out.is_open else math.inf
        return metres
