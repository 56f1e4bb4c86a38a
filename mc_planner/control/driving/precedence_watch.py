"""Keeps one vehicle to the order in which the plan has vehicles pass each conflict."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...kinematics.path import BRAKING, stopping_distance
from ...model.path import SiteSpan
from ...traffic.precedence import Hold, Precedences, Priority, Rank, Rival
from ..sensing.fleet import Fleet
from .route_clock import RouteClock
from .stopping import needed_room, reaction_time

LOOK_PERIOD = 1.0
"""Seconds of its timeline that a vehicle drives between looks, while it has nobody to wait for close by."""


class PrecedenceWatch:
    """The others only ever get further, so a way that was found free stays free."""

    def __init__(self, name: str, fleet: Fleet) -> None:
        self._name = name
        self._fleet = fleet
        self._hold: Hold | None = None
        self._found_for: object = None
        self._good_until = -math.inf

    def hold(self, clock: RouteClock, position: float, look_ahead: float) -> Hold | None:
        """Where a vehicle at `position` must wait, if anywhere within the distance that it needs to stop."""
        fleet = self._fleet
        if not fleet.keeps_apart:
            return None
        situation = fleet.orders, clock.timeline, clock.checkpoint
        is_current = clock.time < self._good_until and situation == self._found_for
        if is_current and self._hold is None:
            return None
        limits = fleet.scenario.vehicles
        reaction = reaction_time(fleet.tuning) + look_ahead + fleet.tuning.pose_timeout
        stopping = stopping_distance(limits.max_speed, BRAKING * limits.max_accel, reaction)
        if is_current and self._hold is not None and abs(self._hold.position - position) > stopping:
            return self._hold
        self._found_for = situation
        self._good_until = clock.time + LOOK_PERIOD
        until = self._good_until + reaction + limits.max_speed / limits.max_accel
        self._hold = self._look(
            clock, position, min(until, clock.checkpoint.time) if clock.checkpoint else until
        )
        return self._hold

    def before_entering(self, position: float, time: float) -> str:
        """A vehicle that has to pass before this one comes onto the track, as is due at `time`."""
        fleet = self._fleet
        if not fleet.keeps_apart:
            return ""
        precedences = Precedences(fleet.conflicts, needed_room(fleet), list(self._rivals()))
        return precedences.before_entering(position, time)

    def _look(self, clock: RouteClock, position: float, until: float) -> Hold | None:
        fleet = self._fleet
        precedences = Precedences(fleet.conflicts, needed_room(fleet), list(self._rivals()))
        hold = precedences.hold(clock.timeline, clock.time, until, behind=clock.goal - position)
        if hold is None:
            return None
        laps = clock.goal - clock.timeline.position(clock.time)
        return hold._replace(position=hold.position + laps)

    def _rivals(self) -> Iterator[Rival]:
        fleet = self._fleet
        for name, report in fleet.reports.items():
            timeline = fleet.timelines.get(name)
            if name == self._name or timeline is None:
                continue
            place = None
            if fleet.on_track(name):
                position = fleet.trackers[name].position
                to_dock = report.to_dock if report.homing else 0.0
                place = SiteSpan((position + min(to_dock, 0.0), position + max(to_dock, 0.0)))
            priority = report.priority
            if priority.rank is not Rank.HOMING and report.revision < timeline.revision:
                priority = Priority(Rank.SCHEDULED, timeline.start)  # It has yet to hear of its timeline.
            yield Rival(name, priority, timeline, place)
