"""How a vehicle that stands beside the track comes onto it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...kinematics.slots import Point
from ...model.path import Span
from ..sensing.fleet import Fleet
from .guard import Guard
from .motion_controller import MotionController

BESIDE_REACHES = 2.0
"""A vehicle more than so many times `reach` from the track drives straight onto it, and not along it."""
SIDE_ROOM = 0.75
"""Metres beyond the lane at which a vehicle drives alongside the track."""
ABREAST = 0.1
"""Metres along the track within which a vehicle is abreast of a place."""
CHECKED_POINTS = 8
"""Points of a run alongside the track that are checked to be clear of it."""


class Entering:
    """Drives alongside the track to where it is to come on, and onto it once that place is reserved."""

    def __init__(self, name: str, fleet: Fleet, motion: MotionController, guard: Guard) -> None:
        self._name = name
        self._fleet = fleet
        self._motion = motion
        self._guard = guard
        self._position: float | None = None
        self._may_sidle = True
        self.has_begun = False
        """Whether it has reserved its place, and so goes on whoever comes."""

    @property
    def is_needed(self) -> bool:
        tracker = self._fleet.trackers[self._name]
        limit = BESIDE_REACHES * self._fleet.scenario.vehicles.reach + self._motion.wander
        return self._position is not None or tracker.offset > limit or not tracker.on_track

    def cancel(self) -> None:
        self._position = None
        self._may_sidle = True
        self.has_begun = False

    def step(self, now: float, origin: float | None, *, may_come_on: bool = True) -> None:
        """Come on at the position `origin` if it can be reached from the side, and else abreast."""
        motion = self._motion
        tracker = self._fleet.trackers[self._name]
        if self._position is None:
            if origin is not None and not motion.steered.rate and self._sidle(now, origin):
                return
            if motion.steered.rate or not (may_come_on or tracker.on_track):
                motion.stand(now)
                return
            self._position = tracker.position
        position = self._fleet.scenario.track.same_place_near(self._position, tracker.position)
        point = self._fleet.rounded_path.at(position)[:2]
        self.has_begun = True
        if self._guard.reserve_place(position, 0.0, now) or tracker.on_track:
            motion.towards(point)
        else:
            motion.brake()
        if motion.is_at(point):
            self.cancel()

    def _sidle(self, now: float, origin: float) -> bool:
        """Drive alongside the track to `origin`. False once there, or if there is no such way."""
        tracker = self._fleet.trackers[self._name]
        to_go = self._fleet.scenario.track.between(tracker.position, origin)
        if not self._may_sidle or tracker.on_track or abs(to_go) < ABREAST + self._motion.wander:
            return False
        point = alongside(self._fleet, self._name, origin)
        if point is None:
            return False
        self._guard.release(now, is_driving=True)
        self._motion.towards(point)
        self._may_sidle = not self._motion.is_at(point)
        return True


def alongside(fleet: Fleet, name: str, position: float, spare: float = 0.0) -> Point | None:
    """The point beside `position` on a vehicle's own side, if the way there clears the lane by `spare`."""
    track = fleet.scenario.track
    tracker = fleet.trackers[name]
    here = np.array([tracker.pose.x, tracker.pose.y])
    to_the_left = np.dot(here - track.xy(tracker.position), _left(fleet, tracker.position))
    offset = math.copysign(max(tracker.offset, fleet.tuning.lane + SIDE_ROOM), to_the_left)
    goal = track.xy(position) + offset * _left(fleet, position)
    for point in np.linspace(here, goal, CHECKED_POINTS):
        positions, distances = track.feet(*point)
        if distances.min() < fleet.tuning.lane + spare:
            return None
    nearest = positions[np.argmin(distances)]
    is_abreast = abs(track.between(nearest, position)) < ABREAST
    return (float(goal[0]), float(goal[1])) if is_abreast else None


def entry(fleet: Fleet, name: str, blocks: Iterable[Span], clearance: float) -> float:
    """Where a spare can come onto the track: abreast of it, or else just clear of the block there."""
    track = fleet.scenario.track
    buffer = fleet.tuning.buffer
    position = fleet.trackers[name].position
    for low, high in blocks:
        middle = (low + high) / 2
        half_width = (high - low) / 2 + clearance + 2 * buffer
        away = track.between(middle, position)
        if abs(away) < half_width:
            edge = middle + math.copysign(half_width, away)
            if track.holds(edge) and alongside(fleet, name, edge, buffer):
                return edge
    return position


def _left(fleet: Fleet, position: float) -> np.ndarray:
    heading = float(fleet.scenario.track.heading(position))
    return np.array([-math.sin(heading), math.cos(heading)])
