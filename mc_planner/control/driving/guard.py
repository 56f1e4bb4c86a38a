"""Keeps `spacing` whatever the plan says."""

from __future__ import annotations

import math

from ...kinematics.path import BRAKING
from ..sensing.fleet import Fleet

REACTION = 0.25
"""Seconds allowed for noticing a neighbour and acting on it."""


def guard(fleet: Fleet, name: str, position: float, clock: float, now: float) -> tuple[float, float, str]:
    """The least and the greatest safe speed along the track, and the neighbour with the least room.

    A vehicle keeps room to stop short of wherever its neighbour can stop. One that is too close backs away.
    `position` is where the vehicle is headed within its lag, and `clock` the time its timetable has reached.
    """
    track, limits, buffer = fleet.scenario.track, fleet.scenario.vehicles, fleet.tuning.buffer
    own, braking = fleet.trackers[name].position, BRAKING * limits.max_accel
    on_track = fleet.on_track(name)
    tops, pushes, least, nearest = [math.inf, math.inf], [0.0, 0.0], math.inf, ""
    for side, neighbours in enumerate(fleet.neighbours(name, now)):
        way = 2 * side - 1
        for other in neighbours:
            apart = way * (fleet.trackers[other].position - own)
            if track.ring:
                # Two that stand abreast may be sorted either way round; neither is then a lap ahead.
                apart = (apart + limits.spacing / 2) % track.length - limits.spacing / 2
            free = apart - way * (position - own) - limits.spacing - buffer
            if not fleet.on_track(other):
                free -= 2 * buffer  # so that a spare is sure to find room to come on
            # A spare beside the track cannot back away, so it must not wait for one that waits for it.
            yielded = _right_of_way(fleet, name, other, -way, clock, now) if on_track else 0.0
            room = free - max(yielded, fleet.overrun(other, -way, now))
            tops[side] = min(tops[side], stopping_speed(room, braking, REACTION))
            if (short := yielded - free - 0.7 * buffer) > 0 and on_track:
                pushes[side] = max(pushes[side], stopping_speed(short + buffer, braking, 2 * REACTION))
            if room < least:
                least, nearest = room, other
    if not track.ring:
        ends = (
            stopping_speed(position, braking, REACTION),
            stopping_speed(track.length - position, braking, REACTION),
        )
        pushes = [min(pushes[0], ends[1]), min(pushes[1], ends[0])]
    low = min(pushes[0], tops[1]) if pushes[0] else -tops[0]
    high = -min(pushes[1], tops[0]) if pushes[1] else tops[1]
    return low, high, nearest


def stopping_speed(room: float, braking: float, reaction: float) -> float:
    """The top speed from which a vehicle stands within `room`, if it brakes `reaction` seconds from now."""
    if room <= 0:
        return 0.0
    return 2 * room / (reaction + math.sqrt(reaction**2 + 2 * room / braking))


def _right_of_way(fleet: Fleet, name: str, other: str, way: int, clock: float, now: float) -> float:
    """How far in direction `way` a neighbour that runs later must still come to catch up with `clock`.

    Leaving that stretch free means that the latest vehicle of a group is never blocked, so that two which
    share a stretch of track cannot meet head-on and wait for each other.
    """
    report, timeline = fleet.reports.get(other), fleet.timelines.get(other)
    own = fleet.timelines.get(name)
    if report is None or timeline is None or own is None or timeline.join.group != own.join.group:
        return 0.0
    theirs = max(now + fleet.tuning.lag - report.delay, timeline.join.time)
    current = fleet.orders is not None and report.revision == fleet.orders.revision
    if not current or now - report.time > fleet.tuning.silent_timeout or clock - theirs < 0.1:
        return 0.0
    start = timeline.position(theirs)
    furthest = max(way * start, way * timeline.position(clock))
    point, end = timeline.checkpoint_after(theirs), min(clock, theirs + timeline.route.period)
    while point is not None and point.time < end:
        furthest = max(furthest, way * point.position)
        point = timeline.checkpoint_after(point.time)
    return furthest - way * start + way * fleet.scenario.track.between(fleet.trackers[other].position, start)
