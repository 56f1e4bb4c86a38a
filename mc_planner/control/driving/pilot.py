"""Moves one vehicle as it is asked to, as far as its guard and its base allow."""

from __future__ import annotations

import math

from ...kinematics.path import BRAKING
from ...kinematics.slots import Point
from ..sensing.fleet import Fleet
from ..sensing.health import still_speed
from ..sensing.tracker import Tracker
from .base_watch import BaseWatch
from .guard import Guard
from .room import stopping_speed
from .steering import Steering

CREEP = 0.15
"""Metres a second at which a vehicle is probed."""
STUCK_SPEED = 0.3
"""The most that a stuck vehicle is told, in m/s, so that it does not dart off when it comes free."""
CLOSING_TIME = 0.5
"""The time constant, in seconds, with which a vehicle closes on its place."""
ARRIVED = 0.05
"""Metres within which a vehicle is at its place, unless `reach` is very small."""
ARRIVED_SHARE = 1 / 6
"""The same, as a share of `reach`."""
NOISE_DEVIATIONS = 3.0
"""Deviations by which the estimate of a standing vehicle may wander."""


class Pilot:
    """Each step, call one of the methods that move or stand. The command is then `steering.command`."""

    def __init__(self, name: str, fleet: Fleet, *, needs_witness: bool) -> None:
        self.name = name
        self.fleet = fleet
        self.steering = Steering(fleet)
        self.guard = Guard(name, fleet, self.steering, needs_witness=needs_witness)
        self.base = BaseWatch(fleet, self.steering)
        self.step = 1 / fleet.tuning.rate
        """Seconds until the next command, as they have been of late."""
        self.turn = math.inf
        """Its place in the right of way, for the report."""
        self.goal = 0.0
        """The position that it makes for, for the report."""

    @property
    def tracker(self) -> Tracker:
        return self.fleet.trackers[self.name]

    @property
    def is_still(self) -> bool:
        return abs(self.steering.reckoning.speed) < still_speed(self.fleet.scenario.vehicles)

    @property
    def arrived_within(self) -> float:
        """Metres from its place within which a vehicle is there."""
        return min(ARRIVED, ARRIVED_SHARE * self.fleet.scenario.vehicles.reach)

    @property
    def wander(self) -> float:
        """Metres by which the estimate may move while the vehicle does not."""
        return NOISE_DEVIATIONS * self.tracker.deviation

    def make_for(self, goal: float, turn: float) -> None:
        """Tell the others where this vehicle is going, and with what right."""
        self.goal = goal
        self.turn = turn

    def closing_rate(self, distance: float) -> float:
        """The speed at which to close a signed distance along the track."""
        braking = BRAKING * self.fleet.scenario.vehicles.max_accel
        return math.copysign(stopping_speed(abs(distance), braking, CLOSING_TIME), distance)

    def along(self, rate: float, now: float, *, coming: float | None = None, facing: float = 0.0) -> None:
        """Drive along the track. At rest, turn the nose towards `facing` if that is given."""
        steering = self.steering
        turn = self.turn if self.turn < math.inf else None
        if self.base.nudging:
            safe = self.guard.limit(CREEP * steering.facing, now, None)
            steering.straight(abs(safe), self.step)
            return
        if self.base.stalled:
            rate = min(max(rate, -STUCK_SPEED), STUCK_SPEED)
        safe = self.guard.limit(rate, now, turn, coming=coming)
        if facing and not safe:
            steering.face(facing, self.step)
        else:
            steering.along(safe, self.step)

    def brake(self) -> None:
        """Come to rest. The claim is the caller's to make."""
        self.steering.along(0.0, self.step)

    def stand(self, now: float) -> None:
        """Come to rest where it is, on the track or beside it."""
        if self.steering.rate:
            self.guard.limit(0.0, now, None)
        else:
            self.guard.stand(now)
        self.brake()

    def towards(self, point: Point) -> bool:
        """Drive straight for a point, unless a vehicle beside the track is in the way. True once there.

        The claim is the caller's to make.
        """
        reckoning = self.steering.reckoning
        here = complex(reckoning.x, reckoning.y)
        run = complex(*point) - here
        if abs(run) < max(self.arrived_within, self.tracker.deviation):
            self.brake()
            return True
        self.guard.held_by = self._in_the_way(here, run)
        if self.guard.held_by:
            self.brake()
        elif self.base.nudging:
            self.steering.straight(CREEP, self.step)
        else:
            self.steering.towards(*point, self.step)
        return False

    def _in_the_way(self, here: complex, run: complex) -> str:
        """A vehicle off the track that the run would come within `clearance` of. Ground covers the others."""
        clearance = self.fleet.scenario.vehicles.ground_clearance
        for name, tracker in self.fleet.trackers.items():
            if name == self.name or tracker.on_track:
                continue
            other = complex(tracker.pose.x, tracker.pose.y) - here
            share = min((other / run).real, 1.0)
            if share > 0 and abs(other - share * run) < clearance:
                return name
        return ""
