"""How a vehicle that stands beside the track comes onto it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ...kinematics.slots import Point
from ..sensing.fleet import Fleet
from ..sensing.ledger import Span
from .pilot import Pilot
from .right_of_way import ENTERING_TURN

BESIDE_REACHES = 2.0
"""A vehicle more than so many times `reach` from the track drives straight onto it, and not along it."""
SIDE_ROOM = 0.75
"""Metres beyond the lane at which a vehicle drives alongside the track."""
ABREAST = 0.1
"""Metres along the track within which a vehicle is abreast of a place."""
CHECKED_POINTS = 8
"""Points of a run alongside the track that are checked to be clear of it."""


class Entering:
    """Drives alongside the track to where it is to come on, and onto it once it holds the ground there."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        self._position: float | None = None
        self._may_sidle = True

    @property
    def is_needed(self) -> bool:
        pilot = self._pilot
        limit = BESIDE_REACHES * pilot.fleet.scenario.vehicles.reach + pilot.wander
        return self._position is not None or pilot.tracker.offset > limit or not pilot.tracker.on_track

    def cancel(self) -> None:
        self._position = None
        self._may_sidle = True

    def step(self, now: float, origin: float | None) -> None:
        """Come on at the position `origin` if it can be reached from the side, and else abreast."""
        pilot = self._pilot
        fleet = pilot.fleet
        tracker = pilot.tracker
        if self._position is None:
            if pilot.steering.rate:
                pilot.stand(now)
                return
            if origin is not None and self._sidle(now, origin):
                return
            self._position = tracker.position
        position = fleet.scenario.track.same_place_near(self._position, tracker.position)
        pilot.make_for(position, pilot.turn if tracker.on_track else ENTERING_TURN)
        if not pilot.guard.hold(position, 0.0, now, ENTERING_TURN) and not tracker.on_track:
            pilot.brake()
        elif pilot.towards(fleet.path.at(position)[:2]):
            self.cancel()

    def _sidle(self, now: float, origin: float) -> bool:
        """Drive alongside the track to `origin`. False once there, or if there is no such way."""
        pilot = self._pilot
        tracker = pilot.tracker
        to_go = pilot.fleet.scenario.track.between(tracker.position, origin)
        if not self._may_sidle or tracker.on_track or abs(to_go) < ABREAST + pilot.wander:
            return False
        point = alongside(pilot.fleet, pilot.name, origin)
        if point is None:
            return False
        pilot.make_for(tracker.position + to_go, ENTERING_TURN)
        pilot.guard.release(now)
        self._may_sidle = not pilot.towards(point)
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
