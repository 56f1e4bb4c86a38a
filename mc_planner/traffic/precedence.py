"""Who goes first: at each conflict, the vehicle that the orders bring there first, however late it runs.

A vehicle's *progress* is the time up to which it has driven its timeline. It may drive to where it is
due at a time t only if no other vehicle has yet to drive through a conflict with that place, before t.

So a vehicle only ever waits for one with less progress, and the one with the least waits for nobody. Nor is
anyone in its way: the timelines are free of conflict at every one time, and each vehicle that is further
on has kept out of all that this one has yet to drive. Delay alone therefore cannot deadlock the fleet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..kinematics.timeline import Timeline
from ..model.path import SiteSpan
from .conflicts import Conflicts, Separation, on_path

_SLICES = 8
"""The time ahead is cut into so many. Two vehicles that reach a conflict within one slice have no order."""
_STANDING = 1e-6
"""Metres that a vehicle may have yet to drive, and still count as standing."""


class Rank(IntEnum):
    HOMING = 0
    """It has left its route, since its battery is low. The others keep out of its way to the dock."""
    SCHEDULED = 1
    UNSCHEDULED = 2
    """It has no timeline, and nobody waits for it."""


class Priority(NamedTuple):
    """The lesser goes first."""

    rank: Rank
    progress: float = math.inf


class Rival(NamedTuple):
    """Another vehicle, as far as it bears on precedence."""

    name: str
    priority: Priority
    timeline: Timeline | None
    place: SiteSpan | None
    """Where it is on the track, if it is. For one that is homing: from there to the dock."""

    def ahead_of_it(self, time: float) -> SiteSpan | None:
        """All that it has yet to drive before `time`; None if that is nothing."""
        if self.priority >= Priority(Rank.SCHEDULED, time):
            return None
        if self.priority.rank is Rank.HOMING or self.timeline is None:
            return self.place
        sweep = self.timeline.sweep(self.priority.progress, time)
        if sweep is None:
            return None
        low, high = self.timeline.path.on_site(sweep)
        if self.place is None:
            return SiteSpan((low, high))
        if high - low < _STANDING:  # Its reservation covers where it stands.
            return None
        laps = self.timeline.path.track.whole_laps(
            self.timeline.position(self.priority.progress) - self.place[0]
        )
        return SiteSpan((min(low, self.place[0] + laps), max(high, self.place[1] + laps)))


class Hold(NamedTuple):
    """A position on a vehicle's own path that it must not pass yet."""

    position: float
    way: float
    """The direction in which it must not: 1 or -1."""
    waits_for: str


class Precedences:
    """Tells one vehicle where it must wait. It waits `room` further off than the conflict itself begins."""

    def __init__(self, conflicts: Conflicts, room: Separation, rivals: Sequence[Rival]) -> None:
        self._conflicts = conflicts
        self._apart = conflicts.least.plus(room)
        self._give = 2 * max(room)
        """How far into a zone a vehicle may seem to be, through errors in poses, and still wait for it."""
        self._rivals = rivals

    def hold(self, timeline: Timeline, progress: float, until: float, behind: float) -> Hold | None:
        """The first place to wait, for a vehicle that drives one way from `progress` until the time `until`.

        It is `behind` the place that its progress gives, by a signed distance. Positions are the timeline's.
        """
        start = timeline.position(progress) - behind
        run = timeline.position(until) - start
        point = timeline.path.track.point(start)
        rivals = [rival for rival in self._rivals if self._may_meet(rival, until, point, abs(run))]
        if not rivals or abs(run) < _STANDING:
            return None
        way = math.copysign(1.0, run)
        times = np.linspace(progress, until, _SLICES + 1).tolist()
        places = np.array([start, *map(timeline.position, times[1:])])
        sweeps = [
            (index, rival.name, *span)
            for rival in rivals
            for index, time in enumerate(times[:-1])
            if (span := rival.ahead_of_it(time)) is not None
        ]
        if not sweeps:
            return None
        slices, names, lows, highs = zip(*sweeps, strict=True)
        zones = self._conflicts.zones(np.array(lows), np.array(highs), *self._apart)
        zones = on_path(timeline.path, zones, (places.min(), places.max()))

        # From here on, positions count in the direction of travel.
        edges = np.minimum(way * zones.lows, way * zones.highs)
        middles = way * (zones.lows + zones.highs) / 2
        own_slices = np.array(slices)[zones.owners]
        is_outside = way * places[own_slices] < np.minimum(edges + self._give, middles)
        enters = is_outside & (way * places[own_slices + 1] > edges)
        if not enters.any():
            return None
        first = np.flatnonzero(enters)[edges[enters].argmin()]
        return Hold(way * float(edges[first]), way, names[zones.owners[first]])

    def _may_meet(self, rival: Rival, until: float, point: complex, reach: float) -> bool:
        span = rival.ahead_of_it(until)
        return span is not None and self._conflicts.may_meet(point, reach + self._give, span)

    def before_entering(self, position: float, time: float) -> str:
        """A vehicle that has to pass before this one comes onto the track at `position`, due at `time`."""
        least = self._conflicts.least
        for rival in self._rivals:
            span = rival.ahead_of_it(time)
            if span is None:
                continue
            along, ground = self._conflicts.separation(position, span)
            if along < least.along - _STANDING or ground < least.ground - _STANDING:
                return rival.name
        return ""
